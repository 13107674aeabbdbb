"""Drivers for sensor boards and GNSS receivers, and a simulated board and car."""
