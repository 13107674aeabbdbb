"""Whether the car stands or moves: it is idle only if no sensor shows motion."""

import math

import numpy as np

from drowsiness_monitor.context.frames import (
    FRAME_HZ,
    FRAMES,
    Stretch,
    Values,
    frames_in,
    joined,
    quantile,
    runs,
    smoothed,
)
from drowsiness_monitor.context.gnss import GnssFrames
from drowsiness_monitor.context.readings import Readings
from ecg_common.arrays import Bools, Floats

# The heave at rest was chosen on the stops of Ferreira et al. (2017). The rest are judged.
MIN_IDLE_S = 1.5
# Noisy fixes make a parked car wander, so the idle speed rises with them, up to this.
MAX_IDLE_SPEED_MPS = 2.0
# A body on its springs heaves more on a road than over a running engine. The line between them is
# twice the quietest heave so far, until the car has surely moved, and then half of what it did.
GUESSED_HEAVE_BOUNDS_MPS2 = (0.035, 0.06)
# If the IMU was still even on the move, its stillness shows nothing, so there is no least line.
LEARNT_HEAVE_BOUNDS_MPS2 = (0.0, 0.12)
MIN_LEARNING_S = 3.0
UNDER_WAY_MPS = 5.0
# However smooth the road, a car is moving if it turns faster than any gyro's bias, or if its yaw
# rate varies, which no bias does.
TURNING_RAD_S = math.radians(5)
SWERVING_RAD_S = math.radians(0.5)
# A car that turns faster than this moves, even if its speed reads 0.
SURELY_TURNING_RAD_S = math.radians(8)
# Hands on a wheel never hold a moving car's yaw rate steadier than this.
RESTING_YAW_RAD_S = math.radians(0.1)
# The ends of a stop don't count while speed, or level acceleration, is away from its rest by
# this, in SI units, plus a multiple of its usual scatter.
CREEP_FLOOR = 0.02
CREEP_OVER_SCATTER = 1.5


class IdleDetector:
    """Tells a standing car from a moving one, by its speed or else by how its body moves."""

    def __init__(self, idle_speed_mps: float, trust_stops: bool = False) -> None:
        self._trust_stops = trust_stops
        self._least_speed_mps = self.speed_mps = idle_speed_mps
        self._quietest_mps2 = math.inf
        self._moving_mps2 = math.nan

    @property
    def heave_mps2(self) -> float:
        """A car that heaves less than this stands still."""
        if math.isnan(self._moving_mps2):
            (low, high), line = GUESSED_HEAVE_BOUNDS_MPS2, 2 * self._quietest_mps2
        else:
            (low, high), line = LEARNT_HEAVE_BOUNDS_MPS2, self._moving_mps2 / 2
        return min(max(line, low), high)

    def is_slow(self, speed_mps: Floats, yaw_rate: Floats) -> Bools:
        """Where the speed says that the car stands, and the gyro doesn't deny it."""
        slow: Bools = speed_mps < self.speed_mps
        return slow if self._trust_stops else slow & ~(np.abs(yaw_rate) > SURELY_TURNING_RAD_S)

    def judge(
        self, gnss: GnssFrames, accel: Readings, vertical: Floats, gyro: Floats
    ) -> tuple[Bools, Bools]:
        """The frames that are idle, and those that are moving. Some may be neither."""
        wander_mps = min(2 * gnss.speed_noise_mps, MAX_IDLE_SPEED_MPS)
        self.speed_mps = max(self._least_speed_mps, wander_mps)
        speed = smoothed(gnss.speed_mps, frames_in(0.5))
        slow, known = self.is_slow(speed, smoothed(gyro, FRAME_HZ)), ~np.isnan(speed)
        # The heave on the move must be known before the first tunnel.
        if len(accel) and (math.isnan(self._moving_mps2) or not known.all()):
            still, felt = self._feel(vertical, gyro, speed)
            slow, known = slow | (still & ~known), known | felt
        idle = np.zeros(FRAMES, bool)
        for stop in joined(runs(slow), frames_in(MIN_IDLE_S)):
            if np.isnan(speed[stop.start : stop.end]).any():
                level = accel.derive(accel.values[:, 0] + 1j * accel.values[:, 1]).framed()
                start, end, _ = _trimmed(stop, smoothed(level, frames_in(0.3)), 0)
            else:
                start, end, _ = _trimmed(stop, speed, int(gnss.speed_blur_s * FRAME_HZ / 2))
            idle[start:end] = end - start >= frames_in(MIN_IDLE_S)
        for start, end, _ in runs(known & ~idle):  # a moment's movement beside a stop is noise
            if end - start < frames_in(MIN_IDLE_S):
                idle[start:end] = idle[max(start - 1, 0) : end + 1].any()
        return idle, known & ~idle

    def _feel(self, vertical: Floats, gyro: Floats, speed: Floats) -> tuple[Bools, Bools]:
        """Where the IMU is still, and where it can tell at all."""
        heave = _spread(vertical.reshape(FRAMES, -1).mean(axis=1), 1.5)
        steady_gyro = smoothed(gyro, FRAME_HZ)
        swerving = _spread(steady_gyro, 2.0) > SWERVING_RAD_S
        turning = swerving | (np.abs(steady_gyro) > TURNING_RAD_S)
        self._learn(heave, heave[turning | (speed > UNDER_WAY_MPS)])
        steered = _spread(steady_gyro, 8.0) > RESTING_YAW_RAD_S
        return (heave < self.heave_mps2) & ~turning, ~np.isnan(heave) | turning | steered

    def _learn(self, heave: Floats, moving_heave: Floats) -> None:
        if np.count_nonzero(heave >= 0) >= frames_in(MIN_LEARNING_S):
            self._quietest_mps2 = min(self._quietest_mps2, quantile(heave, 0.2))
        if np.count_nonzero(moving_heave >= 0) >= frames_in(MIN_LEARNING_S):
            seen, known = quantile(moving_heave, 0.3), self._moving_mps2
            self._moving_mps2 = seen if math.isnan(known) else (known + seen) / 2


def _trimmed(stop: Stretch, values: Values, blur: int) -> Stretch:
    inside = values[stop.start : stop.end]
    rest = complex(quantile(inside.real, 0.5), quantile(inside.imag, 0.5))
    away = np.abs(inside - rest)
    creeping = away > CREEP_FLOOR + CREEP_OVER_SCATTER * quantile(away, 0.5)
    resting = stop.start + (~creeping).nonzero()[0]
    if not len(resting):
        return stop
    first, last = int(resting[0]) - blur, int(resting[-1]) + blur
    return Stretch(max(first, stop.start), min(last + 1, stop.end))


def _spread(values: Floats, seconds: float) -> Floats:
    """The standard deviation around each frame."""
    width = frames_in(seconds)
    variance = smoothed(values**2, width) - smoothed(values, width) ** 2
    spread: Floats = np.sqrt(np.maximum(variance, 0.0))
    return spread
