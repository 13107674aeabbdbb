"""Alerts as sound, on the car's computer."""
