"""One IMU from files that each hold some of its axes, on their own sample times."""

from typing import cast

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import ImuSamples
from ecg_common.topics import IMU
from ecg_recording.runs.signals import ACCEL, GYRO
from ecg_recording.runs.source import Source

AXES = (*ACCEL, *GYRO)
MAX_BRIDGED_S = 1.1  # judged: just over the step of the slowest IMU that is read
RECORD_ROWS = 20_000


def imu_axes(source: Source) -> set[str]:
    """A bag's messages have every axis."""
    return source.origins.keys() & set(AXES) or set(AXES)


def join_imu_files(sources: list[Source]) -> None:
    """Move all the axes into one of the files' records."""
    partial = [s for s in sources if IMU in s.streams and imu_axes(s) != set(AXES)]
    if len({frozenset(imu_axes(source)) for source in partial}) < 2:
        return
    by_axes: dict[frozenset[str], list[Floats]] = {}
    for source in sorted(partial, key=lambda each: each.start_s):
        by_axes.setdefault(frozenset(imu_axes(source)), []).append(_imu_rows(source))
    # The fastest sensor gives the times, so that no bump is smoothed away.
    parts = sorted(map(np.vstack, by_axes.values()), key=len, reverse=True)
    rows = parts[0]
    for part in parts[1:]:
        rows = joined_axes(rows, part)
    host, *others = sorted(partial, key=lambda source: min(imu_axes(source)))
    for source in others:
        del source.streams[IMU]
    _set_imu_rows(host, rows)


def _imu_rows(source: Source) -> Floats:
    """Time on the run's clock, and the six axes."""
    records = [cast(ImuSamples, record) for _, record in source.streams[IMU]]
    return np.vstack(
        [
            np.column_stack((each.times_s + source.shift_s, each.accel, each.gyro))
            for each in records
        ]
    )


def _set_imu_rows(source: Source, rows: Floats) -> None:
    del source.streams[IMU]
    for start in range(0, len(rows), RECORD_ROWS):
        part = rows[start : start + RECORD_ROWS]
        times_s = part[:, 0] - source.shift_s
        accel, gyro = part[:, 1:4].copy(), part[:, 4:].copy()
        source.add(IMU, [ImuSamples(float(times_s[0]), times_s, accel, gyro)])


def _resampled(rows: Floats, times_s: Floats) -> Floats:
    """The axes at other times, and NaN where the rows have a gap."""
    later = np.searchsorted(rows[:, 0], times_s).clip(0, len(rows) - 1)
    earlier = (later - 1).clip(0)
    outside_s = np.maximum(rows[0, 0] - times_s, times_s - rows[-1, 0])
    usual_step_s = np.median(np.diff(rows[:, 0])) if len(rows) > 1 else 0.0
    known = (rows[later, 0] - rows[earlier, 0] <= MAX_BRIDGED_S) & (outside_s <= usual_step_s)
    values = np.column_stack([np.interp(times_s, rows[:, 0], axis) for axis in rows[:, 1:].T])
    return np.where(known[:, None], values, np.nan)


def joined_axes(rows: Floats, other: Floats) -> Floats:
    """The other sensor's axes on these rows, and its own rows where these have a gap."""
    alone = np.isnan(_resampled(rows, other[:, 0])).all(axis=1)
    values = np.where(np.isnan(rows[:, 1:]), _resampled(other, rows[:, 0]), rows[:, 1:])
    both = np.vstack((np.column_stack((rows[:, 0], values)), other[alone]))
    ordered: Floats = both[np.unique(both[:, 0], return_index=True)[1]]
    return ordered
