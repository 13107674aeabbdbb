"""A simulated driver, sensor board and car, with the truth about them. Knows no ROS."""
