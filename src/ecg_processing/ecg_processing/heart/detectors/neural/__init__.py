"""The default R-peak detector: a small causal network that runs in NumPy."""

from .detector import NeuralDetector

__all__ = ["NeuralDetector"]
