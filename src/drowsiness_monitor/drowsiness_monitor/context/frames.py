"""Evenly spaced frames, in which NaN means unknown, and the operations on them."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecg_common.arrays import Bools, Floats
from ecg_common.records import Side

# Real or complex: a vector on the ground is east + i north.
Values = NDArray[Any]

FRAME_HZ = 10
# Labels are decided every HOP_S, from the WINDOW_S before.
HOP_S = 10
WINDOW_S = 30
FRAMES = WINDOW_S * FRAME_HZ


class Stretch(NamedTuple):
    """Frames from `start` up to `end`."""

    start: int
    end: int
    side: Side = Side.UNKNOWN


def frames_in(seconds: float) -> int:
    """The number of frames in that many seconds."""
    return round(seconds * FRAME_HZ)


def runs(mask: Bools) -> list[Stretch]:
    """The stretches in which the mask is true."""
    padded = np.concatenate(([False], mask, [False]))
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return [Stretch(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True)]


def joined(stretches: list[Stretch], gap: int) -> list[Stretch]:
    """The stretches, with those that are less than `gap` frames apart made one."""
    result: list[Stretch] = []
    for stretch in sorted(stretches):
        if result and stretch.start - result[-1].end < gap:
            result[-1] = result[-1]._replace(end=max(stretch.end, result[-1].end))
        else:
            result.append(stretch)
    return result


def bridged(values: Values) -> Values:
    """With a straight line through each unknown stretch, and the ends held."""
    known = (values == values).nonzero()[0]
    if len(known) in (0, len(values)):
        return values
    result: Values = np.interp(np.arange(len(values)), known, values[known])
    return result


def smoothed(values: Values, width: int) -> Values:
    """The mean of the known frames around each known one. An even width is made odd."""
    kernel, counts = _box(width | 1, len(values))
    unknown = np.isnan(values)
    if not unknown.any():
        means: Values = np.correlate(values, kernel, "same") / counts
        return means
    sums = np.correlate(np.where(unknown, 0, values), kernel, "same")
    counts = np.maximum(np.correlate(1.0 - unknown, kernel, "same"), 1)
    return np.where(unknown, values, sums / counts)


@cache
def _box(width: int, length: int) -> tuple[Floats, Floats]:
    """A kernel of ones, and how much of it lies within the frames."""
    kernel = np.ones(width)
    return kernel, np.correlate(np.ones(length), kernel, "same")


def each_second(values: Values) -> Values:
    """The mean of each second's frames."""
    means: Values = values.reshape(-1, FRAME_HZ).sum(axis=1) / FRAME_HZ
    return means


def quantile(values: Floats, share: float) -> float:
    """Of the known values. NumPy's own takes twenty times as long on so few."""
    known = values[values == values]
    known.sort()
    return float(known[int(share * len(known))]) if len(known) else math.nan
