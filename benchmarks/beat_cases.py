"""The labelled recordings that beat detectors are scored on, all left out of training."""

import os
import sys
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from scipy.signal import resample_poly
from training.beats import split

from benchmarks.beat_artefacts import bit_errors, knocks
from ecg_common.arrays import Floats
from wheelbeat.evaluation.beat_labels import labelled_span_only, read_reference
from wheelbeat.evaluation.beat_scores import Reference

QRS_REACH_S = 0.05
NOISE_STAGGER_S = 47  # each record meets the noise at another place
RUNNER_BEATS = 600
STEPS_HZ = 2.75
NOISE_RATE_HZ = 360
SHORT_S = 10
SHORT_RECORDS = 30  # from each long one
SHORT_SNR_DB = (0.0, 12.0)
KNOCKING_S = 60  # after which another source takes over
KNOCK_HEIGHTS = (0.5, 2.0)  # over the QRS's


class Case(NamedTuple):
    name: str
    lead: Floats
    rate_hz: float
    reference: Reference


def data_folder() -> Path:
    folder = os.environ.get("WHEELBEAT_DATA", "")
    if not (Path(folder) / "mitdb").is_dir():
        sys.exit("WHEELBEAT_DATA must name the folder that holds mitdb, noise and lead_one")
    return Path(folder)


def read_case(header: Path, channel: int = 0, annotator: str = "atr") -> Case:
    record = wfdb.rdrecord(str(header.with_suffix("")), channels=[channel])
    return Case(header.stem, record.p_signal[:, 0], record.fs, read_reference(header, annotator))


def held_out_noise(data: Path, name: str) -> Floats:
    """Return both channels' last minutes as one loop, with no step where they join."""
    record = wfdb.rdrecord(str(data / "noise" / name))
    channels = record.p_signal[round(split.NOISE_SPLIT_S * record.fs) :]
    return np.ravel((channels - np.linspace(channels[0], channels[-1], len(channels))).T)


def qrs_height(case: Case) -> float:
    """The median complex's height from peak to peak."""
    reach = round(QRS_REACH_S * case.rate_hz)
    around = np.round(case.reference.times_s * case.rate_hz).astype(int)[:, None]
    complexes = case.lead.take(around + np.arange(-reach, reach + 1), mode="clip")
    return float(np.median(np.ptp(complexes, axis=1)))


def with_noise(case: Case, noise: Floats, snr_db: float) -> Case:
    """Add noise throughout, at an SNR as PhysioNet's `nst` defines it."""
    rate, signal_power = round(case.rate_hz), qrs_height(case) ** 2 / 8
    noise_power = noise[: len(noise) // rate * rate].reshape(-1, rate).var(axis=1).mean()
    gain = np.sqrt(signal_power / noise_power / 10 ** (snr_db / 10))
    return case._replace(lead=case.lead + gain * np.resize(noise, len(case.lead)))


def mitdb(data: Path, noise: str | None = None, snr_db: float = 0.0) -> Iterator[Case]:
    for number, header in enumerate(split.mitdb(data, held_out=True)):
        case = read_case(header)
        if noise:
            shift = round(number * NOISE_STAGGER_S * case.rate_hz)
            case = with_noise(case, np.roll(held_out_noise(data, noise), shift), snr_db)
        yield case


def lead_one(data: Path) -> Iterator[Case]:
    for header in split.lead_one(data, held_out=True):
        case = read_case(header)
        name = f"{header.parent.name}/{case.name}"
        yield case._replace(name=name, reference=labelled_span_only(case.reference))


def ludb(data: Path, channels: int = 1, part: split.Part = "held out") -> Iterator[Case]:
    """The first of the twelve leads, by lead I's labels. The first and last beats have none."""
    for header in split.ludb(data, part):
        for channel in range(channels):
            case = read_case(header, channel, "i")
            yield case._replace(reference=labelled_span_only(case.reference))


def qtdb(data: Path, part: split.Part = "held out") -> Iterator[Case]:
    for header in split.qtdb(data, part):
        case = read_case(header)
        yield case._replace(reference=labelled_span_only(case.reference))


def short_and_noisy(data: Path) -> Iterator[Case]:
    """Ten seconds at a time of the QT Database, each in its own mixture of the recorded noises."""
    rng = np.random.default_rng(0)
    noises = np.array([held_out_noise(data, name) for name in ("em", "ma")])
    noises /= noises.std(axis=1, keepdims=True)
    for case in qtdb(data):
        ratio = Fraction(round(case.rate_hz), NOISE_RATE_HZ)
        own_rate = resample_poly(noises, ratio.numerator, ratio.denominator, axis=1)
        size = round(SHORT_S * case.rate_hz)
        for start in rng.integers(size, len(case.lead) - 2 * size, SHORT_RECORDS).tolist():
            first = rng.integers(own_rate.shape[1] - size)
            noise = rng.standard_normal(2) @ own_rate[:, first : first + size]
            yield with_noise(excerpt(case, start, size), noise, rng.uniform(*SHORT_SNR_DB))


def excerpt(case: Case, start: int, size: int) -> Case:
    times_s = case.reference.times_s - start / case.rate_hz
    inside = (times_s >= 0) & (times_s < size / case.rate_hz)
    reference = Reference(times_s[inside], case.reference.normal[inside])
    return case._replace(lead=case.lead[start : start + size], reference=reference)


def knocked(data: Path) -> Iterator[Case]:
    """MIT-BIH with simulated knocks, of another pitch, pace and height in each minute."""
    rng = np.random.default_rng(0)
    for case in mitdb(data):
        size = round(KNOCKING_S * case.rate_hz)
        heights = qrs_height(case) * rng.uniform(*KNOCK_HEIGHTS, len(case.lead) // size + 1)
        noise = np.concatenate([height * knocks(rng, size, case.rate_hz) for height in heights])
        yield case._replace(lead=case.lead + noise[: len(case.lead)])


def garbled(data: Path) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    for case in mitdb(data):
        yield case._replace(lead=bit_errors(rng, case.lead, case.rate_hz))


def runners(data: Path) -> Iterator[Case]:
    """A simulation: the lead upside down, hurried to 130-185 beats/min, with footsteps and motion.

    Each complex keeps its width; the rest of the cycle shrinks.
    """
    motion = held_out_noise(data, "em")
    rng = np.random.default_rng(0)
    for header in split.mitdb(data, held_out=True):
        case = read_case(header)
        old_s = case.reference.times_s[1 : RUNNER_BEATS + 1]
        intervals_s = 60 / np.linspace(130, 185, len(old_s)) * rng.normal(1, 0.01, len(old_s))
        new_s = np.cumsum(intervals_s)
        edges = np.array([-1.4, 1.4]) * QRS_REACH_S
        times_s = np.arange(0, new_s[-1] + edges[1], 1 / case.rate_hz)
        new_knots_s, old_knots_s = (np.ravel(s[:, None] + edges) for s in (new_s, old_s))
        at_s = np.interp(times_s, new_knots_s, old_knots_s)
        lead = -np.interp(at_s * case.rate_hz, np.arange(len(case.lead)), case.lead)
        runner = Case(case.name, lead, case.rate_hz, Reference(new_s, np.ones(len(new_s), bool)))
        phase = 2 * np.pi * STEPS_HZ * times_s
        steps = np.sum([np.sin(n * phase + rng.uniform(0, 7)) / n for n in (1, 2, 3, 4)], axis=0)
        yield with_noise(with_noise(runner, steps, 3), rng.choice((-1, 1)) * motion, 12)


CONDITIONS: dict[str, Callable[[Path], Iterator[Case]]] = {
    "clean": mitdb,
    "motion 6 dB": partial(mitdb, noise="em", snr_db=6),
    "motion 0 dB": partial(mitdb, noise="em", snr_db=0),
    "muscle 0 dB": partial(mitdb, noise="ma", snr_db=0),
    "lead I": lead_one,
    "runner": runners,
    "LUDB lead I": ludb,
    "LUDB 12 leads": partial(ludb, channels=12),
    "QT Database": qtdb,
    "short, noisy": short_and_noisy,
    "knocks": knocked,
    "wild samples": garbled,
}
