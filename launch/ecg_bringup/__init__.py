"""What the launch files share.

`ros2 launch` runs under the system's Python. So this package, and all that it imports, may need
only the standard library, PyYAML, NumPy and ROS.
"""
