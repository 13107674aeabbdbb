<?xml version="1.0"?>
<package format="3">
  <name>ecg_tools</name>
  <version>0.1.0</version>
  <description>The names and executables of earlier releases, handed on to their new homes</description>
  <maintainer email="maintainers@wheelbeat.example">Wheelbeat maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>drowsiness_monitor</exec_depend>
  <exec_depend>ecg_bringup</exec_depend>
  <exec_depend>ecg_common</exec_depend>
  <exec_depend>ecg_driver</exec_depend>
  <exec_depend>ecg_processing</exec_depend>
  <exec_depend>ecg_recording</exec_depend>
  <exec_depend>ecg_simulator</exec_depend>
  <exec_depend>ecg_views</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>wheelbeat</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
