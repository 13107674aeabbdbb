"""One account of the car's motion in a window, from whichever sensors there are."""

import math
from dataclasses import dataclass

import numpy as np

from drowsiness_monitor.context.frames import (
    FRAME_HZ,
    FRAMES,
    Values,
    bridged,
    each_second,
    frames_in,
    joined,
    runs,
    smoothed,
)
from drowsiness_monitor.context.gnss import GnssFrames, gnss_frames
from drowsiness_monitor.context.mounting import Mounting
from drowsiness_monitor.context.sensors import Window
from ecg_common.arrays import Bools, Floats

VERTICAL_HZ = 50
# A body on its springs heaves more than this on any road, and less over a running engine.
RESTING_HEAVE_MPS2 = 0.05
# Hands on a wheel never hold a moving car's yaw rate steadier than this.
RESTING_YAW_RAD_S = math.radians(0.1)
# A car that turns this much faster than its gyro's bias is moving, however smooth the road.
TURNING_RAD_S = math.radians(6)
MAX_SIDEWAYS_MPS2 = 20.0
SLOWEST_SKID_MPS = 10.0
MIN_IDLE_S = 1.5
MAX_IDLE_SPEED_NOISE_MPS = 2.0


@dataclass(frozen=True, slots=True)
class Motion:
    position: Values
    speed_mps: Floats
    yaw_rate: Floats  # rad/s, to the left
    course_noise_mps: float  # the noise of the velocity behind `yaw_rate`; 0 from a gyro
    vertical_mps2: Floats  # at VERTICAL_HZ
    idle: Bools
    moving: Bools  # where neither this nor `idle` holds, the sensors can't tell


class MotionEstimator:
    def __init__(self, idle_speed_mps: float) -> None:
        self.mounting = Mounting()
        self.gnss_noise_mps = 0.0
        self.speed_noise_mps = 0.0
        self._idle_speed_mps = idle_speed_mps

    @property
    def idle_speed_mps(self) -> float:
        """Noisy fixes make a parked car wander."""
        return max(self._idle_speed_mps, min(2 * self.speed_noise_mps, MAX_IDLE_SPEED_NOISE_MPS))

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
        idle, moving = self._idle_and_moving(gnss, vertical, gyro)
        new = slice(-new_s * FRAME_HZ, None)
        resting = each_second(idle[new]) == 1
        mounting.learn_gyro(each_second(gyro[new]), each_second(gnss.yaw_rate[new]), resting)
        from_course = np.isnan(gyro) & ~np.isnan(gnss.yaw_rate)
        return Motion(
            gnss.position,
            gnss.speed_mps,
            np.where(from_course, gnss.yaw_rate, mounting.yaw_rate(gyro)),
            gnss.noise_mps if from_course.sum() > 2 * FRAME_HZ else 0.0,
            vertical,
            idle,
            moving,
        )

    def _idle_and_moving(
        self, gnss: GnssFrames, vertical: Floats, gyro: Floats
    ) -> tuple[Bools, Bools]:
        speed = smoothed(gnss.speed_mps, frames_in(0.5))
        slow, known = speed < self.idle_speed_mps, ~np.isnan(speed)
        if not known.all():
            heave = _spread(vertical.reshape(FRAMES, -1).mean(axis=1), 1.5)
            wander = _spread(smoothed(gyro, FRAME_HZ), 8.0)
            turning = np.abs(gyro) > TURNING_RAD_S
            slow |= ~known & ~turning & (heave < RESTING_HEAVE_MPS2)
            known |= ~np.isnan(heave) | turning | (wander > RESTING_YAW_RAD_S)
        idle = np.zeros(FRAMES, bool)
        for start, end, _ in joined(runs(slow), frames_in(MIN_IDLE_S)):
            idle[start:end] = end - start >= frames_in(MIN_IDLE_S)
        return idle, known & ~idle


def _without_spikes(gyro: Floats, speed_mps: Floats) -> Floats:
    """Bridges readings that no tyre allows: the IMU was knocked, or its angle wrapped."""
    spikes = np.abs(gyro) * np.fmax(speed_mps, SLOWEST_SKID_MPS) > MAX_SIDEWAYS_MPS2
    if not spikes.any():
        return gyro
    near_spike = smoothed(spikes.astype(float), 3) > 0
    return np.where(np.isnan(gyro), np.nan, bridged(np.where(near_spike, np.nan, gyro)))


def _spread(values: Floats, seconds: float) -> Floats:
    """The standard deviation around each frame."""
    width = frames_in(seconds)
    variance = smoothed(values**2, width) - smoothed(values, width) ** 2
    spread: Floats = np.sqrt(np.maximum(variance, 0.0))
    return spread
