"""The recordings that training draws on, as loops at one rate."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
import sleepecg
import wfdb
from scipy.signal import filtfilt, iirnotch, resample_poly
from training.beats import split
from wfdb.processing import xqrs_detect

from ecg_common.arrays import Floats, Ints
from wheelbeat.evaluation.beat_labels import BEAT_SYMBOLS

RATE_HZ = 360
MAINS_HZ = 50  # where ECG-ID was recorded
FEWEST_BEATS = 10
AGREEMENT_S = 0.06
CUT_BEFORE_BEAT = round(0.25 * RATE_HZ)


class Loop(NamedTuple):
    """Labelled ECG whose end joins its start."""

    leads: Floats  # (lead, sample)
    beats: Ints


class Sources(NamedTuple):
    clinical: list[Loop]  # labelled by cardiologists
    arms: list[Loop]  # lead I, labelled by program
    noise: dict[str, Floats]  # (channel, sample)


def load(data: Path) -> Sources:
    clinical = [loop for path in split.mitdb(data, held_out=False) for loop in _annotated(path)]
    paths = split.lead_one(data, held_out=False) + split.handheld(data, "normal", held_out=False)
    arms = [loop for path in paths for loop in _agreed(path)]
    noise = {
        name: _read(data / "noise" / name)[:, : split.NOISE_SPLIT_S * RATE_HZ]
        for name in ("em", "ma", "bw")
    }
    return Sources(clinical, arms, noise)


def _read(path: Path) -> Floats:
    record = wfdb.rdrecord(str(path.with_suffix("")))
    ratio = Fraction(RATE_HZ, round(record.fs))
    leads = np.nan_to_num(record.p_signal.T - np.nanmedian(record.p_signal, axis=0)[:, None])
    return np.ascontiguousarray(resample_poly(leads, ratio.numerator, ratio.denominator, axis=1))


def _loop(leads: Floats, beats: Ints) -> Iterator[Loop]:
    """Cut from just before the second beat to just before the last, and level the ends."""
    if len(beats) >= FEWEST_BEATS:
        start, end = beats[1] - CUT_BEFORE_BEAT, beats[-1] - CUT_BEFORE_BEAT
        tilt = np.linspace(leads[:, start], leads[:, end], end - start).T
        yield Loop(leads[:, start:end] - tilt, beats[1:-1] - start)


def _annotated(path: Path) -> Iterator[Loop]:
    """Yield the stretches between episodes of flutter."""
    labels = wfdb.rdann(str(path.with_suffix("")), "atr")
    leads = _read(path)
    is_beat = np.isin(labels.symbol, BEAT_SYMBOLS)
    stretch = np.cumsum(np.isin(labels.symbol, ["[", "]"]))
    for number in range(0, stretch[-1] + 1, 2):
        yield from _loop(leads, labels.sample[is_beat & (stretch == number)])


def _agreed(path: Path) -> Iterator[Loop]:
    """Yield the longest steady stretch on which XQRS and SleepECG find the same beats."""
    # Without its hum, which stretching would move to frequencies that no mains has.
    leads = filtfilt(*iirnotch(MAINS_HZ, 10, RATE_HZ), _read(path)[:1])
    ours = sleepecg.detect_heartbeats(leads[0], RATE_HZ)
    theirs = xqrs_detect(leads[0], RATE_HZ, verbose=False)
    if min(len(ours), len(theirs)) < FEWEST_BEATS:
        return
    distance = np.abs(ours[:, None] - theirs)
    close = distance.min(axis=1) < AGREEMENT_S * RATE_HZ
    intervals = np.diff(ours)
    good = close[1:] & close[:-1] & (np.diff(distance.argmin(axis=1)) == 1)
    good &= np.abs(intervals / np.median(intervals) - 1) < 0.25
    yield from _loop(leads, max(np.split(ours, np.flatnonzero(~good) + 1), key=len))
