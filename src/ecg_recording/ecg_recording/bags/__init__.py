"""rosbag2 files, handled without ROS."""
