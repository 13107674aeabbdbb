"""Driving context, driver state and alerts."""

from ecg_common.released import keep_old_names

keep_old_names(__name__)
