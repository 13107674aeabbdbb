"""Puts each beat's time on the same point of its complex, by alignment with the beats before."""

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.buffers import History, Rows
from ecg_processing.heart.detectors.neural.slope import SLOPE_RATE_HZ
from ecg_processing.signals import cut_around

# All judged.
REACH = 9  # slope samples to either side of the peak: 75 ms
LARGEST_SHIFT = 0.012 * SLOPE_RATE_HZ
TEMPLATE_KEPT = 0.92  # from one beat to the next
REMEMBERED = 24  # complexes that a template is made of, with the new one
STRANGER_WEIGHT = 0.1  # of a complex that is unlike the new one
UNLIKE, ALIKE = 0.6, 0.85  # correlations with the template between which it takes over
TINY = 1e-30

_OFFSETS = np.arange(-REACH, REACH + 1)
_PLACES = np.arange(REMEMBERED + 1)
_FADING = TEMPLATE_KEPT ** _PLACES[::-1]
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
        self._complexes = History(np.zeros((REMEMBERED, len(_OFFSETS))))
        self._confidences = History(np.zeros(REMEMBERED))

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
        share = ((likeness - UNLIKE) / (ALIKE - UNLIKE)).clip(0, 1)
        refined: Floats = positions + share * shift.clip(-LARGEST_SHIFT, LARGEST_SHIFT)
        return refined

    def _learn(self, complexes: Floats, confidences: Floats) -> Floats:
        """Return each complex's template. Earlier ones are turned over if the lead has flipped."""
        places = np.arange(len(complexes))[:, None] + _PLACES
        recent = self._complexes.extend(complexes).take(places, axis=0)
        matches = (recent @ complexes[..., None])[..., 0]
        weights = _FADING * self._confidences.extend(confidences**2).take(places)
        weights *= np.copysign(STRANGER_WEIGHT + np.square(matches**2), matches)
        return np.asarray((weights[:, None] @ recent)[:, 0], np.float64)


def _unit(slope: Rows, positions: Floats) -> Floats:
    """Cut out each complex, tapered and of length one."""
    complexes = cut_around(slope, positions, _OFFSETS) * _TAPER
    unit: Floats = complexes / np.sqrt(_dot(complexes, complexes) + 1e-250)[:, None]
    return unit
