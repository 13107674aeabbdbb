<?xml version="1.0"?>
<package format="3">
  <name>drowsiness_monitor</name>
  <version>0.1.0</version>
  <description>Driving context, driver state and alerts</description>
  <maintainer email="maintainers@wheelbeat.example">Wheelbeat maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>alsa-utils</exec_depend>
  <exec_depend>ecg_common</exec_depend>
  <exec_depend>ecg_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-paho-mqtt</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
