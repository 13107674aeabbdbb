"""From the slope to the network's input: 30 frames a second that don't depend on the unit."""

import numpy as np
from numpy.typing import NDArray

from ecg_common.arrays import Floats, Ints
from ecg_common.buffers import History
from ecg_processing.heart.detectors.neural.slope import SLOPE_RATE_HZ
from ecg_processing.signals import FadingMean

Singles = NDArray[np.float32]

# All judged, and fixed by the weights that were trained with them.
STRIDE = 4  # slope samples from one frame to the next
FRAME_RATE_HZ = SLOPE_RATE_HZ / STRIDE
PATCH_FRAMES = 6
PATCH = PATCH_FRAMES * STRIDE  # slope samples that a frame shows
FEATURES = PATCH + 4
RECENT_FRAMES = 30
USUAL_FRAMES = 90.0
LARGEST_RISE = 10.0  # of a lasting power over the power that scales a patch
LEVEL_LIMIT = 8.0  # on the logarithm of a ratio of powers
TINY = 1e-250


def frame_end_s(frame: Ints) -> Floats:
    """Return the time of a frame's last slope sample."""
    return (frame * STRIDE + STRIDE - 1) / SLOPE_RATE_HZ


class Framer:
    """Cuts the slope into overlapping patches, each with its loudness and its share of gap.

    A patch is scaled by the usual power, a geometric mean that one bump hardly moves. It gives
    way when the last second is quieter, or both its halves are far louder, so a change of gain is
    soon forgotten.
    """

    def __init__(self) -> None:
        self._spare: Floats = np.empty(0)
        self._slope = History(np.zeros(PATCH - STRIDE))
        self._power = History(np.zeros(RECENT_FRAMES - 1))
        self._present = History(np.zeros(RECENT_FRAMES - 1))
        self._log_power, self._weight = FadingMean(USUAL_FRAMES), FadingMean(USUAL_FRAMES)

    def push(self, slope: Floats) -> Singles:
        """Return a row of FEATURES for each frame that `slope` completes."""
        slope = np.concatenate((self._spare, slope))
        count = len(slope) // STRIDE
        slope, self._spare = slope[: count * STRIDE], slope[count * STRIDE :].copy()
        frames = np.empty((FEATURES, count), np.float32)  # in columns, as the network wants them
        if not count:
            return frames.T
        known = slope == slope
        slope = np.where(known, slope, 0.0)
        present = known.reshape(count, STRIDE) @ _FRAME_MEAN
        powers = self._power.extend((slope**2).reshape(count, STRIDE) @ _FRAME_MEAN)
        patch = np.convolve(powers[RECENT_FRAMES - PATCH_FRAMES :], _PATCH_MEAN, "valid") + TINY
        halves = np.convolve(powers, _HALF_MEAN, "valid")
        earlier, later = halves[:count], halves[-count:]
        recent, usual = self._loudness((earlier + later) / 2, present)

        floor = np.minimum(earlier, later) / LARGEST_RISE
        scale = np.sqrt(np.maximum(np.minimum(usual, recent), floor) + patch / 4)
        joined = self._slope.extend(slope)
        patches = np.ndarray((PATCH, count), joined.dtype, joined, 0, _PATCH_STRIDES)
        np.multiply(patches, 1 / scale, out=frames[:PATCH])
        patch, recent, usual = np.log((patch, recent, usual))
        levels = np.array((patch - recent, patch - usual, recent - usual))
        frames[PATCH:-1] = np.minimum(np.maximum(levels, -LEVEL_LIMIT), LEVEL_LIMIT) / 2
        frames[-1] = 1 - present
        return frames.T

    def _loudness(self, power: Floats, present: Floats) -> tuple[Floats, Floats]:
        """Return the last second's power, leaving out its gaps, and the usual power."""
        covered = np.convolve(self._present.extend(present), _RECENT_MEAN, "valid")
        recent = power / (covered + 1e-9) + TINY
        weight = covered * (recent > TINY)  # gaps and flat lines say nothing about the gain
        log_sum = self._log_power.push(weight * np.log(recent))
        weight_sum = self._weight.push(weight)
        usual = np.where(weight_sum > 1e-9, np.exp(log_sum / (weight_sum + TINY)), recent)
        return recent, usual


_FRAME_MEAN = np.full(STRIDE, 1 / STRIDE)
_PATCH_MEAN = np.full(PATCH_FRAMES, 1 / PATCH_FRAMES)
_RECENT_MEAN = np.full(RECENT_FRAMES, 1 / RECENT_FRAMES)
_HALF_MEAN = np.full(RECENT_FRAMES // 2, 2 / RECENT_FRAMES)
_PATCH_STRIDES = (8, 8 * STRIDE)  # in bytes: the patches are overlapping views of the slope
