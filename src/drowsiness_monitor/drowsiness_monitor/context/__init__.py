"""Driving context: what the car is doing, from GNSS and IMU."""
