"""The learned R-peak detector. docs/methods/beat-detector.md is its model card."""

import math

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.buffers import History, Rows
from ecg_common.errors import UserError
from ecg_processing.heart.detectors.base import Peak
from ecg_processing.heart.detectors.neural.frames import STRIDE, Framer, frame_end_s
from ecg_processing.heart.detectors.neural.network import Network, Weights, load_weights
from ecg_processing.heart.detectors.neural.slope import SLOPE_RATE_HZ, Slope
from ecg_processing.heart.detectors.neural.timing import LARGEST_SHIFT, Aligner

LOWEST_RATE_HZ = 95.0  # a little under 100, for clocks that run slow
HIGHEST_RATE_HZ = 20_000.0
CHUNK_S = 60.0  # long blocks are cut to this, which bounds memory and stays in the cache

BEAT_CONFIDENCE = 0.45
# Noise alone reaches the first of these now and then, but hardly ever the second.
TRUSTED_CONFIDENCE = 0.9
SURE_CONFIDENCE = 0.99
VOUCHED_S = 5.0  # a beat is trusted only if it is sure, or follows a sure one within this time
REFRACTORY_S = 0.2
# A peak is taken from the first frame in which it is this old; frames are 33 ms apart.
RIPE_S = 0.228
OLDEST_PEAK_S = 0.272  # bounds the latency: a peak that seems a little older is moved to this age
OVERDUE_S = 0.285
KEPT_SLOPE = 64  # samples; reaches behind the oldest peak's complex
FLUSH_S = 0.4


class NeuralDetector:
    """Finds R peaks with a small causal network, at most 0.34 s after they happen."""

    def __init__(self, rate_hz: float, weights: Weights | None = None) -> None:
        if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
            raise UserError(
                f"can't find beats at a sample rate of {rate_hz:g} Hz: "
                f"the detector needs 100 to {HIGHEST_RATE_HZ:g} Hz"
            )
        self._rate_hz = rate_hz
        self._slope = Slope(rate_hz)
        self._framer = Framer()
        self._network = Network(weights or load_weights())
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
        picked = self._pick(first_frame, *self._network.push(frames))
        if not picked:
            return []
        times_s, confidences = np.transpose(picked)
        trusted = [self._trusts(time_s, confidence) for time_s, confidence in picked]
        start = self._slope_count - len(recent)
        positions = self._aligner.refine(recent, times_s * SLOPE_RATE_HZ - start, confidences)
        samples_in = (positions + start) * (self._rate_hz / SLOPE_RATE_HZ)
        peaks = map(Peak, samples_in.tolist(), confidences.tolist(), trusted)
        return [peak for peak in peaks if peak.position >= 0]

    def _trusts(self, time_s: float, confidence: float) -> bool:
        if confidence >= SURE_CONFIDENCE:
            self._last_sure_s = time_s
        return confidence >= TRUSTED_CONFIDENCE and time_s - self._last_sure_s <= VOUCHED_S

    def _pick(self, first_frame: int, chances: Rows, ages_s: Rows) -> list[tuple[float, float]]:
        """Return the time and confidence of each peak that no earlier frame has reported."""
        likely = np.flatnonzero(chances > BEAT_CONFIDENCE)
        ripe = likely[(ages_s[likely] >= RIPE_S) & (ages_s[likely] < OVERDUE_S)]
        times_s = frame_end_s(ripe + first_frame) - np.minimum(ages_s[ripe], OLDEST_PEAK_S)
        picked = []
        for time_s, chance in zip(times_s.tolist(), chances[ripe].tolist(), strict=True):
            if time_s - self._last_peak_s >= REFRACTORY_S:
                self._last_peak_s = time_s
                picked.append((time_s, chance))
        return picked
