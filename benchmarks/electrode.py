"""The report's SNR and A beside those from the true R heights, as the electrode gets noisier."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from benchmarks.track_rates import report_on
from ecg_common.arrays import Floats
from ecg_common.topics import ECG_RAW
from ecg_processing.heart.filtering import EcgFilter
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario

ISOELECTRIC_S = np.arange(-0.25, -0.06, 0.002)
PR_SEGMENT_S = np.arange(-0.09, -0.06, 0.002)
EDGE_S = 0.5  # beats nearer than this to either end aren't whole


class Grade(NamedTuple):
    snr_db: float
    true_snr_db: float
    a_percent: float
    true_a_percent: float


def graded_beside_truth(
    seed: int, duration_s: float, levels_mv: Sequence[float], kind: str = "jolt_mv"
) -> list[dict[str, Grade]]:
    """For each level, each context. The truth comes from the same drive with no noise at all."""
    scenario = Scenario(seed=seed, impedance_rate_hz=0)
    still = Drive(replace(scenario, jolt_mv=0, motion_mv=0, noise_mv=0)).until(duration_s)
    beats_s = np.array([t for t in still.truth.beats_s if EDGE_S < t < duration_s - EDGE_S])
    baselines = _around(still[ECG_RAW], beats_s, PR_SEGMENT_S).mean(axis=1)
    heights = _around(still[ECG_RAW], beats_s, np.zeros(1))[:, 0] - baselines
    highest = np.array([heights[beats_s // 60 == time_s // 60].max() for time_s in beats_s])
    clean = _around(still[ECG_RAW], beats_s, ISOELECTRIC_S)

    levels = []
    for level_mv in levels_mv:
        noisier: dict[str, Any] = {kind: level_mv}
        drive = Drive(replace(scenario, **noisier)).until(duration_s)
        noise = (_around(drive[ECG_RAW], beats_s, ISOELECTRIC_S) - clean).std(axis=1)
        report, _ = report_on([drive])
        rows, grades = report.figures()["contexts"], {}
        starts_s, _, names = zip(*report.plots["bands"]["context"], strict=True)
        contexts = np.array(names)[np.searchsorted(starts_s, beats_s, "right") - 1]
        for context in (name for name in rows if name in contexts):
            own = contexts == context
            true_db = float(np.median(20 * np.log10(heights[own] / noise[own])))
            true_percent = 100 * float(np.mean(heights[own] / highest[own]))
            row = rows[context]
            grades[context] = Grade(row["snr_db"], true_db, row["a_percent"], true_percent)
        levels.append(grades)
    return levels


def _around(block: Any, beats_s: Floats, offsets_s: Floats) -> Floats:
    filtered = EcgFilter(block.nominal_rate_hz).push(block.samples)
    times_s = block.times_s[: len(filtered)]
    return np.asarray(np.interp(beats_s[:, None] + offsets_s, times_s, filtered))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, nargs="+", default=[5])
    parser.add_argument("--jolt-mv", type=float, nargs="+", default=[0.35, 1.1, 3.5])
    arguments = parser.parse_args()
    print(f"seed {'context':<12}{'jolt, mV':>9}{'SNR':>7}{'true':>7}{'A':>7}{'true':>7}")
    for seed in arguments.seed:
        levels = graded_beside_truth(seed, 1200, arguments.jolt_mv)
        for context in levels[0]:
            for jolt_mv, grades in zip(arguments.jolt_mv, levels, strict=True):
                cells = "".join(f"{value:>7.1f}" for value in grades[context])
                print(f"{seed:<5}{context:<12}{jolt_mv:>9}{cells}")


if __name__ == "__main__":
    main()
