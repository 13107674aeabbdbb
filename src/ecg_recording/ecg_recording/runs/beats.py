"""Lists of beat times, or of the intervals between beats."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecg_common.arrays import Bools, Floats
from ecg_common.errors import UserError
from ecg_common.records import BeatTimes
from ecg_common.topics import BEAT_TIMES
from ecg_recording.runs.choice import Channel
from ecg_recording.runs.columns import NoSignalError
from ecg_recording.runs.options import TIME_UNITS
from ecg_recording.runs.signals import INTERVAL, USUAL_INTERVAL_S, is_padding
from ecg_recording.runs.source import Source

# All judged.
MAX_BEATS = 5_000_000
MAX_PAUSE_S = 30.0  # with no beat for longer, the device wasn't recording
MAX_SLIP_S = 2.5  # between a strap's summed intervals and their stamps, before it is a dropout
MAX_BATCH_S = 10.0  # a phone's stamps may step back by this much, between batches of intervals
BATCH_ROWS = 15
EXACT_S = 0.002  # stamps whose steps match the intervals this well are the beats' own times
MAX_EXACT_SLIP_S = 0.1
HELD_ROWS = 3  # with more rows than this for each beat, intervals are held between beats
MIN_COMPARED = 20  # fewer intervals than this say too little about their stamps
# The correlation of each change in the intervals with the next. Seven people's days gave -0.4 to
# 0.02, and intervals that were resampled at 4 Hz gave 0.8.
MAX_SMOOTHNESS = 0.6
RECORD_BEATS = 60
BLUETOOTH_TICKS = 1.024  # in a millisecond: the Heart Rate Service counts in 1/1024 s
_AFTER_S = 1e-3  # a stretch holds the beats before its end


def add_beat_times(source: Source, channel: Channel, times_s: Floats) -> None:
    """Add the beats of a list of their times."""
    times_s = np.unique(times_s)
    usual_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 1.0
    if not _is_interval(usual_s):
        units = [name for name, unit_s in TIME_UNITS.items() if _is_interval(usual_s * unit_s)]
        advice = f": if they are in {units[0]}, give --time-unit {units[0]}" if units else ""
        raise UserError(f"the beats in {channel.name} are about {usual_s:.4g} s apart{advice}")
    _add(source, [times_s])


def add_intervals(
    source: Source, channel: Channel, values: Floats, stamps_s: Floats | None, flagged: Bools
) -> None:
    """Add the beats of a list of intervals. Without stamps, the first beat is at 0.

    An empty or zero interval is a gap. So is one that its device has flagged, whose time still
    counts.
    """
    if (padding := is_padding(values)).any():
        _warn(source, f'left out {padding.sum()} marks for "no interval" ({values[padding][0]:g})')
        values, flagged = values[~padding], flagged[~padding]
        stamps_s = None if stamps_s is None else stamps_s[~padding]
    known = (np.abs(values) > 0) & (np.abs(values) < 1e12)
    if not known.any():
        raise NoSignalError(f"{channel.name} holds no intervals")
    unit = _unit(channel, np.abs(values[known]))
    signed_s = np.where(known, values, np.nan) * (
        channel.factor if channel.unit else TIME_UNITS[unit]
    )
    if stamps_s is not None and _is_held(signed_s, stamps_s):
        signed_s, stamps_s = _once_a_beat(signed_s, stamps_s)
        flagged = np.zeros(len(signed_s), bool)
        _warn(source, f"{channel.name} is held between beats: found {len(signed_s)} intervals")
    intervals_s = np.where(signed_s > 0, signed_s, np.nan)
    if stamps_s is not None:
        intervals_s[intervals_s > MAX_PAUSE_S] = np.nan
    if stamps_s is not None and _counts_ticks(intervals_s, stamps_s):
        intervals_s /= BLUETOOTH_TICKS
        _warn(source, f"{channel.name} adds up to 2.4 % more than its times: took it as 1/1024 s")
    elif not channel.unit:
        _warn(source, f"{channel.name} has no unit: took it as {unit}, the only one possible")
    if stamps_s is None:
        _check_unstamped(source, channel, intervals_s)
        stretches = _summed(intervals_s, flagged)
    else:
        stretches = _stamped(source, channel, intervals_s, stamps_s, flagged)
    if flagged.any():
        _warn(source, f"left out {flagged.sum()} intervals that the device flags as invalid")
        stretches = [stretch for stretch in stretches if len(stretch) > 1]
    if gaps := max(sum(map(bool, map(len, stretches))) - 1, 0):
        _warn(source, f"{channel.name} has {gaps} {'gaps' if gaps > 1 else 'gap'}")
    _add(source, stretches)


def _warn(source: Source, text: str) -> None:
    source.warn(text, INTERVAL)


def _is_interval(seconds: float) -> bool:
    return USUAL_INTERVAL_S[0] <= seconds <= USUAL_INTERVAL_S[1]


def _unit(channel: Channel, values: Floats) -> str:
    """The stated unit, or else the one in which these are a heart's intervals."""
    usual, stated = float(np.median(values)), channel.unit
    for unit, unit_s in ({stated: channel.factor} if stated else {"s": 1.0, "ms": 1e-3}).items():
        if _is_interval(usual * unit_s):
            return unit
    raise UserError(
        f"{channel.name} is about {usual:.4g} {stated or 's or ms'}, which is no beat interval;"
        f" --column {INTERVAL}=none leaves it out"
    )


def _check_unstamped(source: Source, channel: Channel, intervals_s: Floats) -> None:
    """With no times to add up to, only their changes show whether the rows are one a beat."""
    changes_s = np.diff(intervals_s[~np.isnan(intervals_s)])
    if np.isnan(intervals_s).all():
        raise UserError(f"{channel.name} holds no intervals above zero")
    if pauses := np.count_nonzero(intervals_s > MAX_PAUSE_S):
        _warn(
            source,
            f"{channel.name} has {pauses} values of over {MAX_PAUSE_S:g} s, which count as pauses:"
            ' if they are marks for "no interval", delete them',
        )
    if (count := np.count_nonzero(changes_s)) <= MIN_COMPARED:
        return
    if len(changes_s) > 2 * HELD_ROWS * count:
        raise UserError(
            f"{channel.name} repeats each value about {len(changes_s) / count:.0f} times, so its"
            " rows aren't one a beat, and it needs their times"
        )
    if sign := _sign_of_resampling(changes_s):
        _warn(
            source,
            f"{channel.name} {sign}: if it was resampled or filtered, its rows aren't beats, and"
            " the run's length and its HRV are wrong; export each beat's own interval",
        )


def _sign_of_resampling(changes_s: Floats) -> str:
    """How the changes from one interval to the next differ from a heart's. Empty if they don't."""
    # However coarse the clock, a heart changes by its smallest step about as often as by none.
    sizes, counts = np.unique(np.abs(changes_s).round(6), return_counts=True)
    if sizes[0] == 0 and counts[0] > max(3 * counts[1:].max(initial=0), len(changes_s) / 5):
        return "repeats its values more often than a heart does"
    clipped_s = changes_s.clip(*np.percentile(changes_s, [5, 95]))  # without ectopic beats
    if np.corrcoef(clipped_s[1:], clipped_s[:-1])[0, 1] > MAX_SMOOTHNESS:
        return "changes more smoothly than a heart does, unless in slow, paced breathing"
    return ""


def _summed(intervals_s: Floats, flagged: Bools) -> list[Floats]:
    unknown = np.isnan(intervals_s)
    ends_s = np.cumsum(np.where(unknown, np.nanmedian(intervals_s), intervals_s))
    return np.split(np.append(0.0, ends_s), np.flatnonzero(unknown | flagged) + 1)


def _is_held(signed_s: Floats, stamps_s: Floats) -> bool:
    known = ~np.isnan(signed_s)
    if known.sum() < MIN_COMPARED or (np.diff(signed_s[known]) == 0).mean() < 0.5:
        return False
    step_s = np.minimum(np.diff(stamps_s[known]), MAX_SLIP_S).mean()
    return bool(0 < HELD_ROWS * step_s < np.median(np.abs(signed_s[known])))


def _once_a_beat(signed_s: Floats, stamps_s: Floats) -> tuple[Floats, Floats]:
    """A new value is a new beat. Zephyr's straps also turn the sign with each.

    Where the sign stays, equal intervals in a row show only in how long the value is held.
    """
    known = ~np.isnan(signed_s)
    signed_s, stamps_s = signed_s[known], stamps_s[known]
    firsts = np.flatnonzero(np.diff(signed_s, prepend=np.inf))
    intervals_s, starts_s = np.abs(signed_s[firsts]), stamps_s[firsts]
    counts = np.ones(len(firsts), np.int64)
    if (signed_s > 0).all():
        extra = np.rint((np.diff(starts_s) - intervals_s[1:]) / intervals_s[:-1])
        counts[:-1] += np.where((extra > 0) & (extra < 4), extra, 0).astype(np.int64)
    places = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    intervals_s = np.repeat(intervals_s, counts)
    return intervals_s, np.repeat(starts_s, counts) + places * intervals_s


def _stamped(
    source: Source, channel: Channel, intervals_s: Floats, stamps_s: Floats, flagged: Bools
) -> list[Floats]:
    """Intervals give the beats' times, as stamps are often a phone's. Stamps show the dropouts."""
    steps_s = np.diff(stamps_s)
    as_ends = (np.abs(steps_s - intervals_s[1:]) < EXACT_S).sum()
    as_starts = (np.abs(steps_s - intervals_s[:-1]) < EXACT_S).sum()
    exact = max(as_ends, as_starts) > max((steps_s < MAX_SLIP_S).sum() / 2, 1)
    if exact and as_starts > as_ends:
        stamps_s = stamps_s + np.nan_to_num(intervals_s)
    elif 0 <= stamps_s[0] < intervals_s[0] - 0.01:  # so that the first beat isn't before time 0
        stamps_s = stamps_s + intervals_s[0]
    # A beat's own time may come late, after a dropout, and never early. A batch's stamp may.
    early = np.diff(stamps_s) < intervals_s[1:] - MAX_EXACT_SLIP_S
    exact &= early.sum() <= 0.005 * len(early) and not (steps_s < 0).any()
    if not exact:  # a row with no interval is then only a second without a beat
        known = ~np.isnan(intervals_s)
        intervals_s, flagged = intervals_s[known], flagged[known]
        stamps_s = _steadied(intervals_s, stamps_s[known])
        _check_row_a_beat(channel, intervals_s, stamps_s)
    stretches, dropped = _anchored(intervals_s, stamps_s, flagged, exact)
    if dropped:
        _warn(
            source, f"left out {dropped} intervals of {channel.name} that run ahead of their times"
        )
    return stretches


def _steadied(intervals_s: Floats, stamps_s: Floats) -> Floats:
    """Bring back stamps that leave the sum of the intervals only for a batch or so.

    A dropout moves all the later stamps, and a running median keeps such a step.
    """
    if not (np.diff(stamps_s) < 0).any():
        return stamps_s
    sums_s = np.cumsum(intervals_s)
    lateness_s = np.pad(stamps_s - sums_s, BATCH_ROWS, "reflect")
    steady_s: Floats = sums_s + np.median(sliding_window_view(lateness_s, 2 * BATCH_ROWS + 1), 1)
    return steady_s


def _counts_ticks(intervals_s: Floats, stamps_s: Floats) -> bool:
    """Whether the summed intervals gain on the stamps as 1/1024 s taken for ms would."""
    known = ~np.isnan(intervals_s)
    sums_s, stamps_s = np.cumsum(intervals_s[known]), stamps_s[known]
    if len(sums_s) < MIN_COMPARED:
        return False
    # One slope for all the stretches between dropouts.
    breaks = np.abs(np.diff(stamps_s - sums_s, prepend=np.nan)) > MAX_SLIP_S / 2
    stretch = np.cumsum(breaks)
    sizes = np.bincount(stretch)
    x, y = (each - (np.bincount(stretch, each) / sizes)[stretch] for each in (sums_s, stamps_s))
    as_ms, as_ticks = np.std(y - x), np.std(y - x / BLUETOOTH_TICKS)
    slope = (x @ y) / (x @ x)
    return bool(as_ticks < 0.8 * as_ms and abs(slope * BLUETOOTH_TICKS - 1) < 0.008)


def _check_row_a_beat(channel: Channel, intervals_s: Floats, stamps_s: Floats) -> None:
    """Some apps log the newest interval once a second, which repeats some and drops others."""
    steps_s, later_s = np.diff(stamps_s), intervals_s[1:]
    whole = steps_s < np.maximum(MAX_SLIP_S, later_s + 1)
    if whole.sum() > MIN_COMPARED:
        summed_s, stamped_s = later_s[whole].sum(), steps_s[whole].sum()
        ticks = np.ptp(steps_s[whole]) < EXACT_S and np.ptp(later_s[whole]) > 0.01
        in_bursts = 0.9 < later_s.sum() / steps_s.sum() < 1.1
        if ticks or not (in_bursts or 0.9 < summed_s / stamped_s < 1.1):
            raise UserError(
                f"the intervals in {channel.name} add up to {summed_s:.0f} s in {stamped_s:.0f} s"
                " of its times, so its rows aren't one a beat: export every interval, once"
            )


def _anchored(
    intervals_s: Floats, stamps_s: Floats, flagged: Bools, exact: bool
) -> tuple[list[Floats], int]:
    """The unbroken stretches of beats, and how many intervals fitted in none."""
    slips_s = np.abs(np.diff(stamps_s, prepend=np.nan) - intervals_s)
    missed = exact & (slips_s > MAX_EXACT_SLIP_S)
    # Intervals that share a stamp came in one message, and the last of them ends nearest to it.
    sums_s = np.cumsum(np.nan_to_num(intervals_s))
    lasts = np.flatnonzero(np.diff(stamps_s, append=np.inf))
    ends_s = stamps_s - (sums_s[lasts[np.searchsorted(lasts, np.arange(len(sums_s)))]] - sums_s)
    stretches: list[list[float]] = []
    beat_s, dropped = -math.inf, 0
    rows = zip(*(each.tolist() for each in (intervals_s, ends_s, missed, flagged)), strict=True)
    for interval_s, end_s, is_after_gap, is_flagged in rows:
        if abs(beat_s + interval_s - end_s) < MAX_SLIP_S and not is_after_gap:
            beat_s += interval_s
            if is_flagged:
                stretches.append([])
            stretches[-1].append(beat_s)
        elif fresh := [t for t in (end_s - interval_s, end_s) if t > beat_s + 2 * _AFTER_S]:
            stretches.append(fresh[-1:] if is_flagged else fresh)
            beat_s = end_s
        else:
            dropped += 1
    return [np.array(stretch) for stretch in stretches], dropped


def _add(source: Source, stretches: list[Floats]) -> None:
    for stretch in stretches:
        for times_s in np.split(stretch, np.flatnonzero(np.diff(stretch) > MAX_PAUSE_S) + 1):
            source.add(BEAT_TIMES, list(_records(times_s)))


def _records(times_s: Floats) -> Iterator[BeatTimes]:
    """Stretches that abut, so that no gap is seen between them."""
    edges_s = np.append(times_s[::RECORD_BEATS], times_s[-1:] + _AFTER_S).tolist()
    for number, (start_s, until_s) in enumerate(pairwise(edges_s)):
        beats_s = times_s[number * RECORD_BEATS : (number + 1) * RECORD_BEATS]
        yield BeatTimes(start_s, until_s, beats_s - start_s)
