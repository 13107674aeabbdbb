"""The learned R-peak detector. docs/methods/beat-detector.md is its model card.

The lead's `Slope` is cut into frames. The `Network` proposes peaks from their shape, the `Judge`
weighs each against the recent beats, and the `Aligner` times those that are accepted.
"""

import math

import numpy as np

from ecg_common.arrays import Floats, Ints
from ecg_common.buffers import History, Rows
from ecg_common.errors import UserError
from ecg_processing.heart.detectors.base import Peak
from ecg_processing.heart.detectors.neural.candidates import OLDEST_PEAK_S, is_ripe
from ecg_processing.heart.detectors.neural.frames import STRIDE, Framer, frame_end_s
from ecg_processing.heart.detectors.neural.judge import Judge
from ecg_processing.heart.detectors.neural.network import Network, Weights, load_weights
from ecg_processing.heart.detectors.neural.slope import SLOPE_RATE_HZ, Slope
from ecg_processing.heart.detectors.neural.timing import LARGEST_SHIFT, Aligner

LOWEST_RATE_HZ = 95.0  # a little under 100, for clocks that run slow
HIGHEST_RATE_HZ = 20_000.0
CHUNK_S = 480.0  # long blocks are cut to this, which bounds memory

# All judged.
BEAT_CONFIDENCE = 0.4
# Noise alone reaches the first of these now and then, but hardly ever the second.
TRUSTED_CONFIDENCE = 0.9
SURE_CONFIDENCE = 0.99
# A beat is trusted only if it is sure, or follows a sure one within this time.
AFTER_SURE_S = 5.0
REFRACTORY_S = 0.2
KEPT_SLOPE = 64  # samples; reaches behind the oldest peak's complex
FLUSH_S = 0.4


class NeuralDetector:
    """Finds R peaks with two small causal networks, at most 0.34 s after they happen."""

    def __init__(self, rate_hz: float, weights: Weights | None = None) -> None:
        if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
            raise UserError(
                f"can't find beats at a sample rate of {rate_hz:g} Hz: "
                f"the detector needs 100 to {HIGHEST_RATE_HZ:g} Hz"
            )
        self._rate_hz = rate_hz
        self._slope = Slope(rate_hz)
        self._framer = Framer()
        weights = weights or load_weights()
        self._network = Network(weights)
        self._judge = Judge(weights)
        self._was_ripe = False
        self._aligner = Aligner()
        self._recent_slope = History(np.full(KEPT_SLOPE, np.nan))
        self._slope_count = 0
        self._sample_count = 0
        self._last_peak_s = -math.inf
        self._last_sure_s = -math.inf
        self._finished = False

    @property
    def decided(self) -> float:
        """The position before which every peak has been returned."""
        if self._finished:
            return float(self._sample_count)
        next_frame_end = self._slope_count // STRIDE * STRIDE + STRIDE - 1
        earliest_s = (next_frame_end - LARGEST_SHIFT) / SLOPE_RATE_HZ - OLDEST_PEAK_S
        return max(earliest_s * self._rate_hz - 1e-3, 0.0)

    def push(self, samples: Floats) -> list[Peak]:
        """Take the next raw samples, in any unit. NaN marks one that is missing or unusable."""
        self._sample_count += len(samples)
        size = round(CHUNK_S * self._rate_hz)
        chunks = (samples[start : start + size] for start in range(0, len(samples), size))
        return [peak for chunk in chunks for peak in self._detect(chunk)]

    def finish(self) -> list[Peak]:
        """Return the peaks still undecided when the signal ends."""
        self._finished = True
        peaks = self._detect(np.full(round(FLUSH_S * self._rate_hz), np.nan))
        return [peak for peak in peaks if peak.position <= self._sample_count - 1]

    def _detect(self, samples: Floats) -> list[Peak]:
        slope = self._slope.push(samples)
        first_frame = self._slope_count // STRIDE
        self._slope_count += len(slope)
        recent = self._recent_slope.extend(slope)
        frames = self._framer.push(slope)
        if not len(frames):
            return []
        chances, ages_s, layer = self._network.push(frames)
        chosen = self._candidates(chances, ages_s)
        times_s = frame_end_s(chosen + first_frame) - np.minimum(ages_s[chosen], OLDEST_PEAK_S)
        start = self._slope_count - len(recent)
        positions = times_s * SLOPE_RATE_HZ - start
        chances = self._judge.push(layer, chosen, times_s, recent, positions)
        picked = self._pick(times_s, chances)
        if not picked:
            return []
        times_s, confidences = np.transpose(picked)
        trusted = [self._trusts(time_s, confidence) for time_s, confidence in picked]
        positions = self._aligner.refine(recent, times_s * SLOPE_RATE_HZ - start, confidences)
        samples_in = (positions + start) * (self._rate_hz / SLOPE_RATE_HZ)
        peaks = map(Peak, samples_in.tolist(), confidences.tolist(), trusted)
        return [peak for peak in peaks if peak.position >= 0]

    def _trusts(self, time_s: float, confidence: float) -> bool:
        if confidence >= SURE_CONFIDENCE:
            self._last_sure_s = time_s
        return confidence >= TRUSTED_CONFIDENCE and time_s - self._last_sure_s <= AFTER_SURE_S

    def _candidates(self, chances: Rows, ages_s: Rows) -> Ints:
        """Return the frames that first show a possible peak."""
        ripe = is_ripe(chances, ages_s)
        follows = np.concatenate(([self._was_ripe], ripe[:-1]))
        self._was_ripe = bool(ripe[-1])
        return np.flatnonzero(ripe & ~follows)

    def _pick(self, times_s: Floats, chances: Rows) -> list[tuple[float, float]]:
        """Return the time and confidence of each likely peak that isn't too soon after another."""
        picked = []
        for time_s, chance in zip(times_s.tolist(), chances.tolist(), strict=True):
            if chance > BEAT_CONFIDENCE and time_s - self._last_peak_s >= REFRACTORY_S:
                self._last_peak_s = time_s
                picked.append((time_s, chance))
        return picked
