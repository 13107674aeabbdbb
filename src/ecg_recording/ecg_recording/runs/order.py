"""Rows whose times are out of order, or missing but for one in each packet."""

import math
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from ecg_common.arrays import Bools, Floats, Ints
from ecg_common.errors import UserError
from ecg_recording.runs.columns import Stretch, joined
from ecg_recording.runs.signals import TIME, Input
from ecg_recording.runs.source import Source

# All judged.
MAX_BACK_S = 0.5  # stamps may jitter by this much
STALE_ROWS = 200  # a serial log may start with this many from before the board was reset
FAR_ROWS = 1000  # a first or last row that lies this many steps from the rest is garbled
MAX_PACKET_ROWS = 100_000


class RowOrder:
    """Keeps one input's rows in time order, or says where they aren't."""

    def __init__(self, source: Source, row: Input, max_back_s: float = MAX_BACK_S) -> None:
        self._source = source
        self._topic = row.topic
        self._max_back_s = max_back_s
        self._last_s = math.nan

    def keep(self, times_s: Floats, lines: Ints) -> Bools:
        """Which rows to keep: not those whose time is garbled."""
        steps_s = np.diff(times_s, prepend=self._last_s, append=np.nan)
        if times_s[-1] < times_s[0] and (steps_s[1:-1] <= 0).mean() > 0.8:
            raise UserError("its times run backwards: reverse the order of its rows")
        keep = ~self._garbled(steps_s[:-1], steps_s[1:])
        kept_steps_s = np.diff(times_s[keep], prepend=self._last_s)
        back = np.flatnonzero(keep)[kept_steps_s < -self._max_back_s]
        stale_rows = STALE_ROWS if math.isnan(self._last_s) and len(back) == 1 else 0
        if len(back) and back[0] < min(stale_rows, len(keep) / 10):
            keep[: back[0]], back = False, back[:0]
        # A rating out of place was typed so, and isn't a logger's slip.
        most_stray = max(stale_rows, len(keep) / 10, 2) if self._topic.rate_hz else 0
        if len(back) or (~keep).sum() > most_stray:
            raise self._refusal(times_s, lines, np.flatnonzero(steps_s < -self._max_back_s))
        if not keep.all():
            stray = lines[~keep]
            text = f"left out {len(stray)} rows with a stray time, first line {stray[0]}"
            self._source.warn(text, self._topic)
        self._last_s = times_s[keep][-1] if keep.any() else self._last_s
        return keep

    def _refusal(self, times_s: Floats, lines: Ints, back: Ints) -> UserError:
        """Sorting mends rows that were shuffled, and would mix up two runs or two clocks."""
        line = lines[back[0] if len(back) else -1]
        if len(back) > 2 and len(np.unique(times_s[back])) == 1:
            return UserError(
                f"time starts again at line {line} and {len(back) - 1} more times, so it is a"
                " counter, or the file is several runs"
            )
        advice = "if another run starts there, or the clock was set, split the file at that line"
        is_shuffled = len(back) > len(times_s) / 10 or not self._topic.rate_hz
        if is_shuffled and len(np.unique(times_s)) == len(times_s):
            advice = f"sort the rows by time; but {advice}"
        return UserError(f"time goes back at line {line}: {advice}")

    def _garbled(self, into_s: Floats, out_s: Floats) -> Bools:
        """Rows that lie far off the way from the row before to the row after."""
        detour_s, direct_s = np.minimum(abs(into_s), abs(out_s)), into_s + out_s
        garbled: Bools = (into_s * out_s < 0) & (detour_s > self._max_back_s)
        garbled &= (direct_s >= 0) & (direct_s < detour_s)
        if len(garbled) > 10:
            far_s = FAR_ROWS * max(float(np.nanmedian(into_s)), 0.01)
            garbled[0] |= np.isnan(into_s[0]) and out_s[0] > far_s and not garbled[1]
            garbled[-1] |= not -self._max_back_s <= into_s[-1] <= far_s and not garbled[-2]
        return garbled


def with_packet_times(
    stretches: Iterator[Stretch], warn: Callable[[str], None]
) -> Iterator[Stretch]:
    """Where only one row of each packet has a stamp, as a strap's apps write, time the others.

    They count from their own packet's stamp, so a lost packet stays a gap.
    """
    first = next(stretches, None)
    if first is None:
        return
    stamps = first.values[TIME]
    has_zeros = np.count_nonzero(np.diff(stamps) < 0) > 1 and np.median(stamps) == 0
    no_stamp = 0.0 if has_zeros else math.nan
    stamped = np.flatnonzero(~np.isnan(stamps) & (stamps != no_stamp))
    if len(stamped) < 2 or (size := np.median(np.diff(stamped))) <= 1:
        yield from chain([first], stretches)
        return
    warn(f"has a time on one row in {size:.0f}: the others are spaced evenly")
    steps = np.diff(stamps[stamped]) / np.diff(stamped)
    usual = np.abs(steps - np.median(steps)) <= np.abs(np.median(steps)) / 2
    step = float(np.mean(steps[usual] if usual.any() else steps))
    leads = stamped[0] == 0  # a stamp is on its packet's first row, and not on the last

    def timed(rows: Stretch) -> tuple[Stretch, int]:
        stamps, places = rows.values[TIME], np.arange(len(rows.values[TIME]))
        stamped = np.flatnonzero(~np.isnan(stamps) & (stamps != no_stamp))
        packet = np.searchsorted(stamped, places + leads) - int(leads)
        own = stamped[packet.clip(0, len(stamped) - 1)]
        times = stamps[own] + (places - own) * step
        return rows._replace(values=rows.values | {TIME: times}), int(stamped[-1])

    # The rows from the last stamp on wait for the next stretch, though that one row is given.
    waiting, given = first.rows(slice(0)), 0
    for stretch in chain([first], stretches):
        rows = joined([waiting, stretch])
        whole, last = timed(rows)
        yield whole.rows(slice(given, last + 1))
        waiting, given = rows.rows(slice(last, None)), 1
        if len(waiting.values[TIME]) > MAX_PACKET_ROWS:
            raise UserError(f"has over {MAX_PACKET_ROWS} rows on end with no time")
    yield timed(waiting)[0].rows(slice(1, None))
