"""Drivers for sensor boards and GNSS receivers."""
