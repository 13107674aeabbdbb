"""Lane changes on the motorway drives of UAH-DriveSet, from a phone's yaw rate and 1 Hz GNSS."""

from collections.abc import Sequence
from pathlib import Path

from benchmarks.context_scores import Score, score_lane_changes
from benchmarks.uah import GNSS, GYRO, STYLES, UahDrive, read_drives


def report(folder: Path) -> None:
    drives = [drive for drive in read_drives(folder) if drive.road == "motorway"]
    for name, sensors in (("gyro and GNSS", (GNSS, GYRO)), ("GNSS alone", (GNSS,))):
        scores = {style: _score(drives, style, sensors) for style in STYLES}
        print(f"motorway, {name}: {sum(scores.values(), Score())}")
        for style, score in scores.items():
            print(f"  {style}: {score}")


def _score(drives: Sequence[UahDrive], style: str, sensors: Sequence[str]) -> Score:
    own = (drive for drive in drives if drive.style == style)
    return sum((score_lane_changes(d.analyze(sensors), d.crossings_s) for d in own), Score())
