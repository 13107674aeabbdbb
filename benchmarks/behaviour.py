"""Driving behaviour on UAH-DriveSet (Romera, Bergasa and Arroyo, 2016): its drowsiness is acted.

python -m benchmarks.behaviour path/to/UAH-DRIVESET-v1
"""

import argparse
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.context_motorway import read_drive
from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.records import AlertKind, LaneOffsets
from ecg_common.slicing import between, shifted
from ecg_common.topics import Item
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.configuration import Configuration
from wheelbeat.evaluation.fitting import auc

STYLES = ("normal", "aggressive", "drowsy")
SLICE_S = 60.0
PAUSE_S = 120.0  # between drives that are joined
LANE_TRACKED = 2  # the state of the set's lane estimator
# The sensors, and the figure that is scored with them.
RIGS = {
    "gyro and GNSS": ((topics.FIX, topics.VEL, topics.IMU), "weaving"),
    "GNSS alone": ((topics.FIX, topics.VEL), "weaving"),
    "with the lane camera": ((topics.FIX, topics.VEL, topics.IMU, topics.LANE_OFFSET), "sdlp_m"),
}


class UahDrive(NamedTuple):
    driver: str
    style: str
    road: str
    items: list[Item]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    whole = [_read(path) for path in sorted(parser.parse_args().folder.glob("D*/*-D*"))]
    for rig, (sensors, figure) in RIGS.items():
        drives = [d._replace(items=[i for i in d.items if i[0] in sensors]) for d in whole]
        print(f"{figure}, {rig}")
        _report_each(drives, figure)
        _report_joined(drives)


def _report_each(drives: list[UahDrive], figure: str) -> None:
    values: dict[tuple[str, str], dict[str, list[float]]] = {}
    alerted: Counter[str] = Counter()
    for drive in drives:
        results = _through_chain(drive.items)
        by_style = values.setdefault((drive.driver, drive.road), {style: [] for style in STYLES})
        seconds = (record for topic, record in results if topic is topics.DRIVING_BEHAVIOUR)
        by_style[drive.style] += [getattr(second, figure) for second in seconds]
        alerted[drive.style] += bool(_alerts_s(results))
    for style in ("normal", "aggressive"):
        areas = [_area(each["drowsy"], each[style]) for each in values.values()]
        print(f"  drowsy from {style}: mean AUC {np.nanmean(areas):.3f} of", np.round(areas, 2))
    for style in STYLES:
        pooled = np.concatenate([each[style] for each in values.values()])
        print(
            f"  {style}: median {np.nanmedian(pooled):.2f},"
            f" known for {np.isfinite(pooled).mean():.0%}, drives with an alert: {alerted[style]}"
        )


def _report_joined(drives: list[UahDrive]) -> None:
    """A drive is hardly longer than the baseline takes, so each driver's are played as one."""
    alerted: Counter[str] = Counter()
    for driver in sorted({drive.driver for drive in drives}):
        own = [drive for style in STYLES for drive in drives if drive[:2] == (driver, style)]
        items: list[Item] = []
        starts_s = [0.0]
        for drive in own:
            items += [(topic, shifted(record, starts_s[-1])) for topic, record in drive.items]
            starts_s.append(_end_s(items) + PAUSE_S)
        places = np.searchsorted(starts_s, _alerts_s(_through_chain(items))) - 1
        alerted.update(own[place].style for place in set(places.tolist()))
    totals = Counter(drive.style for drive in drives)
    shares = (f"{alerted[style]} of {totals[style]} {style}" for style in STYLES)
    print(f"  each driver's drives joined: an alert in {', '.join(shares)}")


def _through_chain(items: list[Item]) -> list[Item]:
    slices = (
        [(t, part) for t, record in items if (part := between(record, from_s, from_s + SLICE_S))]
        for from_s in np.arange(0, _end_s(items), SLICE_S).tolist()
    )
    in_order = (sorted(each, key=lambda item: item[1].time_s) for each in slices if each)
    return [item for _, results in Pipeline(Configuration()).run(in_order) for item in results]


def _end_s(items: list[Item]) -> float:
    return float(max(record.last_s for _, record in items))


def _alerts_s(results: list[Item]) -> list[float]:
    alerts = (record for topic, record in results if topic is topics.ALERTS)
    return [alert.time_s for alert in alerts if alert.kind == AlertKind.DROWSINESS]


def _area(drowsy: list[float], others: list[float]) -> float:
    labels: Floats = np.repeat([1.0, 0.0], [len(drowsy), len(others)])
    return auc(np.array(drowsy + others), labels)


def _read(path: Path) -> UahDrive:
    _, _, driver, style, road = path.name.split("-")
    items = [*read_drive(path)[0], _lane_offsets(path)]
    return UahDrive(driver, style.rstrip("12").lower(), road, items)


def _lane_offsets(drive: Path) -> Item:
    table = np.loadtxt(drive / "PROC_LANE_DETECTION.txt", usecols=(0, 1, 4))
    table = table[np.diff(table[:, 0], prepend=-1.0) > 0]
    times_s, offset_m, state = table.T
    offset_m = np.where(state == LANE_TRACKED, offset_m, np.nan)
    return topics.LANE_OFFSET, LaneOffsets(float(times_s[0]), times_s, offset_m)


if __name__ == "__main__":
    main()
