"""The report's detection rates beside the simulator's truth, on the track with recorded noise."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.beat_cases import data_folder
from ecg_common.records import Context
from ecg_common.topics import BEATS
from ecg_recording.runs import Run
from ecg_recording.runs.clocks import RunClock
from ecg_recording.runs.source import Source
from ecg_simulator.playback.sources import read_noise
from ecg_simulator.simulation.drive import Drive, Slice
from ecg_simulator.simulation.scenario import Scenario
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.analysis.results import Outputs, Results
from wheelbeat.configuration import Configuration
from wheelbeat.evaluation.beat_scores import match
from wheelbeat.report import Report
from wheelbeat.report.choi import WHOLE_RUN


class TrueRate(NamedTuple):
    beats: int
    found_percent: float


def report_on(
    parts: Iterable[Slice], configuration: Configuration | None = None, name: str = "drive"
) -> tuple[Report, dict[str, TrueRate]]:
    """The report on a simulated drive, and how many true beats were found in each true context."""
    source, true_s, spans = Source(Path(name)), [], []
    for part in parts:
        for topic, record in part.items:
            source.add(topic, [record])
        true_s += part.truth.beats_s
        spans += part.truth.spans
    run = Run(name, [source], RunClock(source.start_s))
    pipeline = Pipeline(configuration or Configuration())
    results = Results.of(run, pipeline, outputs=Outputs(report=True))

    found = match(np.array(true_s), results.tables[BEATS]["time_s"]) >= 0
    during = np.searchsorted([span.time_s for span in spans], true_s, "right") - 1
    contexts = np.array([span.context for span in spans])[during]
    groups = {context.name.lower(): found[contexts == context] for context in Context}
    return Report(results), {
        context: TrueRate(len(hits), 100 * float(hits.mean()))
        for context, hits in {**groups, WHOLE_RUN: found}.items()
        if len(hits)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=4.0)
    parser.add_argument("--seed", type=int, default=11)
    parser.add_argument("--jolt-mv", type=float, default=Scenario().jolt_mv)
    arguments = parser.parse_args()
    noise = read_noise(str(data_folder() / "noise" / "em"))
    tables = []
    for reference in (False, True):
        scenario = Scenario(
            seed=arguments.seed, jolt_mv=arguments.jolt_mv, reference_lead=reference
        )
        report, truth = report_on(Drive(scenario, noise=noise).slices(3600 * arguments.hours, 120))
        tables.append(report.figures()["contexts"])

    print("Beats found, %. Targets: 99 in truth, and the report within 1 of that.")
    print(f"{'context':<12}{'beats':>8}{'truth':>10}{'estimated':>10}{'reference':>10}")
    for context, (beats, found_percent) in truth.items():
        rates = (found_percent, *(table[context]["detection_percent"] for table in tables))
        print(f"{context:<12}{beats:>8}" + "".join(f"{rate:>10.2f}" for rate in rates))


if __name__ == "__main__":
    main()
