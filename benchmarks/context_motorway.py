"""Lane changes on the motorway drives of UAH-DriveSet (Romera, Bergasa and Arroyo, 2016).

Only the phone's yaw, as a rate, and its 1 Hz GNSS are used.
"""

from pathlib import Path

import numpy as np

from benchmarks.context_scores import Score, imu_item, label, only, score_crossings
from drowsiness_monitor.context.settings import ContextSettings
from drowsiness_monitor.context.stage import ContextStage
from ecg_common.records import Context, Fixes, Velocities
from ecg_common.topics import FIX, VEL, Item

CONFIDENCES = (0.25, 0.3, 0.35, 0.4, 0.5)


def report(folder: Path) -> None:
    default = ContextSettings().lane_change_confidence
    drives = {path.name: read_drive(path) for path in sorted(folder.glob("D*/*-MOTORWAY"))}
    scores = {
        confidence: {name: _score(*drive, confidence) for name, drive in drives.items()}
        for confidence in {*CONFIDENCES, default}
    }

    def total(confidence: float, part: str = "", inside: bool = True) -> Score:
        return sum((s for n, s in scores[confidence].items() if (part in n) == inside), Score())

    _print("as shipped", total(default))
    for style in ("NORMAL", "AGGRESSIVE", "DROWSY"):
        _print(f"  {style.lower()}", total(default, style))
    left_out = Score()
    for driver in sorted({f"-{name.split('-')[2]}-" for name in drives}):
        _, chosen = max((total(each, driver, inside=False).f1, each) for each in CONFIDENCES)
        _print(f"  {driver.strip('-')}, at the others' best confidence", total(chosen, driver))
        left_out += total(chosen, driver)
    _print("each driver left out", left_out)


def _print(name: str, score: Score) -> None:
    print(f"motorway: {name}: {score}")


def read_drive(drive: Path) -> tuple[list[Item], list[float]]:
    """The records, and the times at which the car crossed a line."""
    times_s, yaw = np.loadtxt(drive / "RAW_ACCELEROMETERS.txt", usecols=(0, 10)).T
    apart = np.diff(times_s, prepend=-1.0) > 0.03  # the log starts with a burst
    times_s, yaw = times_s[apart], np.unwrap(yaw[apart])
    fixes_s, kmh, latitude, longitude, course = np.loadtxt(
        drive / "RAW_GPS.txt", usecols=(0, 1, 2, 3, 7)
    ).T
    items = [
        imu_item(times_s[1:], gyro_z=np.diff(yaw) / np.diff(times_s)),
        (FIX, Fixes(fixes_s[0], fixes_s, latitude, longitude)),
        (VEL, Velocities(fixes_s[0], fixes_s, kmh / 3.6, np.where(course < 0, np.nan, course))),
    ]
    lines = (drive / "EVENTS_LIST_LANE_CHANGES.txt").read_text().splitlines()
    return items, [float(line.split()[0]) for line in lines if line.strip()]


def _score(items: list[Item], crossings_s: list[float], confidence: float) -> Score:
    stage = ContextStage(ContextSettings(lane_change_confidence=confidence))
    found = only(Context.LANE_CHANGE, label(items, stage))
    return score_crossings([(span.time_s + span.end_s) / 2 for span in found], crossings_s)
