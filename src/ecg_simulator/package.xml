<?xml version="1.0"?>
<package format="3">
  <name>ecg_simulator</name>
  <version>0.1.0</version>
  <description>The simulated driver, board and car, and what plays or writes them</description>
  <maintainer email="maintainers@wheelbeat.example">Wheelbeat maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>ecg_common</exec_depend>
  <exec_depend>ecg_driver</exec_depend>
  <exec_depend>ecg_recording</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pynmea2</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
