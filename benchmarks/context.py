"""Driving context on simulated tracks and on real recordings, each figure beside its target."""

import argparse
import csv
import json
import os
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import context_motorway
from benchmarks.context_receivers import receiver_scores
from benchmarks.context_scores import Score, imu_item, label, merged, only, overlap_s, score
from benchmarks.context_tracks import Rig, random_track
from drowsiness_monitor.context.settings import ContextSettings
from drowsiness_monitor.context.stage import ContextStage
from ecg_common.records import Context, ContextSpan, Fixes, Side, Velocities
from ecg_common.topics import FIX, VEL, Item
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario

CONTEXTS: list[Context] = [context for context in Context if context is not Context.UNKNOWN]
# Tracks below this seed were looked at while the thresholds were chosen.
FIRST_SEED = 1000
RIGS = {
    "GNSS 10 Hz, IMU 100 Hz": Rig(),
    "GNSS 1 Hz, IMU 50 Hz, upside down, 2°/s bias": Rig(
        1, 50, roll_deg=160, pitch_deg=25, gyro_bias_deg_s=2
    ),
    "IMU 100 Hz alone, 1.5°/s bias": Rig(0, 100, gyro_bias_deg_s=1.5),
    "IMU 10 Hz alone": Rig(0, 10),
    "GNSS 10 Hz alone": Rig(10, 0),
    "GNSS 1 Hz alone": Rig(1, 0),
    "fixes 10 Hz alone": Rig(10, 0, velocity=False),
    "fixes 1 Hz alone, 0.3 m jitter": Rig(1, 0, velocity=False, fix_noise_m=0.3),
    "fixes 1 Hz alone, 1.5 m jitter": Rig(1, 0, velocity=False, fix_noise_m=1.5),
}


def track_scores(rig: Rig, seeds: range) -> dict[Context, Score]:
    totals = dict.fromkeys(CONTEXTS, Score())
    for seed in seeds:
        track = random_track(seed)
        _add_scores(totals, label(track.record(rig)), merged(track.truth))
    return totals


def simulator_scores(seeds: range, seconds: float = 450) -> dict[Context, Score]:
    totals = dict.fromkeys(CONTEXTS, Score())
    for seed in seeds:
        drive = Drive(Scenario(seed=seed, impedance_rate_hz=0)).until(seconds)
        *truth, last = drive.truth.spans
        _add_scores(totals, label(drive.items), [*truth, replace(last, end_s=seconds)])
    return totals


def _add_scores(
    totals: dict[Context, Score], found: list[ContextSpan], truth: list[ContextSpan]
) -> None:
    for context in totals:
        totals[context] += score(context, found, truth)


def manoeuvres(data: Path) -> Counter[str]:
    """How many labelled lane changes and turns there are, and how they were called."""
    counts: Counter[str] = Counter()
    for events in sorted((data / "manoeuvres").glob("*_events.csv")):
        trip = events.with_name(events.name.removesuffix("_events.csv"))
        changes = only(Context.LANE_CHANGE, label([_imu_of(_table(trip / "imu.csv"))]))
        for row in csv.DictReader(events.read_text().splitlines()):
            event = ContextSpan(float(row["start_s"]), float(row["end_s"]), Context.UNKNOWN)
            sides = [change.side for change in changes if overlap_s(change, event)]
            kind, _, side = row["event"].rpartition("_")
            if kind == "lane_change":
                counts.update({"lane changes": 1, "found": sides == [Side[side.upper()]]})
            elif kind == "turn":
                counts.update({"turns": 1, "mistaken": bool(sides)})
    return counts


def highway_items(data: Path) -> list[Item]:
    gnss = _table(data / "highway" / "gnss.csv")
    times_s = gnss["time_s"]
    return [
        (FIX, Fixes(times_s[0], times_s, gnss["latitude"], gnss["longitude"])),
        (VEL, Velocities(times_s[0], times_s, gnss["speed_mps"], gnss["course_deg"])),
        _imu_of(_table(data / "highway" / "imu.csv")),
    ]


def bump_shares(data: Path) -> dict[str, float]:
    """For each kind of clip, the share in which a bump is found."""
    found: dict[str, list[bool]] = {}
    for line in (data / "bumps" / "clips.jsonl").read_text().splitlines():
        clip = json.loads(line)
        accel_z = np.array(clip["accel_z"])
        spans = label([imu_item(np.arange(len(accel_z)) / 50, accel_z=accel_z)])
        found.setdefault(clip["label"], []).append(bool(only(Context.BUMP, spans)))
    return {kind: sum(hits) / len(hits) for kind, hits in found.items()}


def cpu_ms_per_second(seconds: int = 1800) -> float:
    parts = [part.items for part in Drive(Scenario(impedance_rate_hz=0)).slices(seconds, 60)]
    stage = ContextStage(ContextSettings())
    started_s = time.process_time()
    for items in parts:
        stage.process(items)
    return 1000 * (time.process_time() - started_s) / seconds


def _table(path: Path) -> dict[str, Any]:
    names = path.read_text().partition("\n")[0].split(",")
    return dict(zip(names, np.loadtxt(path, delimiter=",", skiprows=1).T, strict=True))


def _imu_of(table: dict[str, Any]) -> Item:
    return imu_item(table.pop("time_s"), **table)


def _print_row(name: str, scores: dict[Context, Score]) -> None:
    cells = [f"{s.precision:.1%} / {s.recall:.1%}" if s.found else "-" for s in scores.values()]
    print(f"{name:46}", *(f"{cell:>17}" for cell in cells), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tracks", type=int, default=10, help="how many for each set of sensors")
    parser.add_argument("--uah", type=Path, help="your copy of UAH-DriveSet: the folder above D1")
    options = parser.parse_args()
    data = Path(os.environ["WHEELBEAT_DATA"])
    seeds = range(FIRST_SEED, FIRST_SEED + options.tracks)

    print(f"{'Precision / recall (target 95 %)':46}", *(f"{c.name.lower():>17}" for c in CONTEXTS))
    _print_row("the simulator's test track", simulator_scores(seeds[:5]))
    for name, rig in RIGS.items():
        _print_row(name, track_scores(rig, seeds))
    counts = manoeuvres(data)
    print(f"manoeuvres: {counts['found']} of {counts['lane changes']} lane changes (target all);")
    print(f"  {counts['mistaken']} of {counts['turns']} turns called one (target none)")
    names = [span.context.name.lower() for span in label(highway_items(data))]
    print(f"highway: {', '.join(names)} (target straight)")
    targets = {"asphalt_bumps": "95 %", "metal_bumps": "70 %", "regular_road": "at most 8 %"}
    for kind, share in bump_shares(data).items():
        print(f"bumps: found in {share:.0%} of {kind} (target {targets.get(kind, 'none')})")
    for receiver, result in receiver_scores(data).items():
        print(f"lane changes from {receiver} alone: {result} (target F1 65 %)")
    if options.uah:
        context_motorway.report(options.uah)
    print(f"CPU: {cpu_ms_per_second():.3f} ms a second of data (budget 0.15)")


if __name__ == "__main__":
    main()
