"""A table's rows as the records of one topic."""

import math

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Bools, Floats
from ecg_common.errors import UserError
from ecg_common.records import Losses
from ecg_recording.runs.channels import Channel, Group, check_rate, make_block, make_readings
from ecg_recording.runs.options import MAX_RATE_HZ
from ecg_recording.runs.source import Source
from ecg_recording.runs.table.sampling import SampleGrid, find_grid, nominal_rate_hz, pieces

# All judged.
FIT_SAMPLES = 60_000
_CUT_CHOICE = 4000  # a fit ends among this many samples, where the logger was not stalled
NEW_RATE = 0.05  # a change of rate beyond this share is worth a warning
MAX_GNSS_RATE_HZ = 50.0
MAX_STEP_S: dict[object, float] = {topics.IMU: 1.01, topics.FIX: 45.0, topics.VEL: 45.0}


class WaveformSink:
    def __init__(self, source: Source, group: Group, channel: Channel) -> None:
        self._source = source
        self._group = group
        self._channel = channel
        self._rows: Floats = np.empty((0, 1 + len(group.signals)))
        self._index: int | None = None  # of the first waiting row, once that has been written
        self._last_s = math.nan  # and its fitted time
        self._stream_id = 0
        self._rate_hz = math.nan
        self._missing = 0
        self._spread_s = 0.0
        self._repeats = 0

    def add(self, times_s: Floats, values: Floats) -> None:
        self._rows = np.vstack((self._rows, np.column_stack((times_s, values))))
        while len(self._rows) > 2 * FIT_SAMPLES:
            last = FIT_SAMPLES - _CUT_CHOICE + _most_punctual(self._rows[:FIT_SAMPLES, 0])
            self._write(self._rows[: last + 1])
            # The last row starts the next fit too, which shows whether a gap lies between.
            self._rows = self._rows[last:]

    def finish(self) -> None:
        name = self._channel.name
        if len(self._rows) < 2:
            self._source.warn(f"{name} has {'one sample' if len(self._rows) else 'no samples'}")
            return
        self._write(self._rows)
        if self._repeats:
            self._source.warn(f"left out {self._repeats} rows of {name} that repeat the one before")
        if self._missing:
            lost_s = self._missing / self._rate_hz
            self._source.warn(f"{name} lacks {self._missing} samples ({lost_s:.3g} s)")
        if self._spread_s > 1.01 / self._rate_hz:
            self._source.warn(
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
            values = np.full((piece.end_index - first, len(self._group.signals)), np.nan)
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
                blocks.append(make_block(self._group, self._channel, values, **timing))
        self._source.add(self._group.topic, blocks)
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
            check_rate(self._group, self._channel, self._rate_hz)

    def _warn_of_new_rate(self) -> None:
        self._source.warn(f"the rate of {self._channel.name} changes by over {100 * NEW_RATE:g} %")


class ReadingsSink:
    """For the car's sensors and for ratings, whose rows keep their own times."""

    def __init__(self, source: Source, group: Group) -> None:
        self._source = source
        self._group = group
        self._last_s = -math.inf
        self._thinned = 0
        self._repeats = 0

    def add(self, times_s: Floats, values: Floats) -> None:
        order = np.argsort(times_s, kind="stable")
        times_s, values = times_s[order], values[order]
        self._check_rate(times_s)
        if self._group.topic in (topics.FIX, topics.VEL):
            changes = _changed(values).sum()
            times_s, values = _thinned(times_s, values)
            self._thinned += max(int(changes) - len(times_s), 0)
        elif self._group.topic is not topics.KSS:
            times_s = _spread(times_s)
        fresh = (times_s > self._last_s) & (np.diff(times_s, prepend=-np.inf) > 0)
        self._last_s = max(self._last_s, times_s[-1])
        self._repeats += int((~fresh).sum())
        records = make_readings(self._group, times_s[fresh], values[fresh])
        self._source.add(self._group.topic, records)

    def _check_rate(self, times_s: Floats) -> None:
        """Catches milliseconds that are called seconds."""
        step_s = float(np.median(np.diff(times_s))) if len(times_s) > 10 else 0.0
        rows = f"its {self._group.topic.name} rows"
        if step_s > MAX_STEP_S.get(self._group.topic, math.inf):
            hint = ": if the times are in a smaller unit, give --time-unit" * (step_s > 4)
            raise UserError(f"{rows} have a rate of {1 / step_s:.3g} Hz, which is too low{hint}")
        if 0 < step_s * MAX_RATE_HZ < 1 and np.ptp(times_s) * MAX_RATE_HZ < len(times_s):
            raise UserError(f"{rows} are {step_s:.3g} s apart, so the time's unit is wrong")

    def finish(self) -> None:
        name = self._group.topic.name
        if self._thinned:
            limit = f"{MAX_GNSS_RATE_HZ:g} Hz"
            self._source.warn(f"left out {self._thinned} {name} rows, to keep to {limit}")
        if self._repeats:
            self._source.warn(f"left out {self._repeats} {name} rows whose time was already taken")
        if self._group.topic not in self._source.streams:
            self._source.warn(f"its columns for {self._group.topic.name} are empty")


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


def _thinned(times_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """A fix that is repeated on each row of a faster signal counts once, or once a second."""
    if len(times_s) < 2 or np.median(np.diff(times_s)) > 1 / MAX_GNSS_RATE_HZ:
        return _spread(times_s), values
    changed = _changed(values)
    since_s = times_s - np.maximum.accumulate(np.where(changed, times_s, -np.inf))
    keep = changed | (np.diff(np.floor(since_s), prepend=0) > 0)
    times_s, values = times_s[keep], values[keep]
    keep = np.diff(np.floor(times_s * MAX_GNSS_RATE_HZ + 1e-3), prepend=-np.inf) > 0
    return times_s[keep], values[keep]
