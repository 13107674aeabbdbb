"""The monitor on people falling asleep in bed, on awake drivers, and on Choi's driver.

scripts/with-ros python -m benchmarks.drowsiness
"""

import os
import shutil
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from training.drowsiness.sleepers import Sleeper, read_sleeper, records, watch

from drowsiness_monitor.monitor.files import read_model
from drowsiness_monitor.monitor.model import Model
from ecg_common.arrays import Floats
from ecg_common.records import State
from wheelbeat.evaluation.fitting import auc, fit_without_each
from wheelbeat.evaluation.monitor_replay import Verdicts

CHOI_FALL_S = 1200
DRIVE_HALVINGS = 4  # false alerts are too rare for one to tell


def write_beats(path: Path, beats_s: Floats) -> Path:
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, beats_s, "%.3f", header="beat_s", comments="")
    return path


def halved(beats: Path, into: Path, seed: int) -> Path:
    """A copy in which stretches of 5 to 60 s are in turn kept and removed."""
    beats_s = np.loadtxt(beats, skiprows=1)
    edges_s = np.cumsum(np.random.default_rng(seed).uniform(5, 60, int(beats_s[-1] / 5) + 1))
    return write_beats(into, beats_s[np.searchsorted(edges_s, beats_s) % 2 == 0])


def halved_drive(drive: Path, scratch: Path, seed: int) -> Path:
    copy = halved(drive / "beats.csv", scratch / drive.name / "beats.csv", seed).parent
    shutil.copyfile(drive / "resp.csv", copy / "resp.csv")
    return copy


def choi_beats(seed: int) -> Floats:
    """20 min at 66 beats/min, then 58, with the same breathing, Mayer and random variation."""
    random = np.random.default_rng(seed)
    beats_s = [0.0]
    while (now_s := beats_s[-1]) < CHOI_FALL_S + 900:
        waves = 0.025 * np.sin(2 * np.pi * 0.25 * now_s) + 0.02 * np.sin(2 * np.pi * 0.1 * now_s)
        mean_s = 60 / (66 if now_s < CHOI_FALL_S else 58)
        beats_s.append(now_s + mean_s + waves + random.normal(0, 0.02))
    return np.array(beats_s)


def score_sleepers(sleepers: Sequence[Sleeper], models: Mapping[str, Model]) -> dict[str, float]:
    seconds: dict[str, list[Floats]] = {}
    covered = []
    for sleeper in sleepers:
        verdicts = sleeper.watched.verdicts(models[sleeper.person])
        labels = sleeper.labels(verdicts.times_s)
        table = np.column_stack([labels, verdicts.scores, verdicts.states == State.DROWSY])
        table = np.column_stack([table, verdicts.times_s])[verdicts.states >= State.AWAKE]
        seconds.setdefault(sleeper.person, []).append(table)
        covered.append(verdicts.share(State.AWAKE, State.DROWSY))
    people = [np.concatenate(tables) for tables in seconds.values()]
    everyone = np.concatenate(people)
    figures = {
        "mean AUC": np.mean([auc(table[:, 1], table[:, 0]) for table in people]),
        "mean AUC of elapsed time": np.mean([auc(table[:, 3], table[:, 0]) for table in people]),
        "a verdict": np.mean(covered),
    }
    for label, name in ((1, "sleep"), (0, "wake")):
        shares = [table[table[:, 0] == label, 2].mean() for table in people]
        figures[f"{name} called drowsy, mean"] = np.mean(shares)
        figures[f"{name} called drowsy, pooled"] = everyone[everyone[:, 0] == label, 2].mean()
    return {name: float(value) for name, value in figures.items()}


def score_drives(drives: Sequence[Verdicts]) -> dict[str, float]:
    judged = [drive.times_s[drive.states >= State.AWAKE] for drive in drives]
    hours = [(d.times_s[-1] - s[0]) / 3600 for d, s in zip(drives, judged, strict=True)]
    episodes = sum(drive.episodes for drive in drives)
    return {
        "episodes": episodes,
        "episodes an hour": episodes / sum(hours),
        "awake": float(np.average([drive.share(State.AWAKE) for drive in drives], weights=hours)),
        "a verdict": float(np.mean([d.share(State.AWAKE, State.DROWSY) for d in drives])),
        "latest first verdict, min": max(float(times_s[0]) for times_s in judged) / 60,
    }


def score_choi(scratch: Path, halve: bool) -> dict[str, float]:
    delays_s = []
    for seed in range(10):
        beats = write_beats(scratch / "choi.csv", choi_beats(seed))
        alerts = watch(halved(beats, beats, seed) if halve else beats).verdicts().alerts
        delays_s.append(alerts[0].time_s - CHOI_FALL_S if alerts else np.inf)
    return {"earliest alert, min": min(delays_s) / 60, "latest alert, min": max(delays_s) / 60}


TARGETS = {
    "mean AUC": ("0.80 or more", "at most 0.03 less"),
    "sleep called drowsy, mean": ("0.55 or more", ""),
    "wake called drowsy, mean": ("0.15 or less", ""),
    "a verdict": ("", "0.80 or more"),
    "episodes an hour": ("0.7 or less", "no more"),
    "awake": ("0.90 or more", ""),
    "latest first verdict, min": ("11 or less", ""),
    "latest alert, min": ("5 or less", ""),
}


def show(title: str, whole: Mapping[str, float], half: Mapping[str, float]) -> None:
    print(f"\n{title:<36}{'whole':>7}  {'target':<14}{'halved':>7}  target")
    for name in whole:
        first, second = TARGETS.get(name, ("", ""))
        print(f"{name:<36}{whole[name]:7.3f}  {first:<14}{half[name]:7.3f}  {second}")


def main() -> None:
    data, shipped = Path(os.environ["WHEELBEAT_DATA"]), read_model()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        whole = [read_sleeper(record) for record in records(data)]
        half = [
            read_sleeper(record, halved(record, scratch / record.name, seed))
            for seed, record in enumerate(records(data))
        ]
        models = fit_without_each([sleeper.examples(shipped) for sleeper in whole], shipped)
        figures = (score_sleepers(sleepers, models) for sleepers in (whole, half))
        show("sleep_onset, one person left out", *figures)

        drives = sorted((data / "alert_driving").glob("drive*"))
        watched = [watch(drive) for drive in drives]
        thinned = [
            watch(halved_drive(drive, scratch, seed))
            for seed, drive in enumerate(drives * DRIVE_HALVINGS)
        ]
        figures = (score_drives([run.verdicts() for run in runs]) for runs in (watched, thinned))
        show("alert_driving", *figures)

        show("Choi's case, simulated", *(score_choi(scratch, halve) for halve in (False, True)))

    started_s = time.process_time()
    seconds = sum(len(run.verdicts(shipped).times_s) for run in watched)
    print(f"\nCPU: {(time.process_time() - started_s) / seconds * 1000:.3f} ms a second of driving")


if __name__ == "__main__":
    main()
