"""Checking the steering wheel's angle against the turns that the car really makes."""

import math

import numpy as np

from drowsiness_monitor.context.checks.evidence import (
    BEND_WEIGHTS,
    HISTORY_S,
    Evidence,
    RecentRows,
    misses_of,
)
from ecg_common.arrays import Floats
from ecg_common.streams import units
from ecg_common.streams.layouts import STEERING_RATIO

# A usual passenger car, in the single-track model. All of these are judged.
WHEELBASE_M = 2.7
UNDERSTEER_DEG_PER_MPS2 = 0.3
MIN_SPEED_MPS = 5.0
# How far a real car's steering may be from the usual one's. A lorry's wheel turns much further.
# Radians get less room, so that a tyre's angle in degrees is never taken for them.
GAIN_BOUNDS = {"deg": (0.35, 4.0), "rad": (0.5, 2.0)}
# The least change of the car's turning that tells: a smaller one may be the wind, or noise.
MIN_BEND_BY_GYRO_RAD = math.radians(3)
MIN_BEND_BY_GNSS_RAD = math.radians(8)
WRAP_SHARE = 0.9  # of a full turn: no wheel moves so far between two readings


class AngleWrap:
    """Finds a sensor that counts from 0 to a full turn, and so jumps at straight ahead."""

    def __init__(self) -> None:
        self.full_turn = 0.0  # 360 or 2π, once such a jump has been seen
        self._last, self._lowest, self._highest = math.nan, math.inf, -math.inf

    def centred(self, angles: Floats) -> Floats:
        """The angles around zero, from the first jump on."""
        first = 0 if self.full_turn else self._first_jump(angles)
        if first == len(angles):
            return angles
        centred = angles.copy()
        centred[first:][angles[first:] > self.full_turn / 2] -= self.full_turn
        return centred

    def _first_jump(self, angles: Floats) -> int:
        steps = np.abs(np.diff(angles, prepend=self._last))
        lowest = np.fmin.accumulate(np.append(self._lowest, angles))[1:]
        highest = np.fmax.accumulate(np.append(self._highest, angles))[1:]
        self._last, self._lowest, self._highest = angles[-1], lowest[-1], highest[-1]
        for full_turn in (2 * math.pi, 360.0):
            is_within = (lowest >= 0) & (highest <= full_turn)
            if (jumps := is_within & (steps > WRAP_SHARE * full_turn)).any():
                self.full_turn = full_turn
                return int(jumps.argmax())
        return len(angles)


def steering_gains(
    steering: RecentRows, ticks: Floats, speeds_mps: Floats, by_gnss: Floats, by_gyro: Floats
) -> Floats:
    """At each tick, the steering over what a usual car needs for the bend; NaN if there is none.

    `speeds_mps` are for each second from `HISTORY_S` before the first tick, and the bends are those
    of `evidence.bends`, in radians. Like them, the gain is free of the sensor's offset.
    """
    angles = steering.means(np.arange(ticks[0] - HISTORY_S, ticks[-1] + 1))[:, 0]
    speeds_mps = np.where(speeds_mps >= MIN_SPEED_MPS, speeds_mps, np.nan)
    tyre_deg_per_rad_s = np.degrees(WHEELBASE_M / speeds_mps) + UNDERSTEER_DEG_PER_MPS2 * speeds_mps
    yaw_rates = angles / (STEERING_RATIO * tyre_deg_per_rad_s)
    by_steering = np.convolve(yaw_rates, BEND_WEIGHTS, "valid")
    has_gyro = np.isfinite(by_gyro)
    bend = np.where(has_gyro, by_gyro, by_gnss)
    least = np.where(has_gyro, MIN_BEND_BY_GYRO_RAD, MIN_BEND_BY_GNSS_RAD)
    return np.where(np.abs(bend) > least, by_steering / bend, np.nan)


def check_unit(gains: Floats) -> Evidence:
    """The wheel is turned about as far as the bend needs."""
    seconds = np.isfinite(gains)
    sizes = np.abs(gains[seconds, None]) * list(units.STEERING.values())
    lowest, highest = np.array([GAIN_BOUNDS[unit] for unit in units.STEERING]).T
    return Evidence(seconds, misses_of((sizes > lowest) & (sizes < highest)))


def check_sign(gains_deg: Floats) -> Evidence:
    """Where the size fits, the wheel is turned the way that the car goes."""
    lowest, highest = GAIN_BOUNDS["deg"]
    seconds = (np.abs(gains_deg) > lowest) & (np.abs(gains_deg) < highest)
    return Evidence(seconds, misses_of(gains_deg[seconds, None] * list(units.SIGN.values()) > 0))
