"""Speed from positions."""

import numpy as np

from ecg_common.arrays import Floats

EARTH_RADIUS_M = 6_371_000.0
# Judged: closer fixes give mostly noise, and those farther apart may cut a corner.
MIN_STEP_S, MAX_STEP_S = 0.09, 10.0


def speeds_mps(earlier: Floats, later: Floats) -> Floats:
    """Between rows of time, latitude and longitude."""
    step_s, north_deg, east_deg = (later - earlier).T
    east_deg = ((east_deg + 180) % 360 - 180) * np.cos(np.radians(later[:, 1]))
    metres = EARTH_RADIUS_M * np.radians(np.hypot(north_deg, east_deg))
    usable = (step_s >= MIN_STEP_S) & (step_s <= MAX_STEP_S)
    speeds: Floats = metres / np.where(usable, step_s, np.nan)
    return speeds
