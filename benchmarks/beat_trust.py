"""How far the neural detector's confidence holds, how soon its beats come, and how it recovers."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from benchmarks.beat_cases import CONDITIONS, Case, data_folder, held_out_noise, mitdb
from benchmarks.beat_finders import through_heart_stage
from ecg_common.arrays import Floats
from ecg_processing.heart.detectors.neural import NeuralDetector
from wheelbeat.evaluation.beat_scores import match

RATE_HZ = 360  # of MIT-BIH and its noise
CONFIDENCE_EDGES = (0.0, 0.6, 0.8, 0.9, 0.99, 1.0)
LATENCY_SPAN_S = 30
TRIALS = 25  # for each record and kind of upset
TRIAL_S = 30
UPSET_END_S = 20
CHECKED_BEATS = slice(1, 5)  # after an upset: the second beat and the next three


def detect(lead: Floats) -> Floats:
    """Return rows of times, confidences and trusted flags, from the detector alone."""
    detector = NeuralDetector(RATE_HZ)
    peaks = np.reshape(detector.push(lead) + detector.finish(), (-1, 3))
    rows: Floats = (peaks / (RATE_HZ, 1, 1)).T
    return rows


def print_calibration() -> None:
    columns = []
    for condition in ("motion 6 dB", "motion 0 dB", "muscle 0 dB"):
        for case in CONDITIONS[condition](data_folder()):
            times_s, confidences, _ = detect(case.lead)
            right = np.isin(np.arange(len(times_s)), match(case.reference.times_s, times_s))
            columns.append((confidences, right))
    confidence, correct = np.hstack(columns)
    print("Confidence against the share of beats that are right, with noise added")
    for low, high in pairwise(CONFIDENCE_EDGES):
        inside = (confidence > low) & (confidence <= high)
        print(
            f"  {low:.2f} to {high:.2f}: {inside.sum():6} beats,"
            f" mean {confidence[inside].mean():.3f}, right {correct[inside].mean():.3f}"
        )


def print_noise_alone() -> None:
    noises = {name: held_out_noise(data_folder(), name) for name in ("em", "ma", "bw")}
    noises["white"] = np.random.default_rng(0).standard_normal(len(noises["em"]))
    print("Noise alone: beats, trusted by the detector, trusted by the heart stage")
    for name, noise in noises.items():
        trusted = detect(noise)[2]
        print(
            f"  {name}, {len(noise) / RATE_HZ / 60:.0f} min: {len(trusted)}, {trusted.sum():.0f},"
            f" {through_heart_stage(noise, RATE_HZ).trusted.sum()}"
        )


def print_latency(cases: list[Case]) -> None:
    """Push one sample at a time, so that the wait for a block to fill isn't counted."""
    delays_s = []
    for case in cases:
        detector = NeuralDetector(RATE_HZ)
        for index, sample in enumerate(case.lead[: LATENCY_SPAN_S * RATE_HZ, None]):
            delays_s += [(index - peak.position) / RATE_HZ for peak in detector.push(sample)]
    print(f"Latency: median {np.median(delays_s):.3f} s, most {max(delays_s):.3f} s (target 0.4)")


def bump(rng: Generator, lead: Floats, motion: Floats) -> Floats:
    """Up to a second of electrode motion, ten times the ECG's height."""
    end, length = UPSET_END_S * RATE_HZ, round(rng.uniform(0.3, 1) * RATE_HZ)
    jolt = (motion[:length] - motion[:length].mean()) * np.hanning(length)
    jolt *= 10 * np.ptp(lead) / np.ptp(jolt)
    shaken: Floats = lead + np.pad(jolt, (end - length, len(lead) - end))
    return shaken


def regained_grip(rng: Generator, lead: Floats, motion: Floats) -> Floats:
    """Seconds of loud noise with no heart, then the ECG on a swing ten times its height."""
    since_s = np.arange(len(lead)) / RATE_HZ - UPSET_END_S
    swing = 10 * np.ptp(lead) * np.exp(-np.abs(since_s) / 0.3) * (since_s >= 0)
    loose = (since_s < 0) & (since_s > -rng.uniform(2, 15))
    return np.where(loose, 5 * motion[: len(lead)], lead + swing)


def print_recovery(
    cases: list[Case], upset: Callable[[Generator, Floats, Floats], Floats], name: str
) -> None:
    rng = np.random.default_rng(0)
    motion = held_out_noise(data_folder(), "em")
    found, trusted = [], []
    for case in cases:
        for start_s in rng.integers(len(case.lead) // RATE_HZ - TRIAL_S, size=TRIALS).tolist():
            lead = case.lead[start_s * RATE_HZ : (start_s + TRIAL_S) * RATE_HZ]
            lead = upset(rng, lead, np.roll(motion, rng.integers(len(motion))))
            times_s, _, flags = detect(lead)
            labels_s = case.reference.times_s - start_s
            partners = match(labels_s[labels_s > UPSET_END_S][CHECKED_BEATS], times_s)
            found.append((partners >= 0).all())
            trusted.append(found[-1] and flags[partners].all())
    print(
        f"After {name}, beats 2 to 5 are all found in {sum(found)} of {len(found)} trials,"
        f" and all trusted in {sum(trusted)}"
    )


def main() -> None:
    print_calibration()
    print_noise_alone()
    cases = list(mitdb(data_folder()))
    print_latency(cases)
    print_recovery(cases, bump, "a bump")
    print_recovery(cases, regained_grip, "a regained grip")


if __name__ == "__main__":
    main()
