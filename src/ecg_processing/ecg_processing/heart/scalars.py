"""Arithmetic on a few plain numbers, where NumPy's overhead would outweigh the work."""

from collections.abc import Iterable


def median(values: Iterable[float]) -> float:
    ordered = sorted(values)
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def ramp(value: float, low: float, high: float) -> float:
    """From 0 at `low` to 1 at `high`."""
    if value >= high:
        return 1.0
    return 0.0 if value <= low else (value - low) / (high - low)
