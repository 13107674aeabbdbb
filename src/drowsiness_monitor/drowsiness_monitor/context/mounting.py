"""How the IMU sits in the car, and its gyro's bias, learnt while driving."""

import math

import numpy as np

from drowsiness_monitor.context.frames import Values
from drowsiness_monitor.context.readings import Readings
from ecg_common.arrays import Bools, Floats

GRAVITY_MPS2 = 9.81
# The rest are judged.
GRAVITY_MEMORY_S = 120.0
# Gravity that swings further than this means that the IMU has been moved.
REMOUNTED_COSINE = math.cos(math.radians(45))
# The axes at hand must see this share of the vertical, or they show something else.
MIN_VERTICAL_SHARE = 0.5

GYRO_MEMORY_S = 300
MAX_BIAS_RAD_S = math.radians(5)
# With nothing to check it against, the commonest yaw rate is taken for zero: weak evidence.
UNCHECKED_WEIGHT = 0.05


class Mounting:
    """Knows which way is up for the IMU, and what its gyro reads when the car goes straight."""

    def __init__(self) -> None:
        self._up = np.array([0.0, 0.0, 1.0])
        self._gravity = np.zeros(3)
        self._gravity_s = 0.0
        self._history = np.empty((2, 0))  # each second's gyro reading, and the true yaw rate
        self._bias = 0.0

    def vertical(self, vectors: Readings) -> Readings:
        """The upward part of three-axis readings, from the axes that each has."""
        upward = vectors.values @ self._up
        if np.isnan(upward).any():
            present = ~np.isnan(vectors.values)
            seen = present @ self._up**2
            seen[seen < MIN_VERTICAL_SHARE**2] = np.nan
            upward = np.where(present, vectors.values, 0.0) @ self._up / seen
        return vectors.derive(upward)

    def yaw_rate(self, about_vertical: Floats) -> Floats:
        """The gyro's readings, less its bias."""
        return about_vertical - self._bias

    def learn_gravity(self, accel: Values, seconds: float) -> None:
        """From the readings of the last `seconds`."""
        present = ~np.isnan(accel)
        ones = np.ones(len(accel))
        mean = ones @ np.where(present, accel, 0.0) / np.maximum(ones @ present, 1)
        size = math.hypot(*mean)
        if size < MIN_VERTICAL_SHARE * GRAVITY_MPS2:  # absent, or reported without gravity
            return
        if mean @ self._up < REMOUNTED_COSINE * size:
            self._gravity_s, self._history = 0.0, np.empty((2, 0))
        self._gravity_s = min(self._gravity_s + seconds, GRAVITY_MEMORY_S)
        self._gravity += (mean - self._gravity) * seconds / self._gravity_s
        self._up = self._gravity / math.hypot(*self._gravity)

    def learn_gyro(self, about_vertical: Floats, course_rate: Floats, idle: Bools) -> None:
        """From each new second's means."""
        news = np.array([about_vertical, np.where(idle, 0.0, course_rate)])
        news = news[:, ~np.isnan(about_vertical)]
        if news.size:
            self._history = np.concatenate((self._history, news), axis=1)[:, -GYRO_MEMORY_S:]
            self._learn_bias()

    def _learn_bias(self) -> None:
        """The weighted median of the gyro's errors."""
        gyro, truth = self._history
        unchecked = np.isnan(truth)
        errors = np.where(unchecked, gyro, gyro - truth)
        weights = np.where(unchecked, UNCHECKED_WEIGHT, 1.0) * (np.abs(errors) < MAX_BIAS_RAD_S)
        order = errors.argsort()
        cumulative = weights[order].cumsum()
        if cumulative[-1] > 0:
            self._bias = float(errors[order[cumulative.searchsorted(cumulative[-1] / 2)]])
