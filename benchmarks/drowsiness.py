"""The monitor on sleepy eyes, sleepers, awake people, rescaled drives, Choi's driver and real ECG.

scripts/with-ros python -m benchmarks.drowsiness [SECTION...]

The sections are eyes, sleepers, awake, days, choi and rhythms. The eyes need $WHEELBEAT_DROZY.
"""

import os
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import drowsiness_cases as cases
from benchmarks.drowsiness_cases import CHOI_FALL_S, SLOWED_FROM_S, read_beats, write_beats
from benchmarks.drowsiness_ecg import on_rhythms
from benchmarks.drowsiness_eyes import on_eyes
from benchmarks.drowsiness_sleepers import Sleeper, read_sleeper, records, watch
from drowsiness_monitor.monitor.judge import NEEDED
from drowsiness_monitor.monitor.model import read_model
from ecg_common.arrays import Floats
from ecg_common.records import State
from wheelbeat.evaluation.fitting import auc
from wheelbeat.evaluation.monitor_replay import MonitorReplay, Verdicts

Figures = dict[str, float]
DETECTION_S = 1200
CHOI_SEEDS = range(5)
OPERATING_POINTS: dict[str, dict[str, Any]] = {
    **{name: {"sensitivity": name} for name in NEEDED},
    "at 04:00": {"start_time": "04:00"},  # after an assumed short night
}
# A few episodes are mostly chance, so each run is judged against other baselines too.
OTHER_SKIPS_S = (600, 900, 1200, 1500)


def verdicts_with(run: MonitorReplay, **changes: Any) -> Verdicts:
    """With other settings of the monitor."""
    settings = replace(run.settings, **changes)
    if settings == run.settings:
        return run.verdicts()
    return replace(run, settings=settings).verdicts(read_model())


def delay_s(verdicts: Verdicts, from_s: float) -> float:
    """Until the first alert."""
    delays_s = [alert.time_s - from_s for alert in verdicts.alerts if alert.time_s > from_s]
    return min(delays_s, default=np.inf)


def score_sleepers(sleepers: Sequence[Sleeper], sensitivity: str) -> Figures:
    seconds: dict[str, list[Floats]] = {}
    covered = []
    for sleeper in sleepers:
        verdicts = verdicts_with(sleeper.watched, sensitivity=sensitivity)
        labels = sleeper.labels(verdicts.times_s)
        columns = [labels, verdicts.scores, verdicts.states == State.DROWSY, verdicts.times_s]
        judged = verdicts.states >= State.AWAKE
        seconds.setdefault(sleeper.person, []).append(np.column_stack(columns)[judged])
        covered.append(verdicts.share(State.AWAKE, State.DROWSY))
    people = [np.concatenate(tables) for tables in seconds.values()]
    everyone = np.concatenate(people)
    figures = {
        "mean AUC": np.mean([auc(table[:, 1], table[:, 0]) for table in people]),
        "mean AUC of elapsed time": np.mean([auc(table[:, 3], table[:, 0]) for table in people]),
        "time with a verdict": np.mean(covered),
    }
    for label, name in ((1, "sleep"), (0, "wake")):
        shares = [table[table[:, 0] == label, 2].mean() for table in people]
        figures[f"{name} called drowsy, mean"] = np.mean(shares)
        figures[f"{name} called drowsy, pooled"] = everyone[everyone[:, 0] == label, 2].mean()
    return {name: float(value) for name, value in figures.items()}


def score_awake(runs: Sequence[Verdicts]) -> Figures:
    first_s = [float(run.times_s[run.states >= State.AWAKE][0]) for run in runs]
    hours = [(run.times_s[-1] - start_s) / 3600 for run, start_s in zip(runs, first_s, strict=True)]
    episodes = sum(run.episodes for run in runs)
    return {
        "episodes": episodes,
        "hours after calibration": sum(hours),
        "episodes an hour": episodes / sum(hours),
        "highest level": max((alert.level for run in runs for alert in run.alerts), default=0),
        "time awake": float(np.average([run.share(State.AWAKE) for run in runs], weights=hours)),
        "time drowsy": float(np.average([run.share(State.DROWSY) for run in runs], weights=hours)),
        "latest first verdict, min": max(first_s) / 60,
    }


def score_slowed(runs: Sequence[Verdicts]) -> Figures:
    delays_s = [delay_s(run, SLOWED_FROM_S) for run in runs]
    return {
        "alerted within 20 min": sum(each <= DETECTION_S for each in delays_s),
        "alerted by the end of the drive": sum(each < np.inf for each in delays_s),
        "median time to the alert, min": float(np.median(delays_s)) / 60,
    }


def score_choi(runs: Sequence[Verdicts]) -> Figures:
    delays_s = [delay_s(run, CHOI_FALL_S) for run in runs]
    # After five minutes, a whole signal would have given an alert.
    overdue = np.concatenate([run.states[run.times_s > CHOI_FALL_S + 300] for run in runs])
    return {
        "earliest alert, min": min(delays_s) / 60,
        "latest alert, min": max(delays_s) / 60,
        "awake after 5 min": float(np.mean(overdue == State.AWAKE)),
    }


def show(title: str, columns: Mapping[str, Figures]) -> None:
    print(f"\n{title:<40}" + "".join(f"{heading:>10}" for heading in columns), flush=True)
    for name in next(iter(columns.values())):
        print(f"{name:<40}" + "".join(f"{figures[name]:10.3f}" for figures in columns.values()))


def drives(data: Path) -> list[Path]:
    return sorted((data / "alert_driving").glob("drive*"))


def on_sleepers(data: Path, scratch: Path) -> None:
    whole = [read_sleeper(record) for record in records(data)]
    columns = {name: score_sleepers(whole, name) for name in NEEDED}
    half = []
    for seed, record in enumerate(records(data)):
        beats = write_beats(scratch / record.name, cases.halved(read_beats(record), seed))
        half.append(read_sleeper(record, beats))
    columns["halved"] = score_sleepers(half, "normal")
    show("sleep_onset", columns)


def on_awake_people(data: Path, scratch: Path) -> None:
    as_driven, slowed, halved = [], [], []
    for seed, drive in enumerate(drives(data)):
        beats_s = read_beats(drive / "beats.csv")
        as_driven.append(watch(drive))
        slowed.append(watch(cases.with_beats(drive, cases.slowed(beats_s), scratch / "drive")))
        halved.append(
            watch(cases.with_beats(drive, cases.halved(beats_s, seed), scratch / "drive"))
        )
    days = [watch(path) for path in sorted((data / "awake_day").glob("*.csv"))]
    for title, runs, score in (
        ("alert_driving", as_driven, score_awake),
        ("alert_driving, slowed by 12 %", slowed, score_slowed),
        ("awake_day", days, score_awake),
    ):
        columns = {
            name: score([verdicts_with(run, **point) for run in runs])
            for name, point in OPERATING_POINTS.items()
        }
        show(title, columns)
    shifted = [(run, skip_s) for run in as_driven + days for skip_s in OTHER_SKIPS_S]
    columns = {
        name: score_awake([verdicts_with(run, baseline_skip_s=s, **point) for run, s in shifted])
        for name, point in OPERATING_POINTS.items()
    }
    show("both, with later baselines", columns)
    show("alert_driving, halved", {"normal": score_awake([run.verdicts() for run in halved])})

    started_s = time.process_time()
    seconds = sum(len(run.verdicts(read_model()).times_s) for run in as_driven)
    print(f"\nCPU: {(time.process_time() - started_s) / seconds * 1000:.3f} ms a second of driving")


def on_another_day(data: Path, scratch: Path) -> None:
    columns = {}
    for faster_bpm in (10, -10):
        episodes = 0
        for drive in drives(data):
            beats_s, resumed_s = cases.after_another_day(
                read_beats(drive / "beats.csv"), faster_bpm
            )
            alerts = watch(write_beats(scratch / "days.csv", beats_s)).verdicts().alerts
            episodes += len({alert.episode_id for alert in alerts if alert.time_s > resumed_s})
        columns[f"{faster_bpm:+} bpm"] = {"episodes": float(episodes)}
    show("alert_driving, 5 h after a drive at", columns)


def on_chois_driver(data: Path, scratch: Path) -> None:
    runs: dict[str, list[Verdicts]] = {}
    for seed in CHOI_SEEDS:
        beats_s = cases.choi_beats(seed)
        for name, kept_s in {
            "whole": beats_s,
            "halved": cases.halved(beats_s, seed),
            "7 s in 23": cases.patchy(beats_s, CHOI_FALL_S, 7, 23),
            "6 s in 20": cases.patchy(beats_s, CHOI_FALL_S, 6, 20),
        }.items():
            run = watch(write_beats(scratch / "choi.csv", kept_s))
            runs.setdefault(name, []).append(run.verdicts())
    show("Choi's case, simulated", {name: score_choi(each) for name, each in runs.items()})


SECTIONS = {
    "eyes": on_eyes,
    "sleepers": on_sleepers,
    "awake": on_awake_people,
    "days": on_another_day,
    "choi": on_chois_driver,
    "rhythms": on_rhythms,
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or SECTIONS:
            SECTIONS[name](Path(os.environ["WHEELBEAT_DATA"]), Path(folder))


if __name__ == "__main__":
    main()
