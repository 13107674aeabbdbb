"""An ECG whose beat times are known exactly, and a way to run the detector over it."""

from typing import NamedTuple

import numpy as np

from ecg_processing.heart.detectors.neural import NeuralDetector

# Each wave's delay after the R peak, width and height.
NORMAL = (
    (-0.16, 0.022, 0.12),
    (-0.026, 0.008, -0.1),
    (0.0, 0.0105, 1.0),
    (0.028, 0.009, -0.22),
    (0.26, 0.05, 0.28),
)
VENTRICULAR = ((0.0, 0.027, -1.5), (0.06, 0.02, 0.25), (0.27, 0.065, 0.55))


class Beats(NamedTuple):
    times_s: np.ndarray
    confidences: np.ndarray
    trusted: np.ndarray


def rhythm(length_s=30.0, rate_bpm=70.0, seed=0):
    """Beat times that sway with breathing, and keep clear of both ends."""
    rng = np.random.default_rng(seed)
    count = int(length_s * rate_bpm / 50)
    sway = 0.04 * np.sin(1.3 * np.arange(count)) + rng.normal(0, 0.01, count)
    beats_s = 0.2 + np.cumsum(60 / rate_bpm * (1 + sway))
    return beats_s[beats_s < length_s - 0.3]


def clock(length_s=30.0, rate_hz=250.0):
    return np.arange(round(length_s * rate_hz)) / rate_hz


def draw(times_s, beats_s, waves=NORMAL, noise=0.005, seed=0):
    since_s = times_s[:, None] - beats_s
    lead = np.random.default_rng(seed).normal(0, noise, len(times_s))
    for delay_s, width_s, height in waves:
        near, beat = np.nonzero(np.abs(since_s - delay_s) < 5 * width_s)
        np.add.at(
            lead, near, height * np.exp(-0.5 * ((since_s[near, beat] - delay_s) / width_s) ** 2)
        )
    return lead


def detect(lead, rate_hz=250.0, cuts=()):
    detector = NeuralDetector(rate_hz)
    peaks = [peak for block in np.split(lead, cuts) for peak in detector.push(block)]
    positions, confidences, trusted = np.reshape(peaks + detector.finish(), (-1, 3)).T
    return Beats(positions / rate_hz, confidences, trusted > 0)


def assert_found(beats, expected_s, within_s=0.01):
    """Until it has met a beat the detector has no scale, so it may guess, but not trust a guess."""
    early = beats.times_s < expected_s[0] - 0.15
    assert not beats.trusted[early].any()
    assert np.sum(~early) == len(expected_s)
    np.testing.assert_allclose(beats.times_s[~early], expected_s, rtol=0, atol=within_s)
