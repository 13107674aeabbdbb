<?xml version="1.0"?>
<package format="3">
  <name>face_camera</name>
  <version>0.1.0</version>
  <description>Eye opening and head pose from a camera on the driver</description>
  <maintainer email="maintainers@wheelbeat.example">Wheelbeat maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>ecg_common</exec_depend>
  <exec_depend>python3-numpy</exec_depend>

  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
