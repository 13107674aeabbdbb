"""The context stage: what the car is doing, and how steadily it is driven."""

import math
from collections.abc import Sequence
from dataclasses import replace

from drowsiness_monitor.behaviour.tracker import BehaviourTracker
from drowsiness_monitor.context.checks.motion import STEERING_CURE
from drowsiness_monitor.context.frames import HOP_S, WINDOW_S
from drowsiness_monitor.context.known_bumps import KnownBumps
from drowsiness_monitor.context.labeller import Labeller
from drowsiness_monitor.context.live_context import HISTORY_S, LiveContext
from drowsiness_monitor.context.motion import Motion, MotionEstimator
from drowsiness_monitor.context.sensors import Sensors
from drowsiness_monitor.context.settings import ContextSettings
from drowsiness_monitor.context.turn_signal import signalled
from ecg_common.stage import Stage
from ecg_common.streams.merger import Merger
from ecg_common.streams.notices import Notices
from ecg_common.topics import (
    CAR_SENSORS,
    DRIVING_BEHAVIOUR,
    DRIVING_CONTEXT,
    LANE_OFFSET,
    STEERING,
    CarSensor,
    Item,
)


class ContextStage(Stage):
    """Describes each second at once, and labels the road for good at fixed times.

    All state changes at whole seconds that depend only on the data, so batching can't show.
    """

    inputs = CAR_SENSORS
    outputs = (DRIVING_BEHAVIOUR, DRIVING_CONTEXT)

    def __init__(self, settings: ContextSettings, bumps_text: str = "") -> None:
        """`bumps_text` gives the known bumps as GeoJSON."""
        self.known_bumps = KnownBumps(bumps_text, settings.bump_radius_m)
        self.notices = Notices()
        self._merger = Merger(self.inputs, settings.lateness_s)
        self._sensors = Sensors()
        self._estimator = MotionEstimator(settings.idle_speed_mps, settings.trust_stops)
        self._present = LiveContext(settings, self._estimator, self.known_bumps)
        self._labeller = Labeller(settings, self.known_bumps)
        self._behaviour = BehaviourTracker(settings)
        self._start_s, self._end_s = math.inf, -math.inf
        self._tick: int | None = None  # the last second described
        self._estimated = -math.inf  # the end of the last window of motion

    def process(self, items: Sequence[Item]) -> list[Item]:
        """Take in the sensors' readings, and describe each second that is then complete."""
        for topic, series in items:
            if isinstance(topic, CarSensor):
                self._sensors.add(topic, series)
                self._merger.passed(topic, series.time_s, series.last_s)
                self._start_s = min(self._start_s, float(series.time_s))
                self._end_s = max(self._end_s, series.last_s)
        return self._decide(self._merger.ticks())

    def advance(self, now_s: float) -> list[Item]:
        """Describe the seconds in which every sensor was silent."""
        self._merger.advance(now_s)
        return self._decide(self._merger.ticks())

    def finish(self) -> list[Item]:
        """Ends with the second in which the data stops, which carries the last spans."""
        results = self._decide(self._merger.ticks(final=True))
        if self._start_s == math.inf:
            return results
        last = math.floor(self._end_s) if self._tick is None else self._tick
        end_s = max(self._end_s, float(last))
        return results + self._step(range(last + 1, last + 2), end_s)

    def inherit(self, previous: "ContextStage") -> None:
        """Keep the IMU's mounting and the monotony."""
        self._estimator.mounting = previous._estimator.mounting
        self._present.inherit(previous._present)

    def counters(self) -> dict[str, int]:
        """How many readings came too late to be used."""
        return {"late_inputs": self._merger.late}

    def _decide(self, ticks: range) -> list[Item]:
        results: list[Item] = []
        while ticks:
            count = 1 if self._is_settling(ticks[0]) else -ticks[0] % HOP_S + 1
            results += self._step(ticks[:count])
            ticks = ticks[count:]
        return results

    def _is_settling(self, tick: int) -> bool:
        """Early on, the mounting and the noise are learnt every second."""
        return tick < self._start_s + HOP_S

    def _step(self, ticks: range, end_s: float | None = None) -> list[Item]:
        """Describe seconds of which only the last may end a hop."""
        if self._tick is None:
            self._labeller.begin(self._start_s)
        self._tick = last = ticks[-1]
        self._sensors.forget(ticks[0] - WINDOW_S)
        settling = self._is_settling(last)
        motion = self._estimate(last) if settling else None
        seconds = self._present.describe(self._sensors.window(ticks[0] - HISTORY_S, last), ticks)
        behaviour = [self._behaviour.describe(float(tick)) for tick in ticks]
        if end_s is not None or last % HOP_S == 0:
            motion = motion or self._estimate(last)
            window = self._sensors.window(last - WINDOW_S, last)
            signals = signalled(window.column("turn_signal"))
            spans = self._labeller.label(motion, signals, last - WINDOW_S, end_s)
            seconds[-1] = replace(seconds[-1], spans=spans)
            if end_s is None:
                self._behaviour.add_hop(window, motion, self._labeller.manoeuvres)
                self._tell_of_scales()
        results: list[Item] = []
        for figures, second in zip(behaviour, seconds, strict=True):
            results += [(DRIVING_BEHAVIOUR, figures), (DRIVING_CONTEXT, second)]
        return results

    def _tell_of_scales(self) -> None:
        if self._behaviour.steering_is_implausible:
            cause = "its angle hardly moves on the road, so steering reversals are unknown"
            self.notices.say(STEERING, "still", cause, STEERING_CURE, corrected=False)
        else:
            self.notices.withdraw(STEERING, "still")
        if self._behaviour.lane_offset_is_implausible:
            cause = "it spreads wider than a lane, so lane keeping is unknown"
            cure = "give a factor in lane_offset_fields that makes it metres, such as /100"
            self.notices.say(LANE_OFFSET, "wide", cause, cure, corrected=False)
        else:
            self.notices.withdraw(LANE_OFFSET, "wide")

    def _estimate(self, tick: int) -> Motion:
        new_s = 1 if self._estimated == -math.inf else round(tick - self._estimated)
        self._estimated = tick
        return self._estimator.estimate(self._sensors.window(tick - WINDOW_S, tick), new_s)
