<?xml version="1.0"?>
<package format="3">
  <name>ecg_views</name>
  <version>0.1.0</version>
  <description>The dashboard, the status line, and the feeds for rviz2 and PlotJuggler</description>
  <maintainer email="maintainers@wheelbeat.example">Wheelbeat maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>drowsiness_monitor</exec_depend>
  <exec_depend>ecg_common</exec_depend>
  <exec_depend>ecg_msgs</exec_depend>
  <exec_depend>ecg_recording</exec_depend>
  <exec_depend>face_camera</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>python3-aiohttp</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
