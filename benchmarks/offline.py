"""How fast `wheelbeat analyze` is, how it scales, and whether the stages last a day.

The comparison with XQRS uses MIT-BIH's records. Every other run is simulated: 500 Hz ECG, 25 Hz
impedance, 10 Hz GNSS and 100 Hz IMU. Times are CPU times, the shorter ones the least of a few
tries, and a command's include its start-up.
"""

import argparse
import gc
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

HOUR_S = 3600
WHEELBEAT = (sys.executable, "-m", "wheelbeat")
TURNS = 4  # each is one whole analysis, and a share of the records for XQRS
PARTS = ("help", "chain", "xqrs", "scale", "day")


@dataclass(frozen=True, order=True)
class Cost:
    cpu_s: float
    peak_mb: float


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="may be repeated")
    parser.add_argument("--runs", type=Path, help="keep the simulated runs (1 GB) here, for reuse")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        runs = arguments.runs or Path(scratch)
        # In this order, since a child's peak memory counts from this process's.
        measures = {"help": _help, "chain": _chain, "scale": _scale, "xqrs": _xqrs, "day": _day}
        for name, measure in measures.items():
            if name in (arguments.only or PARTS):
                measure(runs)


def _cost(*words: object, tries: int = 1) -> Cost:
    costs = []
    for _ in range(tries):
        child = subprocess.Popen([*WHEELBEAT, *map(str, words)], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            sys.exit(f"wheelbeat {words[0]} failed")
        costs.append(Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return min(costs)


def _analysis(run: Path, *options: str, tries: int = 3) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        return _cost("analyze", run, "--out", out, *options, tries=tries)


def _simulated(runs: Path, hours: int, *options: str) -> Path:
    folder = runs / f"{hours}h{''.join(options)}"
    if not folder.exists():
        _cost("simulate", "--out", folder, "--duration", hours * HOUR_S, *options)
    return folder


def _help(runs: Path) -> None:
    print(f"wheelbeat --help: {_cost('--help', tries=5).cpu_s:.2f} s (target: 0.3 s)")


def _chain(runs: Path) -> None:
    print("The whole chain on one hour (target: 1000 times real time)")
    for kind, run in (("tables", _simulated(runs, 1)), ("bag", _simulated(runs, 1, "--bag"))):
        for options in (["--no-report"], []):
            cpu_s = _analysis(run, *options).cpu_s
            print(f"  {kind} {' '.join(options):12} {cpu_s:6.2f} s  {HOUR_S / cpu_s:5.0f} times")


def _scale(runs: Path) -> None:
    print("Ten hours against one, as tables (targets: 11 times as long, 500 MB)")
    for options in (["--no-report"], []):
        one = _analysis(_simulated(runs, 1), *options)
        ten = _analysis(_simulated(runs, 10), *options, tries=1)
        print(
            f"  {' '.join(options):12} {ten.cpu_s:.1f} s against {one.cpu_s:.1f} s:"
            f" {ten.cpu_s / one.cpu_s:.1f} times; {ten.peak_mb:.0f} MB against {one.peak_mb:.0f} MB"
        )


def _xqrs(runs: Path) -> None:
    from benchmarks.beat_cases import data_folder, read_case
    from benchmarks.beat_finders import xqrs

    headers = sorted((data_folder() / "mitdb").glob("*.hea"))
    ours_s = theirs_s = 0.0
    for turn in range(TURNS):  # so that a slow minute of the machine falls on both
        with tempfile.TemporaryDirectory() as out:
            options = ("--out", out, "--no-report", "--jobs", 1)
            ours_s += _cost("analyze", *headers, *options).cpu_s / TURNS
        for case in map(read_case, headers[turn::TURNS]):
            started_s = time.process_time()
            xqrs(case.lead, case.rate_hz)
            theirs_s += time.process_time() - started_s
    print(f"{len(headers)} MIT-BIH records with --no-report (target: 7 times as fast as XQRS)")
    print(f"  {ours_s:.1f} s against {theirs_s:.1f} s: {theirs_s / ours_s:.2f} times as fast")


def _day(runs: Path) -> None:
    import numpy as np

    from ecg_common.topics import BEATS
    from ecg_simulator.simulation.drive import Drive
    from ecg_simulator.simulation.scenario import Scenario
    from wheelbeat.analysis.pipeline import Pipeline
    from wheelbeat.configuration import Configuration

    print("A 24-hour drive through the stages, at Unix times (target: nothing grows)")
    print("  hour  ms for 10 s  resident MB  objects  beats found  interval error ms")
    drive, pipeline = Drive(Scenario(), start_s=1.8e9), Pipeline(Configuration())
    for hour in range(1, 25):
        costs_s, found_s, true_s = [], [], []
        for part in drive.slices(HOUR_S, 10):
            started_s = time.process_time()
            results = pipeline.process(part.items)
            costs_s.append(time.process_time() - started_s)
            found_s += [beat.time_s for topic, beat in results if topic is BEATS]
            true_s += list(part.truth.beats_s)
        if hour in (1, 2, 6, 12, 18, 24):
            found, true = np.array(found_s), np.array(true_s)
            errors_s = found[np.searchsorted((found[1:] + found[:-1]) / 2, true)] - true
            gc.collect()
            print(
                f"  {hour:4}  {1000 * np.median(costs_s):11.2f}  {_resident_mb():11.1f}"
                f"  {len(gc.get_objects()):7}  {np.mean(np.abs(errors_s) < 0.15):11.2%}"
                f"  {1000 * np.median(np.abs(np.diff(errors_s))):17.3f}"
            )


def _resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


if __name__ == "__main__":
    main()
