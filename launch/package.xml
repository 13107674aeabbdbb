<?xml version="1.0"?>
<package format="3">
  <name>ecg_bringup</name>
  <version>0.1.0</version>
  <description>Wheelbeat's launch files, parameter files and viewer layouts</description>
  <maintainer email="maintainers@wheelbeat.example">Wheelbeat maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>drowsiness_monitor</exec_depend>
  <exec_depend>ecg_common</exec_depend>
  <exec_depend>ecg_driver</exec_depend>
  <exec_depend>ecg_processing</exec_depend>
  <exec_depend>ecg_recording</exec_depend>
  <exec_depend>ecg_simulator</exec_depend>
  <exec_depend>ecg_views</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>ros2bag</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>wheelbeat</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
