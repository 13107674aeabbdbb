cmake_minimum_required(VERSION 3.16)
project(ecg_bringup NONE)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)

ament_python_install_package(${PROJECT_NAME})
file(GLOB launch_files CONFIGURE_DEPENDS *.launch.py)
install(FILES ${launch_files} DESTINATION share/${PROJECT_NAME}/launch)
install(DIRECTORY config systemd DESTINATION share/${PROJECT_NAME})

# Each package tests itself under `colcon test`, but for what needs the whole graph.
find_package(Python3 REQUIRED COMPONENTS Interpreter)
enable_testing()
add_test(
  NAME graph
  COMMAND Python3::Interpreter -m pytest -m "graph and not installs"
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/..
)

ament_package()
