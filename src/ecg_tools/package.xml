<?xml version="1.0"?>
<package format="3">
  <name>ecg_tools</name>
  <version>0.1.0</version>
  <description>The wheelbeat command: analysis, reports, evaluation, recording and live views</description>
  <maintainer email="maintainers@wheelbeat.example">Wheelbeat maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>drowsiness_monitor</exec_depend>
  <exec_depend>ecg_common</exec_depend>
  <exec_depend>ecg_driver</exec_depend>
  <exec_depend>ecg_msgs</exec_depend>
  <exec_depend>ecg_processing</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>python3-aiohttp</exec_depend>
  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-rosbags-pip</exec_depend>
  <exec_depend>python3-serial</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>util-linux</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>
  <!-- Reading runs also needs mcap and wfdb from PyPI, which have no rosdep key. -->

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
