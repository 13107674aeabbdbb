"""Puts each beat's time on the same point of its complex, by alignment with the beats before."""

import math

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.buffers import Rows
from ecg_processing.heart.detectors.neural.slope import SLOPE_RATE_HZ
from ecg_processing.heart.streams import interpolate

REACH = 9  # slope samples to either side of the peak: 75 ms
LARGEST_SHIFT = 0.012 * SLOPE_RATE_HZ
TEMPLATE_KEPT = 0.92  # from one beat to the next
STRANGER_WEIGHT = 0.1  # of a complex unlike the template, which it replaces only if it persists
UNLIKE, ALIKE = 0.6, 0.85  # correlations with the template between which it takes over
TINY = 1e-30

_OFFSETS = np.arange(-REACH, REACH + 1)
_TAPER = np.hanning(len(_OFFSETS) + 2)[1:-1]
_TAPER_CHANGE = np.gradient(np.r_[0, _TAPER, 0])[1:-1] / _TAPER
_LAGS = _OFFSETS[:, None] - _OFFSETS
# Differentiates a band-limited signal that fades out at both ends.
_DERIVATIVE = np.where(_LAGS % 2, 1.0, -1.0) * (_LAGS != 0) / np.where(_LAGS, _LAGS, 1)


def _dot(left: Floats, right: Floats) -> Floats:
    products: Floats = np.einsum("ij,ij->i", left, right)
    return products


class Aligner:
    """Corrects the network's times, which wander by a millisecond or two from beat to beat.

    The template is the mean of recent complexes as the network placed them, so the correction
    takes out the wander and adds no drift. A complex unlike it keeps the network's time.
    """

    def __init__(self) -> None:
        self._template = np.zeros(len(_OFFSETS))

    def refine(self, slope: Rows, positions: Floats, confidences: Floats) -> Floats:
        """Return better positions in `slope` for at least one peak."""
        complexes = _unit(slope, positions)
        templates = self._learn(complexes, confidences)
        templates /= np.sqrt(_dot(templates, templates) + TINY)[:, None]
        # Moving the complex under a fixed taper changes it by the taper times its derivative.
        changes = templates @ _DERIVATIVE - templates * _TAPER_CHANGE
        changes -= templates * _dot(templates, changes)[:, None]
        stiffness = _dot(changes, changes) + TINY

        match, pull = _dot(complexes, templates), _dot(complexes, changes)
        likeness = np.sqrt(match**2 + pull**2 / stiffness)
        shift = -pull * match / (stiffness * (match**2 + TINY))
        share = np.clip((likeness - UNLIKE) / (ALIKE - UNLIKE), 0, 1)
        refined: Floats = positions + share * np.clip(shift, -LARGEST_SHIFT, LARGEST_SHIFT)
        return refined

    def _learn(self, complexes: Floats, confidences: Floats) -> Floats:
        """Return the template after each complex, which is turned over if the lead has flipped."""
        templates = np.empty_like(complexes)
        template = self._template
        for i, confidence in enumerate(confidences.tolist()):
            match = float(complexes[i] @ template) / math.sqrt(template @ template + TINY)
            weight = math.copysign(confidence**2 * (STRANGER_WEIGHT + match**4), match)
            template = templates[i] = TEMPLATE_KEPT * template + weight * complexes[i]
        self._template = template
        return templates


def _unit(slope: Rows, positions: Floats) -> Floats:
    """Cut out each complex, tapered and of length one."""
    complexes = np.nan_to_num(interpolate(slope, positions[:, None] + _OFFSETS)) * _TAPER
    unit: Floats = complexes / np.sqrt(_dot(complexes, complexes) + 1e-250)[:, None]
    return unit
