"""Driving context, driver state and alerts."""
