"""The one decoder of the car's sensors, for any message type, live or from a bag."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.records import Record
from ecg_common.streams.fields import FieldColumns
from ecg_common.streams.layouts import EAST, NORTH, STAMP, STATUS, Layout, find_layout
from ecg_common.streams.notices import Notices
from ecg_common.topics import SeriesTopic

# NavSatStatus. Since Jazzy a status that the driver never sets is unknown; before, it was a fix.
_STATUS_UNKNOWN, _NO_FIX = -2, -1
ABSENT = -1.0  # the first covariance of a quantity that an Imu doesn't measure
_BODY_FRAME = re.compile(r"(.*/)?(base_link|base_footprint|base|body|chassis|vehicle)")


@dataclass
class SensorRows:
    """One row for each message."""

    topic: SeriesTopic[Any]
    stamps_s: Floats
    columns: list[Floats]
    stamped: bool = True  # the type has a stamp

    @property
    def lengths_s(self) -> Floats:
        """Zeros, since a reading takes no time."""
        return np.zeros(len(self.stamps_s))

    def records(self, start: int, stop: int) -> list[Record]:
        """One series, from a range of the rows."""
        columns = [column[start:stop] for column in self.columns]
        return [self.topic.series(self.stamps_s[start:stop], columns)]


class SensorDecoder:
    """Reads a sensor from one message type. A `UserError` says why a type can't serve."""

    def __init__(
        self,
        topic: SeriesTopic[Any],
        paths: Sequence[str],
        named: Layout | None = None,
        notices: Notices | None = None,
    ) -> None:
        """`paths` are the type's fields, and `named` those that the user has chosen."""
        self._topic = topic
        self._paths = paths
        self._named = named or {}
        self._layout = find_layout(topic, paths, self._named)
        self._notices = notices or Notices()
        for role, field in self._layout.items():
            if field.assumption:
                cure = f"if that is wrong, set {topic.name}_fields to {role}={field.path}*FACTOR"
                self._notices.say(topic, "assumed", field.assumption, cure)

    def decode(self, fields: FieldColumns) -> SensorRows:
        """The readings in a batch of messages, with NaN for what a message marks as unknown."""
        values = {
            role: fields.numbers(field.path) * field.factor
            for role, field in self._layout.items()
            if role != STAMP
        }
        count = len(next(iter(values.values())))
        for column in self._topic.column_names:
            values.setdefault(column, np.full(count, np.nan))
        if self._topic is topics.FIX:
            columns = self._positions(values)
        elif self._topic is topics.VEL and EAST in values:
            columns = self._velocities(values[EAST], values[NORTH], fields)
        elif self._topic in (topics.IMU, topics.GYRO):
            sensors = dict.fromkeys(column.field for column in self._topic.columns)
            columns = list(np.hstack([self._vectors(each, values, fields) for each in sensors]).T)
        else:
            columns = [values[column] for column in self._topic.column_names]
        if STAMP not in self._layout:
            return SensorRows(self._topic, np.zeros(count), columns, stamped=False)
        return SensorRows(self._topic, self._stamps_s(fields), columns)

    def _stamps_s(self, fields: FieldColumns) -> Floats:
        path, factor, _ = self._layout[STAMP]
        if f"{path}.nanosec" in self._paths:
            return fields.numbers(f"{path}.sec") + fields.numbers(f"{path}.nanosec") / 1e9
        return np.nan_to_num(fields.numbers(path) * factor, posinf=0.0, neginf=0.0)

    def _positions(self, values: dict[str, Floats]) -> list[Floats]:
        latitude, longitude = values["latitude"], values["longitude"]
        status = values.get(STATUS, np.zeros(len(latitude)))
        no_fix = (status == _NO_FIX) | ((latitude == 0) & (longitude == 0))
        no_fix |= np.isnan(latitude) | np.isnan(longitude)
        if (status[~no_fix] == _STATUS_UNKNOWN).any():
            cause = "its status is -2 (unknown), and its positions are used all the same"
            self._notices.say(self._topic, "status", cause, "have its driver set status.status")
        return [np.where(no_fix, np.nan, column) for column in (latitude, longitude)]

    def _velocities(self, east: Floats, north: Floats, fields: FieldColumns) -> list[Floats]:
        # Exactly no northward speed is how a source without a course, such as an odometer, looks.
        speed_mps = np.where(north == 0, east, np.hypot(east, north))
        no_course = (north == 0) | self._is_in_body_frame(fields)
        course_deg = np.degrees(np.arctan2(east, north)) % 360
        return [speed_mps, np.where(no_course, np.nan, course_deg)]

    def _is_in_body_frame(self, fields: FieldColumns) -> bool:
        if EAST in self._named:
            return False
        if "child_frame_id" in self._paths:  # Odometry's twist always is
            return True
        frame = fields.text("header.frame_id") if "header.frame_id" in self._paths else ""
        if not _BODY_FRAME.fullmatch(frame):
            return False
        east, north = self._layout[EAST].path, self._layout[NORTH].path
        self._notices.say(
            self._topic,
            "frame",
            f"it is in the car's own frame, {frame}, so it gives the speed but no course",
            f"if it is east-north-up after all, set vel_fields to {EAST}={east},{NORTH}={north}",
        )
        return True

    def _vectors(self, sensor: str, values: dict[str, Floats], fields: FieldColumns) -> Floats:
        vectors = np.column_stack([values[f"{sensor}_{axis}"] for axis in "xyz"])
        if first := self._layout.get(f"{sensor}_x"):
            covariance = first.path.removesuffix(".x") + "_covariance"
            if f"{covariance}[]" in self._paths:
                vectors[fields.numbers(f"{covariance}[0]") == ABSENT] = np.nan
        return vectors
