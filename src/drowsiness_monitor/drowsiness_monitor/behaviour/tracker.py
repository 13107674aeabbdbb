"""The figures of driving behaviour, each over the latest minutes of plain road."""

import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from drowsiness_monitor.behaviour.measures import reversals, sdlp_m, sway_deg_s, weaving
from drowsiness_monitor.behaviour.road import plain_road, within_one_lane
from drowsiness_monitor.context.checks.settings import AUTO
from drowsiness_monitor.context.frames import FRAME_HZ, HOP_S, Stretch, frames_in
from drowsiness_monitor.context.motion import Motion
from drowsiness_monitor.context.sensors import Window
from drowsiness_monitor.context.settings import ContextSettings
from ecg_common.arrays import Floats
from ecg_common.records import DrivingBehaviour, YawSource

# Each window adds its middle hop, where the filters and the manoeuvres have both sides in view.
MIDDLE = slice(frames_in(HOP_S), frames_in(2 * HOP_S))
# Judged.
MIN_ROAD_S = 60.0  # a figure rests on at least this much
MAX_BREAK_S = 90.0  # after this long off plain road, the road or the driver may be another
MAX_COURSE_NOISE_MPS = 0.15  # a noisier receiver shows more of its own sway than of the car's
MIN_STEERING_RANGE_DEG = 1.0  # a real wheel moves at least this far in STILL_HOPS of road
STILL_HOPS = 6
MAX_SDLP_M = 1.2  # a car that used the whole of a 4 m lane evenly would have 1.15


class RoadStatistic:
    """A statistic of the latest frames that counted, however they are spread in time."""

    def __init__(self, statistic: Callable[[Floats], float], window_s: float) -> None:
        self._statistic = statistic
        self._length = frames_in(window_s)
        self._frames: Floats = np.empty(0)
        self._break_s = 0.0
        self.value = math.nan

    @property
    def window_s(self) -> float:
        """How much road the statistic rests on."""
        return len(self._frames) / FRAME_HZ

    def add_hop(self, frames: Floats) -> None:
        """Frames that are NaN don't count."""
        counted = frames[~np.isnan(frames)]
        self._break_s = 0.0 if len(counted) else self._break_s + HOP_S
        if self._break_s >= MAX_BREAK_S:
            self._frames = np.empty(0)
        self._frames = np.concatenate((self._frames, counted))[-self._length :]
        self.value = self._statistic(self._frames) if self.window_s >= MIN_ROAD_S else math.nan


class BehaviourTracker:
    """Measures weaving, lane keeping and steering on the plain stretches of road."""

    def __init__(self, settings: ContextSettings) -> None:
        self._settings = settings
        window_s = settings.behaviour_window_s
        # The sources have different levels, so their frames are never mixed. The better is first.
        self._weaving = {
            source: RoadStatistic(weaving, window_s) for source in (YawSource.GYRO, YawSource.GNSS)
        }
        self._sdlp = RoadStatistic(sdlp_m, window_s)
        self._reversals = RoadStatistic(_per_minute, window_s)
        self._reason = self._too_little_road()
        self._steering_ranges: deque[tuple[float, float]] = deque(maxlen=STILL_HOPS)

    @property
    def steering_is_implausible(self) -> bool:
        """Whether the steering has moved less than any driver's does, for a minute of road."""
        return len(self._steering_ranges) == STILL_HOPS and not self._wheel_moves(np.empty(0))

    @property
    def lane_offset_is_implausible(self) -> bool:
        """Whether the offset spreads further than any lane allows, as it does in centimetres."""
        return self._sdlp.value > MAX_SDLP_M

    def add_hop(self, window: Window, motion: Motion, manoeuvres: Sequence[Stretch]) -> None:
        """`manoeuvres` are what is left out of the window: bumps, signals and lane changes."""
        settings = self._settings
        steering_deg = window.column("steering_deg").framed()
        plain = plain_road(motion, steering_deg, manoeuvres, settings.behaviour_speed_mps)
        sway = np.where(plain, sway_deg_s(motion.yaw_rate, motion.speed_mps), np.nan)[MIDDLE]
        source = _usable_source(motion)
        for each, statistic in self._weaving.items():
            statistic.add_hop(sway if each is source else np.empty(0))

        lane_offset = window.column("lane_offset_m")
        in_lane = plain & within_one_lane(lane_offset)
        self._sdlp.add_hop(lane_offset.framed()[MIDDLE][in_lane[MIDDLE]])
        counts = reversals(steering_deg, settings.reversal_gap_deg)
        if not self._wheel_moves(steering_deg[plain]):
            counts = np.full(len(counts), np.nan)
        self._reversals.add_hop(counts[MIDDLE][in_lane[MIDDLE]])
        self._reason = self._why_unknown(motion, source)

    def describe(self, time_s: float) -> DrivingBehaviour:
        """The figures as they stand."""
        sdlp = math.nan if self.lane_offset_is_implausible else self._sdlp.value
        others = (sdlp, self._reversals.value)
        for source, statistic in self._weaving.items():
            if not math.isnan(statistic.value):
                figures = (statistic.window_s, statistic.value, *others)
                return DrivingBehaviour(time_s, *figures, source)
        statistics = (*self._weaving.values(), self._sdlp, self._reversals)
        window_s = max(each.window_s for each in statistics)
        return DrivingBehaviour(time_s, window_s, math.nan, *others, reason=self._reason)

    def _wheel_moves(self, steering_deg: Floats) -> bool:
        """Radians, or a tyre's angle, would pass for a driver who never reverses the wheel."""
        known = steering_deg[~np.isnan(steering_deg)]
        if len(known):
            self._steering_ranges.append((known.min(), known.max()))
        if self._settings.steering_unit != AUTO or not self._steering_ranges:
            return True
        return bool(np.ptp(np.array(self._steering_ranges)) >= MIN_STEERING_RANGE_DEG)

    def _why_unknown(self, motion: Motion, source: YawSource) -> str:
        if np.isnan(motion.speed_mps).all():
            return "the car's speed is unknown"
        if np.isnan(motion.yaw_rate).all():
            return "there is no gyro and no GNSS course"
        if source is YawSource.UNKNOWN:
            return "there is no gyro, and the GNSS course is too noisy"
        return self._too_little_road()

    def _too_little_road(self) -> str:
        kmh = 3.6 * self._settings.behaviour_speed_mps
        return f"too little straight road above {kmh:.0f} km/h"


def _usable_source(motion: Motion) -> YawSource:
    if not motion.from_course:
        return YawSource.GYRO
    return YawSource.GNSS if motion.course_noise_mps <= MAX_COURSE_NOISE_MPS else YawSource.UNKNOWN


def _per_minute(counts: Floats) -> float:
    return float(counts.mean()) * FRAME_HZ * 60
