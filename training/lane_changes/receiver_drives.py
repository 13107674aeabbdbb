"""Random drives as a GNSS receiver alone shows them, most of them on everyday motorways.

The ranges are judged, after a look at one trip of Driessen et al. (2022).
"""

import math

import numpy as np
from scipy import signal
from training.lane_changes.drives import Drive, Drives, LaneChange, slope

from drowsiness_monitor.context.frames import FRAME_HZ, bridged, smoothed
from ecg_common.arrays import Floats

EVERYDAY_SHARE = 0.72  # the rest are the test tracks, small roads and weavers of `Drives`


class ReceiverDrives(Drives):
    course_share = 1.0
    parts = 3  # long enough to show how the receiver usually sways

    def draw(self) -> Drive:
        if not self._chance(EVERYDAY_SHARE):
            return super().draw()
        pace = self._pace()
        speed = pace * self._speed(motorway=True)
        changes = [each for each in self._gentle_lane_changes() if self._is_free(each, speed)]
        road = pace * self._everyday_road()
        # Drivers take a looser line through a bend.
        looseness = np.minimum(2 * pace, 1) * np.hypot(1, self._between(0, 1.3) * road)
        sideways = road + looseness * self._steady_weave()
        for change in changes:
            sideways += self._gentle_swerve(change)
        known = self._coverage()
        yaw_rate = self._receiver(sideways) / speed
        return Drive(bridged(np.where(known, yaw_rate, np.nan)), speed, known, changes)

    def _pace(self) -> Floats:
        """The share of the open road's speed, through traffic that comes and goes."""
        knots_s = np.arange(-40.0, self.duration_s + 40, 40) + self._between(0, 40)
        free = self._between(0.7, 1.0) * self._random.uniform(0.85, 1.0, len(knots_s))
        jammed = self._random.random(len(knots_s)) < self._random.choice((0, 0, 0.15, 0.6))
        paces = np.where(jammed, self._random.uniform(0.12, 0.55, len(knots_s)), free)
        return np.interp(self._times_s, knots_s, paces)

    def _is_free(self, change: LaneChange, speed: Floats) -> bool:
        """Few change lanes in slow traffic."""
        speed_mps = np.interp(change.middle_s, self._times_s, speed)
        return self._chance(float(np.interp(speed_mps, (4, 12, 24), (0.05, 0.25, 1.0))))

    def _everyday_road(self) -> Floats:
        """Long arcs and straights, and now and then an interchange."""
        sizes = self._around(0.52, 0.35) * np.where(self._random.random(self._bends) < 0.06, 4, 1)
        levels = self._random.normal(0, sizes) * (self._random.random(self._bends) > 0.35)
        holds_s = self._random.exponential(self._between(7, 22), self._bends) + 1
        ramps_s = self._random.uniform(1, 8, self._bends)
        return smoothed(self._polyline(levels, holds_s, ramps_s), 2 * FRAME_HZ)

    def _steady_weave(self) -> Floats:
        gains = self._lowpass(self._around(0.14, 0.3)) ** self._between(1.8, 3)
        offset_m = self._around(0.2, 0.35) * self._noise(gains)
        offset_m *= np.exp(self._between(0, 0.4) * self._noise(self._lowpass(0.04)))
        corrections = self._around(0.045, 0.4) * self._noise(self._lowpass(self._around(0.35, 0.4)))
        return slope(slope(offset_m)) + corrections

    def _gentle_lane_changes(self) -> list[LaneChange]:
        changes = []
        usual_s, pause_s = self._around(8.0, 0.15), self._around(26, 0.5)
        middle_s, side = self._random.exponential(pause_s), self._random.choice((-1, 1))
        while middle_s < self.duration_s:
            duration_s = min(max(self._around(usual_s, 0.22), 3.5), 13)
            changes.append(LaneChange(middle_s, duration_s, side * self._around(3.25, 0.16)))
            if self._chance(0.15):  # across two lanes in one movement
                middle_s += duration_s * self._between(0.55, 1.2)
            else:
                middle_s += duration_s + self._random.exponential(pause_s)
                side *= -1 if self._chance(0.65) else 1
        return changes

    def _gentle_swerve(self, change: LaneChange) -> Floats:
        """Sideways speed peaks at the line, and tails off slowly on either side."""
        since_s = self._times_s - change.middle_s
        lean = math.exp(self._random.normal(0, 0.22))
        reach_s = 0.27 * change.duration_s * np.where(since_s < 0, lean, 1 / lean)
        shape = np.exp(-(np.abs(since_s / reach_s) ** self._between(1.2, 2.4)))
        area_s = 0.27 * change.duration_s * (lean + 1 / lean) * 0.9
        return slope(smoothed(shape, FRAME_HZ) * change.shift_m / area_s)

    def _course(self, sideways: Floats) -> Floats:
        return self._receiver(sideways) if self._chance(0.2) else super()._course(sideways)

    def _receiver(self, sideways: Floats) -> Floats:
        count = len(self._times_s)
        velocity = np.cumsum(sideways) / FRAME_HZ
        restless = np.exp(self._between(0, 0.7) * self._noise(self._lowpass(0.03)))
        error = self._around(0.05, 0.6) * self._noise(self._lowpass(self._around(0.3, 0.6)))
        # Under a bridge or a gantry the position jumps, and may jump back.
        jumps_m = self._random.normal(0, 0.5, count) * (self._random.random(count) < 0.002)
        jumps_m -= np.roll(jumps_m, int(self._random.integers(10, 25))) * self._chance(0.5)
        error = restless * error + np.convolve(jumps_m, np.ones(FRAME_HZ), "same")
        if self._chance(0.45):  # a phone
            wander = self._around(0.2, 0.3) * self._noise(self._lowpass(0.13) ** 2)
            # Its position also slips by metres, and drifts back.
            slips_m = self._random.normal(0, 1.3, count) * (self._random.random(count) < 0.001)
            slipped_m = signal.lfilter([1], [1, -1 + 0.1 / FRAME_HZ], slips_m)
            velocity = self._tracked(velocity + restless * wander + slope(slipped_m))
        velocity = smoothed(velocity, FRAME_HZ) + error
        rate_hz = self._random.choice((1, 2, 5, 10), p=(0.75, 0.05, 0.1, 0.1))
        hiss = self._around(0.04, 0.7) * self._random.normal(size=count)
        return slope(self._sampled(velocity + hiss, rate_hz))

    def _tracked(self, velocity: Floats) -> Floats:
        """Through a phone's own filter, which lags and overshoots."""
        omega, damping = 2 * math.pi * self._between(0.12, 0.24), self._between(0.35, 0.65)
        lead = self._between(0.3, 1.3) * damping * omega
        analogue = ([lead, omega**2], [1, 2 * damping * omega, omega**2])
        tracked: Floats = signal.lfilter(*signal.bilinear(*analogue, FRAME_HZ), velocity)
        return tracked
