"""The sleep_onset records: people falling asleep in bed, with a sleep stage for every 30 s."""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Floats
from ecg_recording.runs import open_run
from wheelbeat.configuration import Configuration
from wheelbeat.evaluation.monitor_replay import MonitorReplay

EPOCH_S = 30
LABELS = {"W": 0.0, "1": 1.0, "2": 1.0}  # deep and REM sleep are nothing like drowsiness


class Sleeper(NamedTuple):
    person: str
    watched: MonitorReplay
    epochs: dict[int, float]  # labels, by the epoch's number

    def labels(self, times_s: Floats) -> Floats:
        numbers = ((times_s - 1) // EPOCH_S).astype(int).tolist()
        return np.array([self.epochs.get(number, np.nan) for number in numbers])


def records(data: Path) -> list[Path]:
    return sorted(path for path in (data / "sleep_onset").glob("*.csv") if "_" not in path.stem)


def watch(run_path: Path, **settings: float) -> MonitorReplay:
    """Take a run through the whole chain, as `wheelbeat analyze` does."""
    configuration = Configuration()
    for name, value in settings.items():
        configuration.set(name, value)
    return MonitorReplay.of(open_run(run_path), configuration)


def read_sleeper(record: Path, beats: Path | None = None) -> Sleeper:
    """`beats` stands in for the record's own file."""
    with record.with_name(f"{record.stem}_stages.csv").open() as file:
        epochs = {
            round(float(row["start_s"]) / EPOCH_S): LABELS[row["stage"]]
            for row in csv.DictReader(file)
            if row["stage"] in LABELS
        }
    person = record.stem[:5]  # slp02a and slp02b are one man
    return Sleeper(person, watch(beats or record, baseline_skip_s=0), epochs)
