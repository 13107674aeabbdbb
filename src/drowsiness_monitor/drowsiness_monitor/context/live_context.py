"""What can be said of each second at once, from nothing that came after it."""

import math
from collections import deque

import numpy as np

from drowsiness_monitor.context.frames import FRAME_HZ, Values
from drowsiness_monitor.context.gnss import (
    MIN_COURSE_SPEED_MPS,
    coordinates,
    course_noise_rad,
    smoothing_s,
    velocity_from_fixes,
)
from drowsiness_monitor.context.known_bumps import KnownBumps
from drowsiness_monitor.context.motion import MotionEstimator
from drowsiness_monitor.context.readings import Readings
from drowsiness_monitor.context.sensors import Window
from drowsiness_monitor.context.settings import ContextSettings
from ecg_common.arrays import Floats
from ecg_common.records import Context, DrivingContext

# The window starts this long before the first second to be described ends.
HISTORY_S = 10
# The thresholds are judged.
SHAKEN_MPS2 = 2.0
SHAKE_HZ = 20  # averaging down to this leaves out the engine
STEERED_RAD_S = math.radians(1.5)
# Turning one way for this long is a curve; shaking for this long is a rough road, not a bump.
SUSTAINED_S = 3
SPEED_CHANGE_MPS2 = 0.7
AFTERGLOW_S = 10  # whatever happens keeps this long from being monotonous
MIN_KNOWN_S = 60  # the monotony rests on at least this much


class Monotony:
    """The share of the known seconds in the window that came long after anything happened."""

    def __init__(self, window_s: float) -> None:
        self._dull: deque[bool | None] = deque([None] * round(window_s))
        self._needed = min(MIN_KNOWN_S, round(window_s / 2))
        self._counts: dict[bool | None, int] = {None: len(self._dull), False: 0, True: 0}
        self._quiet_s = math.inf

    def add_second(self, known: bool, eventful: bool) -> float:
        """Count one more second, and return the monotony; NaN while too little is known."""
        self._quiet_s = 0 if eventful else self._quiet_s + 1
        dull = self._quiet_s >= AFTERGLOW_S if known else None
        self._counts[self._dull.popleft()] -= 1
        self._counts[dull] += 1
        self._dull.append(dull)
        total = self._counts[True] + self._counts[False]
        return self._counts[True] / total if total >= self._needed else math.nan


class LiveContext:
    """Gives each second a first context, without waiting for the final labels."""

    def __init__(
        self, settings: ContextSettings, estimator: MotionEstimator, known_bumps: KnownBumps
    ) -> None:
        self._settings, self._estimator, self._known_bumps = settings, estimator, known_bumps
        self._monotony = Monotony(settings.monotony_window_s)
        self._turning_s = 0  # positive to the left
        self._shaken_s = 0
        self._speed_mps = math.nan

    def inherit(self, previous: "LiveContext") -> None:
        """Carry the monotony over a jump of the stamps."""
        self._monotony = previous._monotony

    def describe(self, window: Window, ticks: range) -> list[DrivingContext]:
        """The context of each second that ends at one of the ticks."""
        ends_s = HISTORY_S + np.arange(len(ticks), dtype=float)
        position = window.position.latest(ends_s)
        speed, course_rate = self._from_gnss(window, ends_s)
        peak, heave = self._shaking(window.accel, len(ticks))
        gyro_rate, gyro_peak = self._turning(window.gyro, len(ticks))
        rate = np.where(np.isnan(gyro_rate), course_rate, gyro_rate)
        steered = np.where(np.isnan(gyro_rate), np.abs(course_rate), gyro_peak) > STEERED_RAD_S
        resting = (heave < self._estimator.idle.heave_mps2) & ~steered
        idle = np.where(np.isnan(speed), resting, self._estimator.idle.is_slow(speed, gyro_rate))
        shaken = peak * self._settings.bump_sensitivity > SHAKEN_MPS2
        if self._known_bumps.text:
            shaken |= self._known_bumps.near(window.position.latest(ends_s - 1), position) & ~idle
        columns = (idle, shaken, steered & ~idle, rate, speed, position)
        rows = zip(ticks, *(column.tolist() for column in columns), strict=True)
        return [self._second(*row) for row in rows]

    def _second(
        self,
        tick: int,
        idle: bool,
        shaken: bool,
        steered: bool,
        yaw_rate: float,
        speed_mps: float,
        position: complex,
    ) -> DrivingContext:
        context = self._context(idle, shaken, yaw_rate)
        speed_changed = abs(speed_mps - self._speed_mps) > max(
            SPEED_CHANGE_MPS2, 3 * self._estimator.speed_noise_mps
        )
        self._speed_mps = speed_mps
        eventful = idle or shaken or steered or speed_changed
        monotony = self._monotony.add_second(context is not Context.UNKNOWN, eventful)
        return DrivingContext(
            float(tick), context, shaken, steered, monotony, *coordinates(position), speed_mps
        )

    def _context(self, idle: bool, shaken: bool, yaw_rate: float) -> Context:
        min_rate = math.radians(self._settings.curve_yaw_rate_deg_s)
        sign = (yaw_rate > min_rate) - (yaw_rate < -min_rate)
        self._turning_s = sign + (self._turning_s if sign * self._turning_s > 0 else 0)
        self._shaken_s = self._shaken_s + 1 if shaken else 0
        if idle:
            return Context.IDLE
        if 0 < self._shaken_s <= SUSTAINED_S:
            return Context.BUMP
        if math.isnan(yaw_rate):
            return Context.UNKNOWN
        return Context.CURVE if abs(self._turning_s) >= SUSTAINED_S else Context.STRAIGHT

    def _from_gnss(self, window: Window, ends_s: Floats) -> tuple[Floats, Floats]:
        """Speed, and the yaw rate that the course shows beyond its noise."""
        noise_mps = self._estimator.gnss_noise_mps
        baseline_s = max(1, round(smoothing_s(noise_mps)))
        times_s = np.concatenate((ends_s - baseline_s, ends_s))
        velocity = window.velocity.latest(times_s)
        if np.isnan(velocity).any():
            derived = velocity_from_fixes(window.position, baseline_s, lag=0.0).latest(times_s)
            velocity = np.where(np.isnan(velocity), derived, velocity)
        before, now = velocity.reshape(2, -1)
        speed = window.speed.latest(ends_s)
        speed = np.where(np.isnan(speed), np.abs(now), speed)
        turn = np.angle(now * before.conj())
        noise_rad = course_noise_rad(noise_mps, speed)
        slow = np.minimum(np.abs(before), np.abs(now)) < MIN_COURSE_SPEED_MPS
        return speed, np.where(slow | (np.abs(turn) < 4 * noise_rad), 0.0, turn / baseline_s)

    def _shaking(self, accel: Readings, seconds: int) -> tuple[Floats, Floats]:
        """In each second, the largest vertical acceleration, and the body's heave."""
        vertical = self._estimator.mounting.vertical(accel)
        fine = _by_second(vertical, SHAKE_HZ, seconds)
        coarse = _by_second(vertical, FRAME_HZ, seconds)
        level = _mean(coarse)[:, None]
        heave = np.sqrt(_mean((coarse - level) ** 2))
        heave[np.isnan(coarse).sum(axis=1) > FRAME_HZ - 4] = np.nan
        return np.fmax.reduce(np.abs(fine - level), axis=1), heave

    def _turning(self, gyro: Readings, seconds: int) -> tuple[Floats, Floats]:
        """In each second, the mean yaw rate, and the size of that in its busier half."""
        mounting = self._estimator.mounting
        halves = mounting.yaw_rate(_by_second(mounting.vertical(gyro), 2, seconds))
        return _mean(halves), np.fmax.reduce(np.abs(halves), axis=1)


def _by_second(readings: Readings, rate_hz: int, seconds: int) -> Floats:
    bins = readings.binned(rate_hz, (HISTORY_S - 1 + seconds) * rate_hz)
    return bins.reshape(-1, rate_hz)[-seconds:]


def _mean(rows: Values) -> Floats:
    """Of what is known in each row."""
    known = ~np.isnan(rows)
    if known.all():
        means: Floats = rows.sum(axis=1) / rows.shape[1]
        return means
    counts = known.sum(axis=1)
    return np.where(
        counts > 0, np.where(known, rows, 0).sum(axis=1) / np.maximum(counts, 1), np.nan
    )
