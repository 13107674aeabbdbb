"""Accuracy and cost of our three beat detectors beside XQRS, NeuroKit2 and SleepECG.

Ours run causally, inside the heart stage. The peers see each whole record, with default settings.
"""

import argparse
import math
import os
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
from scipy.signal import resample_poly

import wheelbeat
from benchmarks.beat_artefacts import knocks
from benchmarks.beat_cases import CONDITIONS, KNOCKING_S, Case, data_folder, mitdb
from benchmarks.beat_finders import OURS, PEERS, Finder, neurokit
from ecg_processing.heart.detectors.neural import NeuralDetector
from wheelbeat.api.threads import one_thread
from wheelbeat.evaluation.beat_scores import BeatScore, score

LIVE_BLOCK_S = 0.04
KNOCK_TRIALS, KNOCK_RATE_HZ = 100, 500
TRIES = 5


def total(finder: Finder, cases: Iterable[Case]) -> BeatScore:
    scores = (score(case.reference, *finder(case.lead, case.rate_hz)) for case in cases)
    return sum(scores, BeatScore())


def print_row(name: str, cells: Iterable[object]) -> None:
    print(f"{name:<14}" + "".join(f"{cell!s:>14}" for cell in cells), flush=True)


def print_accuracy(finders: dict[str, Finder]) -> None:
    print_row("F1 %", ("beats", *finders))
    neural = {}
    for condition, read in CONDITIONS.items():
        cases = list(read(data_folder()))
        scores = {name: total(finder, cases) for name, finder in finders.items()}
        neural[condition] = scores["neural"]
        figures = (f"{result.f1:.2f}" for result in scores.values())
        print_row(condition, (scores["neural"].labelled, *figures))

    print()
    print_row("neural", ("missed", "false", "trusted Se %", "trusted +P %", "interval ms"))
    for condition, result in neural.items():
        shares = (result.trusted_sensitivity, result.trusted_precision, result.interval_error_ms)
        print_row(condition, (result.missed, result.false, *(f"{x:.2f}" for x in shares)))


def print_knocks_alone() -> None:
    """Nobody is in contact, so any heart rate is false."""
    rng, size = np.random.default_rng(0), KNOCKING_S * KNOCK_RATE_HZ
    known = []
    for _ in range(KNOCK_TRIALS):
        hiss = rng.normal(0, 10 ** rng.uniform(-3, -1.3), size)
        lead = knocks(rng, size, KNOCK_RATE_HZ) + hiss
        heart = wheelbeat.analyze({"ecg": lead}, KNOCK_RATE_HZ, report=False).heart
        known.append(heart["heart_rate_bpm"].notna().mean())
    print(f"\nKnocks alone give a heart rate in {np.mean(known):.1%} of seconds")


@one_thread()
def run_detector(case: Case, block_s: float) -> None:
    detector = NeuralDetector(case.rate_hz)
    size = round(block_s * case.rate_hz)
    for start in range(0, len(case.lead), size):
        detector.push(case.lead[start : start + size])
    detector.finish()


def print_cost(cases: list[Case]) -> None:
    length_s = sum(len(case.lead) / case.rate_hz for case in cases)
    works: dict[str, Callable[[Case], object]] = {
        "wheelbeat.find_beats": lambda case: wheelbeat.find_beats(case.lead, case.rate_hz),
        "NeuroKit2": lambda case: neurokit(case.lead, case.rate_hz),
        "the detector alone": partial(run_detector, block_s=length_s),
    }
    costs_s = dict.fromkeys(works, math.inf)
    for _ in range(TRIES):  # in turn, so that a busy moment falls on all alike
        for name, work in works.items():
            costs_s[name] = min(costs_s[name], _cpu_s(work, cases))
    print(f"\nCPU ms for a second at {cases[0].rate_hz:g} Hz, and as a multiple of NeuroKit2's")
    for name, cost_s in costs_s.items():
        print(f"  {name}: {1000 * cost_s / length_s:.3f}, {cost_s / costs_s['NeuroKit2']:.2f}")
    live_s = _cpu_s(partial(run_detector, block_s=LIVE_BLOCK_S), cases[:1])
    first_s = len(cases[0].lead) / cases[0].rate_hz
    print(f"  the detector in {1000 * LIVE_BLOCK_S:g} ms blocks: {1000 * live_s / first_s:.1f}")


@contextmanager
def busy_cores() -> Iterator[None]:
    loops = [subprocess.Popen(["sh", "-c", "while :; do :; done"]) for _ in os.sched_getaffinity(0)]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()


def _cpu_s(work: Callable[[Case], object], cases: Iterable[Case]) -> float:
    start_s = time.process_time()
    for case in cases:
        work(case)
    return time.process_time() - start_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-peers", action="store_true", help="skip the peers' slow scoring")
    print_accuracy(OURS if parser.parse_args().no_peers else OURS | PEERS)
    print_knocks_alone()
    cases = list(mitdb(data_folder()))
    faster = [c._replace(lead=resample_poly(c.lead, 500, 360), rate_hz=500) for c in cases]
    print_cost(cases)
    print_cost(faster)
    print("\nThe same with every core busy")
    with busy_cores():
        print_cost(cases)
        print_cost(faster)


if __name__ == "__main__":
    main()
