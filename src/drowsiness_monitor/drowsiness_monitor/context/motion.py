"""One account of the car's motion in a window, from whichever sensors there are."""

from dataclasses import dataclass

import numpy as np

from drowsiness_monitor.context.frames import (
    FRAME_HZ,
    FRAMES,
    Values,
    bridged,
    each_second,
    frames_in,
    smoothed,
)
from drowsiness_monitor.context.gnss import gnss_frames
from drowsiness_monitor.context.idle import IdleDetector
from drowsiness_monitor.context.mounting import Mounting
from drowsiness_monitor.context.sensors import Window
from ecg_common.arrays import Bools, Floats

VERTICAL_HZ = 50
# These are judged.
# With a longer gap than this, a window's yaw rate is no better than the receiver's.
MAX_GYRO_GAP_S = 2.0
# No tyre holds more than this, at the car's speed or at that of the slowest skid.
MAX_SIDEWAYS_MPS2 = 20.0
SLOWEST_SKID_MPS = 10.0


@dataclass(frozen=True, slots=True)
class Motion:
    """The car's motion in each frame of a window."""

    position: Values
    speed_mps: Floats
    yaw_rate: Floats  # rad/s, to the left
    course_noise_mps: float  # the noise of the velocity behind `yaw_rate`; 0 from a gyro
    vertical_mps2: Floats  # at VERTICAL_HZ
    idle: Bools
    moving: Bools  # where neither this nor `idle` holds, the sensors can't tell
    from_course: bool = False  # `yaw_rate` is the receiver's, in part or whole, and not a gyro's


class MotionEstimator:
    """Joins receiver and IMU into a `Motion`, and learns their mounting and noise."""

    def __init__(self, idle_speed_mps: float, trust_stops: bool = False) -> None:
        self.mounting = Mounting()
        self.gnss_noise_mps = 0.0
        self.speed_noise_mps = 0.0
        self.idle = IdleDetector(idle_speed_mps, trust_stops)

    def estimate(self, window: Window, new_s: int) -> Motion:
        """Also learns from the last `new_s` of the window, which it hasn't seen before."""
        mounting, accel = self.mounting, window.accel
        first_new = accel.times_s.searchsorted(FRAMES / FRAME_HZ - new_s)
        mounting.learn_gravity(accel.values[first_new:], new_s)
        vertical = mounting.vertical(accel).framed(VERTICAL_HZ)
        gyro = mounting.vertical(window.gyro).framed()
        gnss = gnss_frames(window)
        gyro = _without_spikes(gyro, gnss.speed_mps)
        self.gnss_noise_mps, self.speed_noise_mps = gnss.noise_mps, gnss.speed_noise_mps
        idle, moving = self.idle.judge(gnss, accel, vertical, gyro)
        new = slice(-new_s * FRAME_HZ, None)
        resting = each_second(idle[new]) == 1
        mounting.learn_gyro(each_second(gyro[new]), each_second(gnss.yaw_rate[new]), resting)
        gyro_missing = np.isnan(gyro) & ~np.isnan(gnss.yaw_rate)
        from_course = np.count_nonzero(gyro_missing) > frames_in(MAX_GYRO_GAP_S)
        return Motion(
            gnss.position,
            gnss.speed_mps,
            np.where(gyro_missing, gnss.yaw_rate, mounting.yaw_rate(gyro)),
            gnss.noise_mps if from_course else 0.0,
            vertical,
            idle,
            moving,
            bool(from_course),
        )


def _without_spikes(gyro: Floats, speed_mps: Floats) -> Floats:
    """Bridges readings that no tyre allows: the IMU was knocked, or its angle wrapped."""
    spikes = np.abs(gyro) * np.fmax(speed_mps, SLOWEST_SKID_MPS) > MAX_SIDEWAYS_MPS2
    if not spikes.any():
        return gyro
    near_spike = smoothed(spikes.astype(float), 3) > 0
    return np.where(np.isnan(gyro), np.nan, bridged(np.where(near_spike, np.nan, gyro)))
