"""The node that reads a sensor board, and its parts, which need no ROS."""
