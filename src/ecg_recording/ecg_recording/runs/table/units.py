"""Bringing columns to SI by the units that their names state."""

from collections.abc import Mapping

from ecg_common.arrays import Floats
from ecg_recording.runs.channels import Channel
from ecg_recording.runs.source import Source


class Units:
    """What a name leaves out or gets wrong is found later, by `MotionCheck`."""

    def __init__(self, source: Source, chosen: Mapping[str, Channel]) -> None:
        self._chosen = chosen

    def convert(self, times_s: Floats, columns: Mapping[str, Floats]) -> dict[str, Floats]:
        """`columns` are those of one stretch of rows, by signal."""
        return {s: values * self._chosen[s].factor(s) for s, values in columns.items()}
