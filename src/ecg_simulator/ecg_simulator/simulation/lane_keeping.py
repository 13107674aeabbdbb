"""How the driver keeps the car in its lane, and the steering that this takes."""

import numpy as np

from ecg_common.arrays import Floats
from ecg_simulator.simulation.random_streams import RandomStreams

# Judged, so that SDLP and weaving are about those of UAH-DriveSet's normal drives.
DRIFT_M = 0.18
DRIFT_HZ = 0.05
SWAY_M = 0.045
SWAY_HZ = 0.17
SWAY_CHANGE_HZ = 0.15
FULL_SPEED_MPS = 20.0  # below this the car wanders less
# Judged: a family car.
WHEELBASE_M = 2.7
STEERING_RATIO = 15.0
UNDERSTEER_DEG_PER_MPS2 = 0.5


def wander_m(chance: RandomStreams, times_s: Floats, speed_mps: Floats) -> Floats:
    """An awake driver's offset from the lane's centre: a slow drift, and corrections on top."""
    phase = 2 * np.pi * SWAY_HZ * times_s
    sway = np.cos(phase) * chance.wander("sway cosine", times_s, SWAY_CHANGE_HZ)
    sway += np.sin(phase) * chance.wander("sway sine", times_s, SWAY_CHANGE_HZ)
    drift = chance.wander("lane drift", times_s, DRIFT_HZ)
    under_way = np.sin(np.pi / 2 * np.minimum(speed_mps / FULL_SPEED_MPS, 1)) ** 4
    offset_m: Floats = under_way * (DRIFT_M * drift + SWAY_M * sway)
    return offset_m


def steering_deg(yaw_rate: Floats, speed_mps: Floats) -> Floats:
    """The steering wheel's angle, by the single-track model in a steady turn."""
    geometric_deg = np.degrees(WHEELBASE_M * yaw_rate / np.maximum(speed_mps, 1.0))
    slip_deg = UNDERSTEER_DEG_PER_MPS2 * yaw_rate * speed_mps
    angle_deg: Floats = STEERING_RATIO * (geometric_deg + slip_deg)
    return angle_deg
