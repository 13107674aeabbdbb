"""Rows of values, with their times, as the records of one topic."""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Bools, Floats
from ecg_common.errors import UserError
from ecg_common.records import Flag, ImpedanceBlock, Losses, Record
from ecg_recording.runs.choice import Channel
from ecg_recording.runs.sampling import SampleGrid, find_grid, nominal_rate_hz, pieces
from ecg_recording.runs.signals import Input
from ecg_recording.runs.source import ClockKind, Source
from ecg_recording.runs.units import WAVEFORM_UNITS

# All judged.
FIT_SAMPLES = 60_000
_CUT_CHOICE = 4000  # a fit ends among this many samples, where the logger was not stalled
NEW_RATE = 0.05  # a change of rate beyond this share is worth a warning
MAX_GNSS_RATE_HZ = 50.0
RATING_PERIOD_S = 300.0  # as most studies ask for a KSS


def check_rate(row: Input, channel: Channel, rate_hz: float, hint: str = "") -> None:
    """Refuse a rate at which the signal is of no use. Often the unit of time is wrong."""
    low_hz, high_hz = row.allowed_rates_hz
    if not low_hz <= rate_hz <= high_hz:
        raise UserError(
            f"{channel.name} has a rate of {rate_hz:.6g} Hz, and as {row.topic.name} it needs"
            f" {low_hz:.3g} to {high_hz:g} Hz{hint}"
        )


def make_block(row: Input, channel: Channel, values: Floats, **timing: Any) -> Record:
    """`values` has a column for each of the input's signals, and NaN for what is missing."""
    missing = np.isnan(values).any(axis=1)
    first, *second = (np.where(missing, np.nan, column) for column in values.T)
    given = {
        "samples": first,
        "flags": missing.astype(np.uint8) * np.uint8(Flag.MISSING),
        "unit": WAVEFORM_UNITS.get(channel.unit, channel.unit),
    }
    if row.topic.record is ImpedanceBlock:
        given["second"] = second[0] if second else first[:0]
    block: Record = row.topic.record(**given, **row.fields, **timing)
    return block


class WaveformSink:
    """Makes evenly spaced blocks of a waveform whose samples each have a stamp."""

    def __init__(self, source: Source, row: Input, channel: Channel) -> None:
        self._source = source
        self._row = row
        self._channel = channel
        self._rows: Floats = np.empty((0, 1 + len(row.signals)))
        self._index: int | None = None  # of the first waiting row, once that has been written
        self._last_s = math.nan  # and its fitted time
        self._stream_id = 0
        self._rate_hz = math.nan
        self._missing = 0
        self._spread_s = 0.0
        self._repeats = 0

    def add(self, times_s: Floats, values: Floats) -> None:
        """Take rows in time order, with a column for each of the input's signals."""
        self._rows = np.vstack((self._rows, np.column_stack((times_s, values))))
        while len(self._rows) > 2 * FIT_SAMPLES:
            last = FIT_SAMPLES - _CUT_CHOICE + _most_punctual(self._rows[:FIT_SAMPLES, 0])
            self._write(self._rows[: last + 1])
            # The last row starts the next fit too, which shows whether a gap lies between.
            self._rows = self._rows[last:]

    def finish(self) -> None:
        """Write the rows that are still waiting, and say what was changed."""
        name = self._channel.name
        if len(self._rows) < 2:
            return
        self._write(self._rows)
        if self._repeats:
            self._warn(f"left out {self._repeats} rows of {name} that repeat the one before")
        if self._missing:
            lost_s = self._missing / self._rate_hz
            self._warn(f"{name} lacks {self._missing} samples ({lost_s:.3g} s)")
        if self._spread_s > 1.01 / self._rate_hz:
            self._warn(
                f"the times of {name} stray by {1000 * self._spread_s:.3g} ms, so its samples are"
                f" spaced evenly at the fitted rate of {self._rate_hz:.5g} Hz"
            )

    def _write(self, rows: Floats) -> None:
        repeated = (np.diff(rows, axis=0, prepend=np.nan) == 0).all(axis=1)
        if (np.diff(rows[:, 0]) == 0).mean() < 0.05:  # not stamps that are shared as a rule
            rows = rows[~repeated]
            self._repeats += int(repeated.sum())
        grid = find_grid(rows[:, 0])
        self._take_rate(grid)
        base, written = self._index or 0, int(self._index is not None)
        blocks = []
        for piece in pieces(grid):
            if written and not piece.first_index:
                piece = piece.starting_at(self._last_s)
            self._last_s = piece.time_s + (piece.end_index - 1 - piece.first_index) * piece.period_s
            first = max(piece.first_index, written)
            start, stop = np.searchsorted(grid.indices, (first, piece.end_index))
            values = np.full((piece.end_index - first, len(self._row.signals)), np.nan)
            values[grid.indices[start:stop] - first] = rows[start:stop, 1:]
            if abs(piece.period_s * self._rate_hz - 1) > NEW_RATE:
                self._warn_of_new_rate()
            timing = {
                "time_s": piece.time_s + (first - piece.first_index) * piece.period_s,
                "first_index": base + first,
                "sample_period_s": piece.period_s,
                "nominal_rate_hz": self._rate_hz,
                "stream_id": self._stream_id,
                "losses": Losses.ESTIMATED,
            }
            if len(values):
                blocks.append(make_block(self._row, self._channel, values, **timing))
        self._source.add(self._row.topic, blocks)
        self._index = base + int(grid.indices[-1])
        self._missing += int(grid.indices[-1]) + 1 - int((~np.isnan(rows).any(axis=1)).sum())
        self._spread_s = max(self._spread_s, grid.spread_s)

    def _take_rate(self, grid: SampleGrid) -> None:
        if not grid.period_s:
            raise UserError(
                "its times don't rise from row to row, so they give no rate; with --column"
                " time_s=none, --rate gives it"
            )
        if not abs(grid.period_s * self._rate_hz - 1) < NEW_RATE:
            if not math.isnan(self._rate_hz):
                self._stream_id += 1
                self._warn_of_new_rate()
            self._rate_hz = nominal_rate_hz(grid.period_s)
            check_rate(self._row, self._channel, self._rate_hz)

    def _warn_of_new_rate(self) -> None:
        self._warn(f"the rate of {self._channel.name} changes by over {100 * NEW_RATE:g} %")

    def _warn(self, text: str) -> None:
        self._source.warn(text, self._row.topic)


class ReadingsSink:
    """For the car's sensors, the camera and ratings, whose rows keep their own times."""

    def __init__(self, source: Source, row: Input, channel: Channel) -> None:
        self._source = source
        self._row = row
        self._channel = channel
        self._last_s = -math.inf
        self._thinned = 0
        self._repeats = 0

    def add(self, times_s: Floats, values: Floats) -> None:
        """Take rows, with a column for each of the input's signals."""
        topic, order = self._row.topic, np.argsort(times_s, kind="stable")
        times_s, values = times_s[order], values[order]
        if topic.rate_hz:
            self._check_rate(times_s)
            spread_s = _spread(times_s)
            if topic in (topics.FIX, topics.VEL) and _is_too_fast(spread_s):
                changes = _changed(values).sum()
                times_s, values = _thinned(times_s, values)
                self._thinned += max(int(changes) - len(times_s), 0)
            else:
                times_s = spread_s
        keep = (times_s > self._last_s) & (np.diff(times_s, prepend=-np.inf) > 0)
        self._last_s = max(self._last_s, times_s[-1])
        self._repeats += int((~keep).sum())
        if not self._row.keeps_empty:
            keep &= ~np.isnan(values[:, : self._row.needs or None]).all(axis=1)
        if keep.any():
            self._source.add(topic, self._records(times_s[keep], values[keep]))

    def finish(self) -> None:
        """Say what was left out."""
        topic = self._row.topic
        if self._thinned:
            why = f"to keep to {MAX_GNSS_RATE_HZ:g} Hz"
            self._source.warn(f"left out {self._thinned} {topic.name} rows, {why}", topic)
        if self._repeats:
            why = "whose time was already taken"
            self._source.warn(f"left out {self._repeats} {topic.name} rows {why}", topic)

    def _check_rate(self, times_s: Floats) -> None:
        if len(times_s) <= 10:
            return
        if step_s := float(np.median(np.diff(times_s))):
            # A logger's bursts may look too fast, and dates leave no doubt of their unit.
            rate_hz = min(1 / step_s, max(len(times_s) / np.ptp(times_s), 50.0))
            if rate_hz > 50 or self._source.clock is not ClockKind.DATES:
                hint = "; if the unit of its times is wrong, give --time-unit"
                check_rate(self._row, self._channel, rate_hz, hint)

    def _records(self, times_s: Floats, values: Floats) -> list[Record]:
        topic = self._row.topic
        if topic is topics.FIX:
            no_fix = np.isnan(values).any(axis=1) | (values == 0).all(axis=1)
            values = np.where(no_fix[:, None], np.nan, values)
        if isinstance(topic, topics.SeriesTopic):
            return [topic.series(times_s, list(values.T))]
        if topic is topics.KSS:
            given = _given_ratings(times_s, values[:, 0])
            times_s, values = times_s[given], values[given]
        kinds = [int if field.type is int else float for field in fields(topic.record)]
        rows = np.column_stack((times_s, values)).tolist()
        return [
            topic.record(
                *(kind(v) for kind, v in zip(kinds, row, strict=False)), **self._row.fields
            )
            for row in rows
        ]


def _given_ratings(times_s: Floats, ratings: Floats) -> Bools:
    """A rating that is repeated on every row of a fast signal was given once each usual period."""
    fresh: Bools = (np.diff(ratings, prepend=-1) != 0) | (np.diff(times_s, prepend=-np.inf) > 5)
    given_s = times_s[np.maximum.accumulate(np.arange(len(fresh)) * fresh)]
    fresh |= np.diff((times_s - given_s) // RATING_PERIOD_S, prepend=0) > 0
    return fresh


def _most_punctual(times_s: Floats) -> int:
    last_s = times_s[-_CUT_CHOICE:]
    return int(np.argmin(last_s - np.linspace(last_s[0], last_s[-1], len(last_s))))


def _spread(times_s: Floats) -> Floats:
    """Rows that share a stamp as a rule are spaced evenly up to the next one."""
    firsts = np.flatnonzero(np.diff(times_s, prepend=-np.inf))
    if not 1 < len(firsts) < 0.9 * len(times_s):
        return times_s
    counts = np.diff(firsts, append=len(times_s))
    spans_s = np.diff(times_s[firsts], append=np.inf)
    usual_s = np.median(spans_s[:-1] / counts[:-1])
    periods_s = np.where(spans_s < 2 * usual_s * counts, spans_s / counts, usual_s)
    places = np.arange(len(times_s)) - np.repeat(firsts, counts)
    spread_s: Floats = times_s + places * np.repeat(periods_s, counts)
    return spread_s


def _changed(values: Floats) -> Bools:
    steps = np.diff(np.nan_to_num(values), axis=0, prepend=np.inf)
    return np.asarray(steps.any(axis=1))


def _is_too_fast(times_s: Floats) -> bool:
    return len(times_s) > 1 and bool(np.median(np.diff(times_s)) <= 1 / MAX_GNSS_RATE_HZ)


def _thinned(times_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """A fix that is repeated on each row of a faster signal counts once, or once a second."""
    changed = _changed(values)
    since_s = times_s - np.maximum.accumulate(np.where(changed, times_s, -np.inf))
    keep = changed | (np.diff(np.floor(since_s), prepend=0) > 0)
    times_s, values = times_s[keep], values[keep]
    keep = np.diff(np.floor(times_s * MAX_GNSS_RATE_HZ + 1e-3), prepend=-np.inf) > 0
    return times_s[keep], values[keep]
