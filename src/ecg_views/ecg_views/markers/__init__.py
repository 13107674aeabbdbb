"""The drive as rviz2 can show it."""
