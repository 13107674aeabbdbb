"""Speed and yaw rate from a GNSS receiver, and how far they can be trusted."""

import math
from dataclasses import dataclass

import numpy as np

from drowsiness_monitor.context.checks.evidence import MAX_SPEED_MPS, METRES_PER_DEGREE
from drowsiness_monitor.context.frames import (
    FRAME_HZ,
    Values,
    bridged,
    each_second,
    frames_in,
    quantile,
    smoothed,
)
from drowsiness_monitor.context.readings import Readings
from drowsiness_monitor.context.sensors import Window
from ecg_common.arrays import Floats

# The thresholds are judged.
# Below this speed a course is mostly noise.
MIN_COURSE_SPEED_MPS = 2.0
# Velocity from fixes is taken over this long, or up to the slack longer if some are missing.
BASELINE_S = 1.0
BASELINE_SLACK_S = 1.5
# Speed from noisy fixes is averaged until it is this good, but for no longer than the limit.
SPEED_NOISE_MPS = 0.2
MAX_SMOOTHING_S = 4.0
# The median size of a second difference of white noise, in standard deviations.
_MEDIAN_SECOND_DIFFERENCE = 0.6745 * math.sqrt(6)


@dataclass(frozen=True, slots=True)
class GnssFrames:
    """What a receiver says of each frame of a window, and how noisy that is."""

    position: Values
    speed_mps: Floats
    yaw_rate: Floats  # rad/s, to the left
    noise_mps: float  # of a second's mean velocity
    speed_noise_mps: float  # what is left of that in `speed_mps`
    speed_blur_s: float  # how long a sudden change takes there


def gnss_frames(window: Window) -> GnssFrames:
    """The receiver's own velocity is far better than that from its fixes, so it comes first."""
    position = window.position
    if len(position):  # longitude mustn't wrap inside the window
        origin = position.values[0]
        position = Readings(position.times_s, origin + _wrapped(position.values - origin))
    velocity, speed = window.velocity.framed(), window.speed.framed()
    if np.isnan(velocity).any():
        derived = velocity_from_fixes(position, BASELINE_S).framed(min_reach_s=0.75 * BASELINE_S)
        velocity = np.where(np.isnan(velocity), derived, velocity)
    source = window.speed if len(window.speed) else position
    period_s = quantile(source.times_s[1:] - source.times_s[:-1], 0.5) if len(source) > 1 else 0.0
    if not (np.abs(velocity) > 0).any():  # no course at all
        speed = np.where(np.isnan(speed), np.abs(velocity), speed)
        return GnssFrames(position.framed(), speed, speed * np.nan, 0.0, 0.0, period_s)
    noise_mps, speed_noise_mps = _noise_mps(velocity), 0.0
    width_s = smoothing_s(noise_mps)
    steady = smoothed(velocity, frames_in(width_s))
    unmeasured = np.isnan(speed) & ~np.isnan(steady)
    if np.count_nonzero(unmeasured) > 0.1 * len(speed):
        speed_noise_mps, period_s = noise_mps / math.sqrt(width_s), max(period_s, width_s)
    speed = np.where(unmeasured, np.abs(steady), speed)
    yaw_rate = _yaw_rate(velocity, steady)
    return GnssFrames(position.framed(), speed, yaw_rate, noise_mps, speed_noise_mps, period_s)


def course_noise_rad(noise_mps: float, speed_mps: Floats) -> Floats:
    """The noise of the course, which grows as the car slows."""
    return noise_mps / np.fmax(speed_mps, MIN_COURSE_SPEED_MPS)


def smoothing_s(noise_mps: float) -> float:
    """How long a velocity with this noise must be averaged to give a usable speed."""
    return min(max(noise_mps / SPEED_NOISE_MPS, 0.5), MAX_SMOOTHING_S)


def velocity_from_fixes(position: Readings, baseline_s: float, lag: float = 0.5) -> Readings:
    """The mean velocity over the baseline that ends at each fix, dated `lag` of it earlier."""
    times_s = position.times_s
    before = times_s.searchsorted(times_s - 0.9 * baseline_s) - 1
    elapsed_s = times_s - times_s[before]
    usable = (before >= 0) & (elapsed_s <= baseline_s + BASELINE_SLACK_S)
    moved = offset_m(position.values, position.values[before])[usable]
    velocity = moved / elapsed_s[usable]
    velocity[np.abs(velocity) > MAX_SPEED_MPS] = np.nan
    return Readings(times_s[usable] - lag * elapsed_s[usable], velocity).derive(velocity)


def offset_m(position: Values, origin: Values) -> Values:
    """From an origin to a position, as east + i north. Both are longitude + i latitude."""
    degrees = _wrapped(position - origin)
    east = degrees.real * np.cos(np.radians(origin.imag))
    metres: Values = METRES_PER_DEGREE * (east + 1j * degrees.imag)
    return metres


def coordinates(position: complex) -> tuple[float, float]:
    """Latitude and longitude."""
    if position != position:
        return math.nan, math.nan
    return position.imag, position.real - 360 * round(position.real / 360)


def _wrapped(degrees: Values) -> Values:
    result: Values = degrees - 360 * np.rint(degrees.real / 360)
    return result


def _yaw_rate(velocity: Values, steady: Values) -> Floats:
    """Sideways acceleration over speed. Unlike a difference of angles, its noise averages out."""
    padded = bridged(np.concatenate((velocity[:1], velocity, velocity[-1:])))
    acceleration = (padded[2:] - padded[:-2]) * (FRAME_HZ / 2)
    speed = np.abs(steady)
    rate = (acceleration * steady.conj()).imag / np.maximum(speed, MIN_COURSE_SPEED_MPS) ** 2
    return np.where(speed < MIN_COURSE_SPEED_MPS, 0.0, rate)


def _noise_mps(velocity: Values) -> float:
    """From sideways jerk, of which steady driving has none, on a straight or in a curve."""
    seconds = each_second(velocity)
    turns = np.angle(seconds[1:] * seconds[:-1].conj())
    jerk = np.abs(turns[1:] - turns[:-1]) * np.abs(seconds[1:-1])
    typical = quantile(jerk, 0.5)
    return 0.0 if math.isnan(typical) else typical / _MEDIAN_SECOND_DIFFERENCE
