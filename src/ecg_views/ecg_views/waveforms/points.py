"""Turning each source topic's records into the points of its plot."""

import math
from typing import Any

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Alert, Beat, Block, DrivingContext, Form, ImpedanceBlock, Kss, Sample

MISSED_PERIODS = 1.5  # a block that starts later than this after the last one follows a gap
TICK_HALF_WIDTH_S = 0.002


def waveform(block: Block) -> Floats:
    """The block's one curve. For impedance, that is the channel in which breathing shows."""
    if isinstance(block, ImpedanceBlock) and len(block.second) == len(block.samples):
        if block.form == Form.LEVEL_VARIATION:
            return block.second
        if block.form == Form.I_Q:
            return np.hypot(block.samples, block.second)
    return block.samples


def thinning(block: Block, max_rate_hz: float) -> slice:
    """Which samples to keep. They stay evenly spaced from one block to the next."""
    ratio = block.nominal_rate_hz / max_rate_hz
    stride = math.ceil(ratio - 0.05) if 1 < ratio < math.inf else 1
    return slice(-block.first_index % stride, None, stride)


def block_samples(block: Block, max_rate_hz: float) -> list[Sample]:
    """A block's curve as points, thinned to at most `max_rate_hz`."""
    kept = thinning(block, max_rate_hz)
    values = waveform(block)
    valid = np.isfinite(values)
    if len(block.flags) == len(valid):
        valid &= block.flags == 0
    columns = (column[kept].tolist() for column in (block.times_s, values, valid))
    return [Sample(*row) for row in zip(*columns, strict=True)]


def beat_tick(beat: Beat) -> list[Sample]:
    """A tick from zero, pointing away from the R peak. PlotJuggler can't mix dots with lines."""
    depth = -0.5 * beat.amplitude if math.isfinite(beat.amplitude) else -1.0
    return [
        Sample(beat.time_s - TICK_HALF_WIDTH_S, 0.0, beat.trusted),
        Sample(beat.time_s, depth, beat.trusted),
        Sample(beat.time_s + TICK_HALF_WIDTH_S, 0.0, beat.trusted),
    ]


class GapMarker:
    """Puts an invalid point at each end of a gap, which a viewer would otherwise draw across."""

    def __init__(self, start_s: float = math.inf) -> None:
        self._last_s = start_s
        self._period_s = 0.0

    def before(self, block: Block) -> list[Sample]:
        """The marks for the gap before this block, if there is one."""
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
    """The points for a beat, a context, an alert or a rating."""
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
