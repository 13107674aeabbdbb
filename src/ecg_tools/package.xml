<?xml version="1.0"?>
<package format="3">
  <name>ecg_tools</name>
  <version>0.1.0</version>
  <description>The wheelbeat command: analysis, reports, evaluation, recording and live views</description>
  <maintainer email="maintainers@wheelbeat.example">Wheelbeat maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>drowsiness_monitor</exec_depend>
  <exec_depend>ecg_common</exec_depend>
  <exec_depend>ecg_driver</exec_depend>
  <exec_depend>ecg_msgs</exec_depend>
  <exec_depend>ecg_processing</exec_depend>
  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rclpy</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
