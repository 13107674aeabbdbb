"""Drivers for sensor boards and GNSS receivers, and a simulated board and car."""

from ecg_common.released import keep_old_names

keep_old_names(__name__)
