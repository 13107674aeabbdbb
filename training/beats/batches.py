"""Batches of examples, and the candidates that the first network finds in them."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from training.beats.examples import FRAMES, Example, example
from training.beats.sources import Sources

from ecg_common.arrays import Bools, Floats, Ints
from ecg_common.buffers import Rows
from ecg_processing.heart.detectors.neural import candidates
from ecg_processing.heart.detectors.neural.evidence import Candidates
from ecg_processing.heart.detectors.neural.frames import PATCH, frame_end_s
from ecg_processing.heart.detectors.neural.slope import SLOPE_RATE_HZ

BATCH = 16
FRESH = 6  # new examples a step, so each is seen nearly three times
POOL = 4000
ROW = 112  # candidates; several examples share a row, so that little of it is padding
APART_S = 100.0  # between the examples of a row, so that none remembers another
MARGIN = 64  # slope samples before each example
# A candidate is wholly right within the first of these from an R peak, and wrong past the second.
RIGHT_S, WRONG_S = 0.06, 0.12
# Likewise for how much further off it is than the best, which it would otherwise shut out.
OUTDONE_S = (0.015, 0.04)
# A paced or notched complex has two peaks. Either will do, if the first network is sure of it.
STRONG_CHANCE = (0.1, 0.3)
SAME_COMPLEX_S = (0.12, 0.145)
# The first seconds are more of a short record, or of a short grip, than of an example.
START_S, START_WEIGHT = 2.5, 2.0


class Batch(NamedTuple):
    """The fields of Example, stacked."""

    frames: Rows
    slope: Rows
    peaks_s: Floats  # of all examples, APART_S apart
    is_peak: Rows
    age_s: Rows
    sharpness: Rows


class Found(NamedTuple):
    """The candidates of a batch, in rows."""

    candidates: Candidates
    examples: Ints
    frames: Ints
    times_s: Floats
    weights: Rows  # in the loss; padding has none
    truth: Rows


def stack(examples: Sequence[Example], signs: Floats) -> Batch:
    """Stack the examples, each with the polarity of its sign."""
    frames, slopes, peaks_s, *targets = zip(*examples, strict=True)
    turned = np.stack(frames)
    turned[signs < 0, :, :PATCH] *= -1
    slope = np.pad(np.stack(slopes) * signs[:, None], ((0, 0), (MARGIN, 0)))
    joined_s = np.concatenate([times_s + i * APART_S for i, times_s in enumerate(peaks_s)])
    return Batch(turned, slope, joined_s, *map(np.stack, targets))


def batches(rng: Generator, sources: Sources) -> Iterator[Batch]:
    """Draw from a pool of recent examples."""
    pool: deque[Example] = deque((example(rng, sources) for _ in range(10 * BATCH)), POOL)
    while True:
        pool.extend(example(rng, sources) for _ in range(FRESH))
        chosen = [pool[i] for i in rng.choice(len(pool), BATCH, replace=False)]
        yield stack(chosen, rng.choice((-1.0, 1.0), BATCH))


def find(batch: Batch, chances: Rows, ages_s: Rows) -> Found:
    """Pick the candidates as the detector does."""
    ripe = candidates.is_ripe(chances, ages_s)
    ripe[:, 1:] &= ~ripe[:, :-1]
    places, real = _pack([np.flatnonzero(row)[:ROW] + i * FRAMES for i, row in enumerate(ripe)])
    examples, frames = np.divmod(places, FRAMES)
    ages_s = np.clip(ages_s[examples, frames], candidates.RIPE_S, candidates.OLDEST_PEAK_S)
    times_s = frame_end_s(frames) - ages_s
    positions = times_s * SLOPE_RATE_HZ + MARGIN + examples * batch.slope.shape[1]
    waves, log_sizes = candidates.cut_waves(batch.slope.ravel(), positions)

    weights = (real * np.where(times_s < START_S, START_WEIGHT, 1)).astype(np.float32)
    times_s += examples * APART_S
    peaks_s = batch.peaks_s
    nearest = np.searchsorted((peaks_s[1:] + peaks_s[:-1]) / 2, times_s)
    misses_s = np.where(real, np.abs(times_s - peaks_s[nearest]), APART_S)
    least_s = np.full(len(peaks_s), APART_S)
    np.minimum.at(least_s, nearest, misses_s)
    exact = np.interp(misses_s, (RIGHT_S, WRONG_S), (1, 0))
    exact *= np.interp(misses_s - least_s[nearest], OUTDONE_S, (1, 0))
    strength = np.interp(chances[examples, frames], STRONG_CHANCE, (0, 1))
    truth = exact + strength * (np.interp(misses_s, SAME_COMPLEX_S, (1, 0)) - exact)
    padded_s = np.where(real, times_s, APART_S * (len(ripe) + np.arange(ROW)))
    found = Candidates(candidates.Lags(padded_s, ROW), waves, log_sizes)
    return Found(found, examples, frames, times_s, weights, truth.astype(np.float32))


def _pack(places: Sequence[Ints]) -> tuple[Ints, Bools]:
    """Put each example's candidates in the first row that has room for them."""
    rows: list[list[int]] = [[]]
    for own in places:
        if all(len(row) + len(own) > ROW for row in rows):
            rows.append([])
        next(row for row in rows if len(row) + len(own) <= ROW).extend(own.tolist())
    packed = np.array([row + [-1] * (ROW - len(row)) for row in rows])
    return np.maximum(packed, 0), packed >= 0
