"""Beats, signal quality, heart rate, HRV and ventilation."""
