<?xml version="1.0"?>
<package format="3">
  <name>ecg_driver</name>
  <version>0.1.0</version>
  <description>Drivers for sensor boards, GNSS receivers and the CAN bus</description>
  <maintainer email="maintainers@wheelbeat.example">Wheelbeat maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>ecg_common</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pynmea2</exec_depend>
  <exec_depend>python3-serial</exec_depend>
  <!-- Also needs python-can and cantools: run scripts/install_dependencies.py. -->

  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
