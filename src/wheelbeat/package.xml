<?xml version="1.0"?>
<package format="3">
  <name>wheelbeat</name>
  <version>0.1.0</version>
  <description>The Python API and the wheelbeat command: analysis, evaluation, reports and the doctor</description>
  <maintainer email="maintainers@wheelbeat.example">Wheelbeat maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>drowsiness_monitor</exec_depend>
  <exec_depend>ecg_common</exec_depend>
  <exec_depend>ecg_driver</exec_depend>
  <exec_depend>ecg_msgs</exec_depend>
  <exec_depend>ecg_processing</exec_depend>
  <exec_depend>ecg_recording</exec_depend>
  <exec_depend>ecg_simulator</exec_depend>
  <exec_depend>ecg_views</exec_depend>
  <exec_depend>face_camera</exec_depend>
  <exec_depend>python3-jinja2</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pandas</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-serial</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <!-- Also needs wfdb: run scripts/install_dependencies.py. -->

  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
