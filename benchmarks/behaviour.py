"""Driving behaviour on UAH-DriveSet (Romera, Bergasa and Arroyo, 2016): its drowsiness is acted.

python -m benchmarks.behaviour path/to/UAH-DRIVESET-v1
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import wheelbeat
from benchmarks.uah import GNSS, GYRO, LANE, STYLES, UahDrive, one_after_another, read_drives
from ecg_common.arrays import Floats
from wheelbeat.evaluation.fitting import auc

PAUSE_S = 120.0  # between drives that are joined
# The sensors, and the figure that is scored with them.
RIGS = {
    "gyro and GNSS": ((GNSS, GYRO), "weaving"),
    "GNSS alone": ((GNSS,), "weaving"),
    "with the lane camera": ((GNSS, GYRO, LANE), "sdlp_m"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    drives = read_drives(parser.parse_args().folder)
    for rig, (sensors, figure) in RIGS.items():
        print(f"{figure}, {rig}")
        _report_each(drives, sensors, figure)
        _report_joined(drives, sensors)


def _report_each(drives: list[UahDrive], sensors: Sequence[str], figure: str) -> None:
    values: dict[tuple[str, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    alerted: Counter[str] = Counter()
    for drive in drives:
        results = drive.analyze(sensors)
        values[drive.driver, drive.road][drive.style] += list(results.behaviour[figure])
        alerted[drive.style] += bool(_alerts_s(results))
    for style in ("normal", "aggressive"):
        areas = [_area(each["drowsy"], each[style]) for _, each in sorted(values.items())]
        print(f"  drowsy from {style}: mean AUC {np.nanmean(areas):.3f} of", np.round(areas, 2))
    for style in STYLES:
        pooled = np.concatenate([each[style] for each in values.values()])
        print(
            f"  {style}: median {np.nanmedian(pooled):.2f},"
            f" known for {np.isfinite(pooled).mean():.0%}, drives with an alert: {alerted[style]}"
        )


def _report_joined(drives: list[UahDrive], sensors: Sequence[str]) -> None:
    """A drive is hardly longer than the baseline takes, so each driver's are played as one."""
    alerted: Counter[str] = Counter()
    for driver in sorted({drive.driver for drive in drives}):
        own = [drive for drive in drives if drive.driver == driver]
        own.sort(key=lambda drive: STYLES.index(drive.style))
        starts_s = np.cumsum([0.0, *(drive.end_s + PAUSE_S for drive in own[:-1])]).tolist()
        results = one_after_another(own, starts_s).analyze(sensors)
        places = np.searchsorted(starts_s, _alerts_s(results)) - 1
        alerted.update(own[place].style for place in set(places.tolist()))
    totals = Counter(drive.style for drive in drives)
    shares = (f"{alerted[style]} of {totals[style]} {style}" for style in STYLES)
    print(f"  each driver's drives joined: an alert in {', '.join(shares)}")


def _alerts_s(results: wheelbeat.Results) -> list[float]:
    alerts = results.alerts
    return list(alerts["time_s"][alerts["kind"] == "drowsiness"])


def _area(drowsy: list[float], others: list[float]) -> float:
    labels: Floats = np.repeat([1.0, 0.0], [len(drowsy), len(others)])
    return auc(np.array(drowsy + others), labels)


if __name__ == "__main__":
    main()
