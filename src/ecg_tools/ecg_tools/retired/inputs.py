"""Constants of the checks that bags and tables once made for themselves."""

ODOMETRY = "nav_msgs/msg/Odometry"
VELOCITY_FIELDS = {
    "geometry_msgs/msg/TwistStamped": "twist.linear",
    "geometry_msgs/msg/TwistWithCovarianceStamped": "twist.twist.linear",
    ODOMETRY: "twist.twist.linear",
}
MAX_TURN_RATE = 3.0
MIN_ROWS = 10
