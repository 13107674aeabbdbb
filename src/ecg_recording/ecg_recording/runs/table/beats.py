"""Lists of beat times, or of the intervals between beats."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_common.records import BeatTimes
from ecg_common.topics import BEAT_TIMES
from ecg_recording.runs.channels import Channel
from ecg_recording.runs.names import INTERVAL, TIME
from ecg_recording.runs.source import Source

USUAL_INTERVAL_S = (0.25, 2.5)
BEAT_RATES_HZ = (1 / USUAL_INTERVAL_S[1], 1 / USUAL_INTERVAL_S[0])
MAX_BEATS = 5_000_000
MAX_PAUSE_S = 30.0  # with no beat for longer, the device wasn't recording
MAX_SLIP_S = 2.5  # between a strap's summed intervals and their stamps, before it is a dropout
RECORD_BEATS = 60
_AFTER_S = 1e-3  # a stretch holds the beats before its end


def add_beat_times(source: Source, channel: Channel, times_s: Floats) -> None:
    times_s = np.unique(times_s)
    usual_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 1.0
    if not USUAL_INTERVAL_S[0] <= usual_s <= USUAL_INTERVAL_S[1]:
        raise UserError(
            f"the beats in {channel.name} are about {usual_s:.4g} s apart: give --time-unit"
        )
    _add(source, [times_s])


def add_intervals(
    source: Source, channel: Channel, values: Floats, stamps_s: Floats | None
) -> None:
    """Without stamps the first beat is at 0. An empty or zero interval is a gap."""
    known = (values > 0) & (values < 1e12)
    if not known.any():
        raise UserError(f"{channel.name} holds no intervals")
    intervals_s = np.where(known, values, np.nan) * _unit_s(source, channel, values[known])
    if stamps_s is None:
        usual_s = np.nanmedian(intervals_s)
        ends_s = np.append(0.0, np.cumsum(np.where(known, intervals_s, usual_s)))
        stretches = np.split(ends_s, np.flatnonzero(~known) + 1)
    else:
        intervals_s[intervals_s > MAX_PAUSE_S] = np.nan
        _check_row_a_beat(channel, intervals_s, stamps_s)
        stretches = _anchored(intervals_s, stamps_s)
    if gaps := sum(map(bool, map(len, stretches))) - 1:
        source.warn(f"{channel.name} has {gaps} gap{'s' * (gaps > 1)}")
    _add(source, stretches)


def _check_row_a_beat(channel: Channel, intervals_s: Floats, stamps_s: Floats) -> None:
    """Some apps log the newest interval once a second, which repeats some and drops others."""
    steps_s, later_s = np.diff(stamps_s), intervals_s[1:]
    whole = (steps_s < MAX_SLIP_S) & ~np.isnan(later_s)
    if whole.sum() > 20:
        ticks = np.ptp(steps_s[whole]) < 0.002 and np.ptp(later_s[whole]) > 0.01
        if ticks or not 0.9 < later_s[whole].sum() / steps_s[whole].sum() < 1.1:
            raise UserError(
                f"the intervals in {channel.name} don't add up to its times, so its rows aren't one"
                f" a beat; if they are, --column {TIME}=none leaves the times out"
            )


def _unit_s(source: Source, channel: Channel, values: Floats) -> float:
    usual, stated = float(np.median(values)), channel.label.stated_unit()
    units = {stated: channel.factor(INTERVAL)} if stated else {"s": 1.0, "ms": 1e-3}
    for unit, unit_s in units.items():
        if USUAL_INTERVAL_S[0] <= usual * unit_s <= USUAL_INTERVAL_S[1]:
            if not stated:
                source.warn(f"{channel.name} has no unit: took it as {unit}, the only one possible")
            return unit_s
    raise UserError(
        f"{channel.name} is about {usual:.4g} {stated or 's or ms'}, which is no beat interval;"
        f" --column {INTERVAL}=none leaves it out"
    )


def _anchored(intervals_s: Floats, stamps_s: Floats) -> list[Floats]:
    """Intervals give the beats' times, as stamps are often a phone's. Stamps show the dropouts."""
    steps_s = np.diff(stamps_s)
    as_ends = (np.abs(steps_s - intervals_s[1:]) < 0.002).sum()
    as_starts = (np.abs(steps_s - intervals_s[:-1]) < 0.002).sum()
    if as_starts > max(as_ends, len(steps_s) / 2) or stamps_s[0] < intervals_s[0] - 0.01:
        stamps_s = stamps_s + np.nan_to_num(intervals_s)
    stretches: list[list[float]] = []
    beat_s = -math.inf
    for interval_s, stamp_s in zip(intervals_s.tolist(), stamps_s.tolist(), strict=True):
        if abs(beat_s + interval_s - stamp_s) < MAX_SLIP_S:
            stretches[-1].append(beat_s := beat_s + interval_s)
        elif fresh := [t for t in (stamp_s - interval_s, stamp_s) if t > beat_s + 2 * _AFTER_S]:
            stretches.append(fresh)
            beat_s = stamp_s
    return [np.array(stretch) for stretch in stretches]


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
