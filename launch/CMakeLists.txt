cmake_minimum_required(VERSION 3.16)
project(ecg_bringup NONE)

find_package(ament_cmake REQUIRED)

file(GLOB launch_files CONFIGURE_DEPENDS *.launch.py)
install(FILES ${launch_files} DESTINATION share/${PROJECT_NAME}/launch)
install(DIRECTORY config DESTINATION share/${PROJECT_NAME})

ament_package()
