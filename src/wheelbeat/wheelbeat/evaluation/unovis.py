"""Scoring beats on the capacitive seat ECG of UnoViS auto2012 (RWTH Aachen).

The layout is as other programs read it; the real file has not been seen.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ecg_common.errors import UserError
from ecg_processing.heart.settings import HeartSettings
from ecg_recording.runs import RunOptions
from ecg_recording.runs.arrays import run_from_arrays
from wheelbeat.evaluation.beat_report import RecordScore
from wheelbeat.evaluation.beat_scores import Reference
from wheelbeat.evaluation.beats import score_run

SEAT_CHANNELS = ("1", "2", "3")
REFERENCE_INDEX = 3
MAX_BYTES = 4_000_000_000  # the whole file is held in memory
_WRONG_LAYOUT = (KeyError, IndexError, TypeError, ValueError)


def unovis_files(path: Path) -> list[Path]:
    """Find UnoViS's files at a path. A .mat file with a header belongs to a WFDB record."""
    if path.is_dir():
        return sorted(path.rglob("UnoViS_auto*.mat"))
    return [path] if path.suffix.lower() == ".mat" and not path.with_suffix(".hea").exists() else []


def score_unovis(
    path: Path, settings: HeartSettings, channel: str | int | None, left_out: list[str]
) -> list[RecordScore]:
    """Score each seat channel of each record. Why a record can't be scored goes in `left_out`."""
    if channel is not None and str(channel) not in SEAT_CHANNELS:
        raise UserError(f"UnoViS's seat channels are {', '.join(SEAT_CHANNELS)}, not {channel}")
    wanted = SEAT_CHANNELS if channel is None else (str(channel),)
    scores: list[RecordScore] = []
    causes = []
    for number, record in enumerate(_records(path), 1):
        name = f"{path.stem}/{number}"
        try:
            scores += list(_score_record(name, record, wanted, settings))
        except UserError as error:
            causes.append(f"{name}: left out: {error}")
    if not scores:
        raise UserError(f"{path}: no record could be scored; {causes[0]}")
    left_out += causes
    return scores


def _records(path: Path) -> list[Any]:
    from scipy.io import loadmat  # slow to import

    if not path.is_file():
        raise UserError(f"{path}: no such file")
    if path.stat().st_size > MAX_BYTES:
        raise UserError(f"{path}: over the limit of {MAX_BYTES // 10**9} GB")
    try:
        content = loadmat(path, variable_names=["unovis"], simplify_cells=True)
    except Exception as error:  # SciPy has no one error type for a damaged file
        raise UserError(
            f"{path}: can't be read as a MATLAB file up to version 7: {error}"
        ) from None
    records = _listed(content.get("unovis"))
    if not records:
        raise UserError(f"{path}: holds no records in a variable `unovis`, as UnoViS's files do")
    return records


def _score_record(
    name: str, record: Any, wanted: tuple[str, ...], settings: HeartSettings
) -> Iterator[RecordScore]:
    try:
        channels = _listed(record["channels"])
        reference = channels[REFERENCE_INDEX]
        samples = np.ravel(_listed(reference["ann"])[0]["loc"]).astype(float)
        reference_hz = float(reference["fs"])
        seats = {
            n: (channels[int(n) - 1]["data"], float(channels[int(n) - 1]["fs"])) for n in wanted
        }
    except _WRONG_LAYOUT:
        raise UserError("it lacks three seat channels and a reference with beats") from None
    samples = np.unique(samples[np.isfinite(samples)])
    if not (len(samples) and reference_hz > 0):
        raise UserError("its reference has no beats")
    times_s = (samples - 1) / reference_hz  # MATLAB counts from 1
    beats = Reference(times_s, np.ones(len(times_s), bool))
    for number, (data, rate_hz) in seats.items():
        run = run_from_arrays({"ecg_seat": data}, RunOptions(rate_hz=rate_hz), Path(name))
        yield score_run(name, f"seat {number}", run, beats, settings, [])


def _listed(value: Any) -> list[Any]:
    """SciPy gives a MATLAB array of one structure as that structure."""
    if isinstance(value, dict):
        return [value]
    return list(value) if isinstance(value, list | np.ndarray) and np.ndim(value) else []
