"""Simulated artefacts of a car, drawn more plainly than training's and by other code."""

import numpy as np
from numpy.random import Generator

from ecg_common.arrays import Floats

KNOCK_HZ = (12.0, 30.0)
KNOCK_DECAY_S = (0.02, 0.08)
KNOCK_PERIOD_S = (0.45, 1.5)  # an indicator, road joints, a wiper
WILD_PER_S = 3.0
CONVERTER_BITS = 12


def knocks(rng: Generator, count: int, rate_hz: float) -> Floats:
    """One source of ringing knocks, of height one, for `count` samples."""
    since_s = np.arange(round(0.5 * rate_hz)) / rate_hz
    ringing = np.sin(2 * np.pi * rng.uniform(*KNOCK_HZ) * since_s)
    ringing *= np.exp(-since_s / rng.uniform(*KNOCK_DECAY_S))
    period = rng.uniform(*KNOCK_PERIOD_S) * rate_hz
    starts = np.cumsum(period * rng.normal(1, rng.uniform(0, 0.03), int(count / period) + 2))
    strikes = np.zeros(count)
    strikes[starts[starts < count].astype(int)] = 1 / np.abs(ringing).max()
    return np.asarray(np.convolve(strikes, ringing)[:count], np.float64)


def bit_errors(rng: Generator, lead: Floats, rate_hz: float) -> Floats:
    """Flip one bit in some samples of a converter whose range is four times the lead's."""
    step = 4 * np.ptp(lead) / 2**CONVERTER_BITS
    counts = np.round((lead - np.median(lead)) / step).astype(int) + 2 ** (CONVERTER_BITS - 1)
    hit = np.flatnonzero(rng.random(len(lead)) < WILD_PER_S / rate_hz)
    counts[hit] ^= 2 ** rng.integers(CONVERTER_BITS - 5, CONVERTER_BITS, len(hit))
    spoilt: Floats = counts * step
    return spoilt
