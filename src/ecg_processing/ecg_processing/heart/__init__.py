"""Beats, signal quality, heart rate and HRV, from the ECG leads."""
