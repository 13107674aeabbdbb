"""What the Wheelbeat packages share: records, topics, settings and the ROS glue."""

__version__ = "0.1.0"
