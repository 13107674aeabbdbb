"""The labelled recordings that beat detectors are scored on, all left out of training."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from training.beats import split

from ecg_common.arrays import Floats
from ecg_tools.evaluation.beat_labels import labelled_span_only, read_reference
from ecg_tools.evaluation.beat_scores import Reference

QRS_REACH_S = 0.05
NOISE_STAGGER_S = 47  # each record meets the noise at another place


class Case(NamedTuple):
    name: str
    lead: Floats
    rate_hz: float
    reference: Reference


def read_case(header: Path) -> Case:
    record = wfdb.rdrecord(str(header.with_suffix("")), channels=[0])
    return Case(header.stem, record.p_signal[:, 0], record.fs, read_reference(header))


def held_out_noise(data: Path, name: str) -> Floats:
    """Return both channels' last minutes as one loop, with no step where they join."""
    record = wfdb.rdrecord(str(data / "noise" / name))
    channels = record.p_signal[round(split.NOISE_SPLIT_S * record.fs) :]
    return np.ravel((channels - np.linspace(channels[0], channels[-1], len(channels))).T)


def with_noise(case: Case, noise: Floats, snr_db: float) -> Case:
    """Add noise throughout, at an SNR as PhysioNet's `nst` defines it."""
    rate, reach = round(case.rate_hz), round(QRS_REACH_S * case.rate_hz)
    around = np.round(case.reference.times_s * rate).astype(int)[:, None]
    complexes = case.lead.take(around + np.arange(-reach, reach + 1), mode="clip")
    signal_power = np.median(np.ptp(complexes, axis=1)) ** 2 / 8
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


CONDITIONS: dict[str, Callable[[Path], Iterator[Case]]] = {
    "clean": mitdb,
    "motion 6 dB": partial(mitdb, noise="em", snr_db=6),
    "motion 0 dB": partial(mitdb, noise="em", snr_db=0),
    "muscle 0 dB": partial(mitdb, noise="ma", snr_db=0),
    "lead I": lead_one,
}
