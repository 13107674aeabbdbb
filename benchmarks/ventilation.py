"""The breathing rate on BIDMC beside NeuroKit2's, the fallback rates, and the speed."""

import os
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import neurokit2
import numpy as np
import wfdb

from ecg_common.arrays import Floats
from ecg_common.stage import Stage
from ecg_common.topics import BEATS, BREATHS, ECG_RAW, IMPEDANCE_RAW, VENTILATION, Item, Topic
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage
from ecg_processing.ventilation.settings import PAPER_BAND, VentilationSettings
from ecg_processing.ventilation.stage import VentilationStage
from ecg_recording.runs import RunOptions, open_run
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario

WINDOW_S = 32
ENDS_S = np.arange(WINDOW_S, 481, WINDOW_S)
LIVE, NEUROKIT = "published rate, causal", "NeuroKit2's breaths, offline"
TARGET_ERROR, TARGET_ANSWERED = 0.45, 0.95
GROSS_BPM = 10


def window_rates(times_s: Floats) -> Floats:
    """Sixty over the mean interval between the events of each window."""
    windows = (times_s[(times_s > end_s - WINDOW_S) & (times_s <= end_s)] for end_s in ENDS_S)
    return np.array(
        [60 / np.diff(inside).mean() if inside[1:].size else np.nan for inside in windows]
    )


def through(stage: Stage, items: Sequence[Item]) -> list[Item]:
    return stage.process(items) + stage.finish()


def stamps(results: Iterable[Item], wanted: Topic[Any]) -> Floats:
    return np.array([record.time_s for topic, record in results if topic is wanted])


def published(results: Iterable[Item], field: str = "breaths_per_min") -> Floats:
    """What was said at the end of each window."""
    values = {now.time_s: getattr(now, field) for topic, now in results if topic is VENTILATION}
    return np.array([values.get(end_s, np.nan) for end_s in ENDS_S])


def neurokit_breaths_s(header: Path) -> Floats:
    record = wfdb.rdrecord(str(header.with_suffix("")), channel_names=["RESP"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cleaned = neurokit2.rsp_clean(record.p_signal[:, 0], sampling_rate=record.fs)
        _, found = neurokit2.rsp_peaks(cleaned, sampling_rate=record.fs)
    return np.asarray(found["RSP_Peaks"] / record.fs)


def errors_of(header: Path) -> dict[str, Floats]:
    """Each method's error in each window; NaN where it gave no answer."""
    marks = np.loadtxt(header.with_name(f"{header.stem}_breaths.csv"), delimiter=",", skiprows=1)
    first, second = (window_rates(marks[marks[:, 0] == person, 1]) for person in (1, 2))
    truth = (first + second) / 2
    items = [item for items in open_run(header, RunOptions()).slices() for item in items]
    impedance = [item for item in items if item[0] is IMPEDANCE_RAW]
    heart = through(HeartStage(HeartSettings()), [item for item in items if item[0] is ECG_RAW])
    ours = through(VentilationStage(VentilationSettings()), impedance)
    paper = through(VentilationStage(VentilationSettings(breathing_method=PAPER_BAND)), impedance)
    neurokit = window_rates(neurokit_breaths_s(header)) - truth
    return {
        LIVE: published(ours) - truth,
        "published breaths": window_rates(stamps(ours, BREATHS)) - truth,
        NEUROKIT: neurokit,
        "  in the windows that we answer": np.where(np.isnan(published(ours)), np.nan, neurokit),
        "paper_band, causal": published(paper) - truth,
        "from the ECG alone": published(through(VentilationStage(VentilationSettings()), heart))
        - truth,
        "one annotator against the other": first - second,
        "cardiac rate (bpm) against the ECG's": published(ours, "cardiac_rate_bpm")
        - window_rates(stamps(heart, BEATS)),
    }


def report(title: str, headers: Sequence[Path]) -> bool:
    errors: dict[str, list[float]] = defaultdict(list)
    by_patient: dict[str, list[float]] = defaultdict(list)
    for header in headers:
        for method, values in errors_of(header).items():
            if np.isfinite(values).any():
                by_patient[method].append(float(np.nanmean(np.abs(values))))
            errors[method] += np.abs(values).tolist()
    print(f"\n{title}: {len(headers)} patients, {len(errors[LIVE])} windows")
    print(f"{'':40}{'error':>7}{'answered':>10}{f'off by over {GROSS_BPM}':>16}  median patient")
    for method, every in errors.items():
        given = np.array(every)[np.isfinite(every)]
        answered, gross = len(given) / len(every), np.mean(given > GROSS_BPM)
        median = np.median(by_patient[method])
        print(f"{method:40}{given.mean():7.2f}{answered:10.1%}{gross:16.1%}{median:16.2f}")
    error = np.nanmean(errors[LIVE])
    enough = np.isfinite(errors[LIVE]).mean() >= TARGET_ANSWERED
    return bool(enough and error <= TARGET_ERROR and error < np.nanmean(errors[NEUROKIT]))


def milliseconds_per_second(duration_s: float = 3600) -> float:
    drive = Drive(Scenario(sample_rate_hz=50, gnss_rate_hz=0, imu_rate_hz=0))
    slices = [[(IMPEDANCE_RAW, part[IMPEDANCE_RAW])] for part in drive.slices(duration_s)]
    stage = VentilationStage(VentilationSettings())
    started_s = time.process_time()
    for items in slices:
        stage.process(items)
    return 1000 * (time.process_time() - started_s) / duration_s


def main() -> int:
    headers = sorted(Path(os.environ.get("WHEELBEAT_DATA", ""), "bidmc").glob("bidmc*.hea"))
    if not headers:
        sys.exit("WHEELBEAT_DATA must name the folder that holds bidmc")
    tuned_on = [header for header in headers if int(header.stem[-2:]) % 4 == 1]
    report("Used for tuning", tuned_on)
    met = report("Left out of tuning", [header for header in headers if header not in tuned_on])
    target = f"at most {TARGET_ERROR} with {TARGET_ANSWERED:.0%} answered, and below NeuroKit2"
    print(f"\nTarget, {target}: {'met' if met else 'MISSED'}")
    print(
        f"CPU: {milliseconds_per_second():.3f} ms for each second of 25 Hz impedance (budget 0.1)"
    )
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
