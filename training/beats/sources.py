"""The recordings that training draws on, as loops at one rate."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
import sleepecg
import wfdb
from numpy.typing import NDArray
from scipy.signal import filtfilt, iirnotch, resample_poly
from training.beats import split
from wfdb.processing import xqrs_detect

from ecg_common.arrays import Floats, Ints
from wheelbeat.evaluation.beat_labels import BEAT_SYMBOLS

RATE_HZ = 360
MAINS_HZ = 50  # where ECG-ID was recorded
FEWEST_BEATS = 10  # for two programs' agreement to count
FEWEST_IN_LOOP = 5
RACING_INTERVAL_S = 0.55
AGREEMENT_S = 0.06
CUT_BEFORE_BEAT = round(0.25 * RATE_HZ)


class Loop(NamedTuple):
    """Labelled ECG whose end joins its start."""

    leads: Floats  # (lead, sample)
    beats: Ints


class Sources(NamedTuple):
    holter: list[Loop]  # MIT-BIH: two leads, rich in arrhythmia
    varied: list[Loop]  # QT Database: two leads, rich in shapes
    resting: list[Loop]  # LUDB: twelve leads
    paced: list[Loop]  # those of them with a pacemaker
    arms: list[Loop]  # lead I, labelled by program
    racing: list[Loop]  # runs of ventricular tachycardia
    noise: dict[str, Floats]  # (channel, sample)


def load(data: Path) -> Sources:
    records = split.mitdb(data, held_out=False)
    arms = split.lead_one(data, held_out=False) + split.handheld(data, "normal", held_out=False)
    paced = [path for path in split.ludb(data, "training") if "pacing" in path.read_text()]
    return Sources(
        [loop for path in records for loop in _annotated(path)],
        *_clinical(data, "training"),
        [loop for path in paced for loop in _annotated(path, "ii")],
        [loop for path in arms for loop in _agreed(path)],
        [loop for path in records for loop in _tachycardias(path)],
        _noise(data),
    )


def _clinical(data: Path, part: split.Part) -> tuple[list[Loop], list[Loop]]:
    return (
        [loop for path in split.qtdb(data, part) for loop in _annotated(path)],
        [loop for path in split.ludb(data, part) for loop in _annotated(path, "ii")],
    )


def _noise(data: Path) -> dict[str, Floats]:
    end = split.NOISE_SPLIT_S * RATE_HZ
    return {name: _read(data / "noise" / name)[:, :end] for name in ("em", "ma", "bw")}


def _read(path: Path) -> Floats:
    record = wfdb.rdrecord(str(path.with_suffix("")))
    ratio = Fraction(RATE_HZ, round(record.fs))
    leads = np.nan_to_num(record.p_signal.T - np.nanmedian(record.p_signal, axis=0)[:, None])
    return np.ascontiguousarray(resample_poly(leads, ratio.numerator, ratio.denominator, axis=1))


def _loop(leads: Floats, beats: Ints) -> Iterator[Loop]:
    """Cut from just before the second beat to just before the last, and level the ends."""
    if len(beats) >= FEWEST_IN_LOOP:
        before = min(CUT_BEFORE_BEAT, (beats[1] - beats[0]) // 2, (beats[-1] - beats[-2]) // 2)
        start, end = beats[1] - before, beats[-1] - before
        tilt = np.linspace(leads[:, start], leads[:, end], end - start).T
        yield Loop(leads[:, start:end] - tilt, beats[1:-1] - start)


def _labels(path: Path, annotator: str = "atr") -> tuple[Ints, NDArray[np.str_]]:
    labels = wfdb.rdann(str(path.with_suffix("")), annotator)
    return np.round(labels.sample * RATE_HZ / labels.fs).astype(int), np.array(labels.symbol)


def _annotated(path: Path, annotator: str = "atr") -> Iterator[Loop]:
    """Yield the stretches between episodes of flutter."""
    samples, symbols = _labels(path, annotator)
    leads = _read(path)
    is_beat = np.isin(symbols, BEAT_SYMBOLS) & (samples < leads.shape[1])
    stretch = np.cumsum(np.isin(symbols, ["[", "]"]))
    for number in range(0, stretch[-1] + 1, 2):
        yield from _loop(leads, samples[is_beat & (stretch == number)])


def _tachycardias(path: Path) -> Iterator[Loop]:
    """Yield each fast run of ventricular beats."""
    samples, symbols = _labels(path)
    leads = _read(path)
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    beats, ventricular = samples[is_beat], symbols[is_beat] == "V"
    for run in np.split(beats, np.flatnonzero(~ventricular)):
        if len(run) > FEWEST_IN_LOOP and np.diff(run[1:]).max() < RACING_INTERVAL_S * RATE_HZ:
            yield from _loop(leads, run[1:])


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
