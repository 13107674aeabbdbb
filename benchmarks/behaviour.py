"""Driving behaviour on UAH-DriveSet (Romera, Bergasa and Arroyo, 2016): its drowsiness is acted.

python -m benchmarks.behaviour path/to/UAH-DRIVESET-v1
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.context_motorway import read_drive
from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.records import AlertKind, LaneOffsets
from ecg_common.slicing import between
from ecg_common.topics import Item
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.configuration import Configuration
from wheelbeat.evaluation.fitting import auc

SLICE_S = 60.0
LANE_TRACKED = 2  # the state of the set's lane estimator
# The sensors, and the figure that is scored with them.
RIGS = {
    "gyro and GNSS": ((topics.FIX, topics.VEL, topics.IMU), "weaving"),
    "GNSS alone": ((topics.FIX, topics.VEL), "weaving"),
    "with the lane camera": ((topics.FIX, topics.VEL, topics.IMU, topics.LANE_OFFSET), "sdlp_m"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    paths = sorted(parser.parse_args().folder.glob("D*/*-D*"))
    drives = {path.name: [*read_drive(path)[0], _lane_offsets(path)] for path in paths}
    for rig, (sensors, figure) in RIGS.items():
        values: dict[tuple[str, str], dict[str, list[float]]] = defaultdict(dict)
        alerted: dict[str, list[bool]] = defaultdict(list)
        for name, items in drives.items():
            _, _, driver, style, road = name.split("-")
            style = style.rstrip("12").lower()
            results = through_chain([item for item in items if item[0] in sensors])
            seconds = [getattr(r, figure) for t, r in results if t is topics.DRIVING_BEHAVIOUR]
            values[driver, road].setdefault(style, []).extend(seconds)
            kinds = [record.kind for topic, record in results if topic is topics.ALERTS]
            alerted[style].append(AlertKind.DROWSINESS in kinds)
        print(f"{figure}, {rig}")
        for style in ("normal", "aggressive"):
            areas = [_area(each, style) for each in values.values() if style in each]
            print(f"  drowsy from {style}: mean AUC {np.nanmean(areas):.3f} of", np.round(areas, 2))
        for style, alerts in alerted.items():
            pooled = np.concatenate([each.get(style, []) for each in values.values()])
            print(
                f"  {style}: median {np.nanmedian(pooled):.2f},"
                f" known for {np.isfinite(pooled).mean():.0%},"
                f" an alert in {sum(alerts)} of {len(alerts)} drives"
            )


def through_chain(items: list[Item]) -> list[Item]:
    end_s = max(record.last_s for _, record in items)
    slices = (
        [(t, part) for t, record in items if (part := between(record, from_s, from_s + SLICE_S))]
        for from_s in np.arange(0, end_s, SLICE_S).tolist()
    )
    return [item for _, results in Pipeline(Configuration()).run(slices) for item in results]


def _area(by_style: dict[str, list[float]], other: str) -> float:
    drowsy, others = by_style.get("drowsy", []), by_style[other]
    labels: Floats = np.repeat([1.0, 0.0], [len(drowsy), len(others)])
    return auc(np.array(drowsy + others), labels)


def _lane_offsets(drive: Path) -> Item:
    table = np.genfromtxt(drive / "PROC_LANE_DETECTION.txt", usecols=(0, 1, 4))
    table = table[np.diff(table[:, 0], prepend=-1.0) > 0]
    times_s, offset_m, state = table.T
    offset_m = np.where(state == LANE_TRACKED, offset_m, np.nan)
    return topics.LANE_OFFSET, LaneOffsets(float(times_s[0]), times_s, offset_m)


if __name__ == "__main__":
    main()
