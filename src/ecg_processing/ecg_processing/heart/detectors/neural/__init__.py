"""The default R-peak detector: a small causal network that runs in NumPy."""

from ecg_processing.heart.detectors.neural.detector import NeuralDetector

__all__ = ["NeuralDetector"]
