"""What the Wheelbeat packages share: records, topics, settings and the ROS glue."""

from ecg_common.released import keep_old_names

__version__ = "0.1.0"

keep_old_names(__name__)
