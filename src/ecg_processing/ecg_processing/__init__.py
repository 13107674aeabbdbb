"""Beats, signal quality, heart rate, HRV and ventilation."""

from ecg_common.released import keep_old_names

keep_old_names(__name__)
