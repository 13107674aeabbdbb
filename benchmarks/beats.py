"""Accuracy and cost of our three beat detectors beside XQRS, NeuroKit2 and SleepECG.

Ours run causally, inside the heart stage. The peers see each whole record, with default settings.
"""

import argparse
import time
from collections.abc import Callable, Iterable
from functools import partial

from benchmarks.beat_cases import CONDITIONS, Case, data_folder, mitdb
from benchmarks.beat_finders import OURS, PEERS, Finder, xqrs
from ecg_processing.heart.detectors.neural import NeuralDetector
from wheelbeat.evaluation.beat_scores import BeatScore, score

F1_TARGETS = {
    "clean": 99.9,
    "motion 6 dB": 98.5,
    "motion 0 dB": 93.0,
    "muscle 0 dB": 96.5,
    "lead I": 99.6,
    "runner": 99.9,
}
LIVE_BLOCK_S = 0.04


def total(finder: Finder, cases: Iterable[Case]) -> BeatScore:
    scores = (score(case.reference, *finder(case.lead, case.rate_hz)) for case in cases)
    return sum(scores, BeatScore())


def print_row(name: str, cells: Iterable[object]) -> None:
    print(f"{name:<14}" + "".join(f"{cell!s:>14}" for cell in cells), flush=True)


def print_accuracy(finders: dict[str, Finder]) -> None:
    print_row("F1 %", ("beats", "target", *finders))
    neural = {}
    for condition, read in CONDITIONS.items():
        cases = list(read(data_folder()))
        scores = {name: total(finder, cases) for name, finder in finders.items()}
        neural[condition] = scores["neural"]
        figures = (f"{result.f1:.2f}" for result in scores.values())
        print_row(condition, (scores["neural"].labelled, F1_TARGETS[condition], *figures))

    print()
    print_row("neural", ("missed", "false", "trusted Se %", "trusted +P %", "interval ms"))
    for condition, result in neural.items():
        shares = (result.trusted_sensitivity, result.trusted_precision, result.interval_error_ms)
        print_row(condition, (result.missed, result.false, *(f"{x:.2f}" for x in shares)))
    print("Targets for motion 0 dB: trusted Se 65 %, trusted +P 98 %.")


def run_detector(case: Case, block_s: float) -> None:
    detector = NeuralDetector(case.rate_hz)
    size = round(block_s * case.rate_hz)
    for start in range(0, len(case.lead), size):
        detector.push(case.lead[start : start + size])
    detector.finish()


def print_cost() -> None:
    case = next(mitdb(data_folder()))
    length_s = len(case.lead) / case.rate_hz

    def cost_ms(work: Callable[[], object]) -> float:
        start = time.process_time()
        work()
        return 1000 * (time.process_time() - start) / length_s

    xqrs(case.lead[: round(20 * case.rate_hz)], case.rate_hz)  # imports aren't counted
    peer = cost_ms(partial(xqrs, case.lead, case.rate_hz))
    offline = cost_ms(partial(run_detector, case, length_s))
    live = cost_ms(partial(run_detector, case, LIVE_BLOCK_S))
    print(f"\nCPU time in ms per second of record {case.name}")
    print(
        f"XQRS {peer:.2f}; neural {offline:.3f}, which is {offline / peer:.3f} of it (target 0.1)"
    )
    print(f"neural in {1000 * LIVE_BLOCK_S:g} ms blocks {live:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-peers", action="store_true", help="skip the peers' slow scoring")
    print_accuracy(OURS if parser.parse_args().no_peers else OURS | PEERS)
    print_cost()


if __name__ == "__main__":
    main()
