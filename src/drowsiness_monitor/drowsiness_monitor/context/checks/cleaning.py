"""What can be put right in one sensor's readings without knowing its unit or any other sensor."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any, cast

import numpy as np

from drowsiness_monitor.context.checks.steering import AngleWrap
from drowsiness_monitor.context.checks.stops import RepeatedFixes
from ecg_common import slicing
from ecg_common.records import Fixes, Series, SteeringAngles, Velocities
from ecg_common.streams.notices import Notices
from ecg_common.topics import FIX, GYRO, IMU, STEERING, VEL, CarSensor, Topic

NOT_KNOWN = -1.0  # what phones give for a speed or a course


class ReadingCleaner:
    """Drops readings that are out of order or impossible, and undoes wraps and marks for "none"."""

    def __init__(self, notices: Notices, *, trust_stops: bool) -> None:
        self._notices, self._trust_stops = notices, trust_stops
        self._filled_gyros: set[Topic[Any]] = set()  # one of their readings wasn't all zeros
        self.counters: Counter[str] = Counter()
        self.wrap = AngleWrap()
        self.start_stretch()

    def start_stretch(self) -> None:
        """Time has jumped."""
        self.repeats = RepeatedFixes()
        self.last_s: dict[Topic[Any], float] = {}

    def clean(self, topic: CarSensor[Any], series: Any) -> Series | None:
        """What is left of the readings, if anything."""
        before_s = np.fmax.accumulate(np.append(self.last_s.get(topic, -math.inf), series.times_s))
        self.last_s[topic] = float(before_s[-1])
        keep = series.times_s > before_s[:-1]
        if not keep.all():
            self.counters["out_of_order"] += int((~keep).sum())
            if not keep.any():
                return None
            series = slicing.rows(series, keep)
        # The limits of these three are applied later, once their units are known.
        if topic is VEL:
            return self._without_marks(series)
        if topic in (IMU, GYRO):
            return self._without_unfilled(topic, series)
        series = self._within_limits(topic, series)
        if topic is FIX:
            return self._fresh_fixes(self._east_or_west(series))
        cleaned: Series = self._centred(series) if topic is STEERING else series
        return cleaned

    def _within_limits(self, topic: CarSensor[Any], series: Any) -> Any:
        limits = {column.field: column.limit for column in topic.columns}
        wild = np.any([np.abs(getattr(series, name)) > limits[name] for name in limits], axis=0)
        if not wild.any():
            return series
        cure = f"if its unit is another, give a factor in {topic.name}_fields"
        self._notices.say(topic, "range", "left out values that no car can have", cure)
        return replace(series, **{n: np.where(wild, np.nan, getattr(series, n)) for n in limits})

    def _fresh_fixes(self, fixes: Fixes) -> Series | None:
        if self._trust_stops or not (stale := self.repeats.find(fixes)).any():
            return fixes
        cause = "it repeats a position while the car moves, so only new ones count"
        self._notices.say(FIX, "repeats", cause, "trust_stops=true keeps them all")
        return None if stale.all() else slicing.rows(fixes, ~stale)

    def _east_or_west(self, fixes: Fixes) -> Fixes:
        if not (beyond := fixes.longitude > 180).any():
            return fixes
        cause = "its longitudes go up to 360°, so those over 180° are taken as west"
        self._notices.say(FIX, "longitude", cause, "nothing need be done")
        return replace(fixes, longitude=np.where(beyond, fixes.longitude - 360, fixes.longitude))

    def _centred(self, angles: SteeringAngles) -> SteeringAngles:
        angle_deg = self.wrap.centred(angles.angle_deg)
        if self.wrap.full_turn:
            cause = "its angle counts from 0 to a full turn, so the upper half is taken as negative"
            self._notices.say(STEERING, "wrap", cause, "nothing need be done")
        return replace(angles, angle_deg=angle_deg)

    def _without_unfilled(self, topic: Topic[Any], series: Any) -> Series:
        """A driver leaves zeros in what it doesn't measure, as does a coarse gyro at rest."""
        if topic is IMU:
            is_unfilled = (series.accel == 0).all(axis=1, keepdims=True)
            series = replace(series, accel=np.where(is_unfilled, np.nan, series.accel))
        if topic in self._filled_gyros:
            return cast(Series, series)
        filled = np.logical_or.accumulate((series.gyro != 0).any(axis=1))
        if filled[-1]:
            self._filled_gyros.add(topic)
        return cast(Series, replace(series, gyro=np.where(filled[:, None], series.gyro, np.nan)))

    def _without_marks(self, velocities: Velocities) -> Velocities:
        unknown = velocities.speed_mps == NOT_KNOWN
        if unknown.any():
            cause = "took a speed of -1 as unknown"
            self._notices.say(
                VEL, "marks", cause, "the positions stand in, so nothing need be done"
            )
        speed_mps = np.where(unknown, np.nan, np.abs(velocities.speed_mps))
        course_deg = np.where(velocities.course_deg == NOT_KNOWN, np.nan, velocities.course_deg)
        return replace(velocities, speed_mps=speed_mps, course_deg=course_deg)
