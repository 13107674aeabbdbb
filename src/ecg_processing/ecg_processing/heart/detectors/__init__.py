"""The R-peak detectors, by their names in the `detector` setting."""

from collections.abc import Callable

from ecg_processing.heart.detectors.base import Detector
from ecg_processing.heart.detectors.histogram import HistogramDetector
from ecg_processing.heart.detectors.neural.detector import NeuralDetector
from ecg_processing.heart.detectors.peak_band import PeakBandDetector

DETECTORS: dict[str, Callable[[float], Detector]] = {
    "neural": NeuralDetector,
    "histogram": HistogramDetector,
    "peak_band": PeakBandDetector,
}
