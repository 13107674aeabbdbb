"""Driving behaviour: weaving, lane keeping and steering. The context stage publishes it."""
