"""Turning each source topic's records into the points of its plot."""

import math
from typing import Any

from ecg_common.records import Alert, Beat, Block, DrivingContext, Kss, Sample
from ecg_views.waveforms.samples import TICK_HALF_WIDTH_S, beat_tick

MISSED_PERIODS = 1.5  # a block that starts later than this after the last one follows a gap


class GapMarker:
    """A viewer draws straight across missing samples, so each end of a gap gets an invalid one."""

    def __init__(self, start_s: float = math.inf) -> None:
        self._last_s = start_s
        self._period_s = 0.0

    def before(self, block: Block) -> list[Sample]:
        self._period_s = block.sample_period_s
        marks = self.until(block.time_s)
        self._last_s = block.last_s
        return marks

    def until(self, time_s: float) -> list[Sample]:
        """The marks for the gap, if there is one, between the last block and a time."""
        if time_s - self._last_s <= MISSED_PERIODS * self._period_s:
            return []
        edges_s = (self._last_s + self._period_s / 2, time_s - self._period_s / 2)
        return [Sample(edge_s, math.nan, valid=False) for edge_s in edges_s]


def event_points(record: Any) -> list[Sample]:
    """The points of any record that isn't a block."""
    if isinstance(record, Beat):
        return beat_tick(record)
    if isinstance(record, DrivingContext):
        # Its own `context` is the present second's, and a lane change is known only afterwards.
        return [
            Sample(time_s, float(span.context), valid=bool(span.context))
            for span in record.spans
            for time_s in (span.time_s, span.end_s - TICK_HALF_WIDTH_S)
        ]
    if isinstance(record, Alert):
        return _spike(record.time_s, record.level)
    if isinstance(record, Kss):
        return _spike(record.time_s, record.rating)
    return []


def resting_point(time_s: float) -> Sample:
    """Keeps a plot of rare events in being, and its line at 0, while nothing happens."""
    return Sample(time_s, 0.0, valid=False)


def _spike(time_s: float, height: float) -> list[Sample]:
    return [
        resting_point(time_s - TICK_HALF_WIDTH_S),
        Sample(time_s, float(height), valid=True),
        resting_point(time_s + TICK_HALF_WIDTH_S),
    ]
