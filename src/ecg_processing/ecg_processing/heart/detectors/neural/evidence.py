"""What the earlier candidates say of each new one: by their rhythm, waveform and learned shape.

Training runs this very code. So what needs gradients uses only operations that NumPy and PyTorch
share, through `xp`, which is either module.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ecg_common.buffers import Rows
from ecg_processing.heart.detectors.neural.candidates import LAG_BINS, Lags

Array = Any  # of NumPy or of PyTorch
# Puts the earlier candidates' rows of that name in front of the new ones.
Recall = Callable[[str, Array], Array]

# All judged, and fixed by the weights that were trained with them.
BANDS = 16  # learned filters through which waveforms are compared
TRAITS = 16  # learned numbers that describe a complex
FEATURES = 2 * LAG_BINS + 3 * BANDS + 2 * TRAITS + 17
MASS_FLOOR = 0.1  # of a beat; keeps a mean over no beats at zero
SIZE_LIMIT = 2.0  # on the logarithm of a ratio of sizes
SHARPNESS = 8.0  # of what counts as alike


class Candidates(NamedTuple):
    """The remembered candidates, then the new ones."""

    lags: Lags
    waves: Rows
    log_sizes: Rows


def evidence(
    xp: Any, candidates: Candidates, beliefs: Rows, filters: Array, traits: Array, recall: Recall
) -> Array:
    """Return FEATURES for each new candidate, given the belief so far that each is a beat."""
    beliefs = recall("beliefs", beliefs)
    fading = candidates.lags.fading
    weights = fading * beliefs.swapaxes(-1, -2) ** 2
    mass = weights.sum(axis=-1, keepdims=True)
    usual = weights / (mass + MASS_FLOOR)  # a product with this is a mean over the earlier beats
    mean = xp.asarray(usual)

    rhythm = _rhythm(candidates.lags, beliefs, weights, usual, recall)
    relative_size = _relative_size(candidates.log_sizes, weights)
    bands = xp.asarray(candidates.waves) @ filters
    template = mean @ bands
    own_bands = bands[..., -fading.shape[-2] :, :]
    misfit = abs(own_bands * xp.asarray(np.exp(relative_size)) - template)
    all_traits = recall("traits", traits)
    usual_traits = mean @ all_traits

    votes = xp.asarray(np.concatenate((beliefs, 1 - beliefs), axis=-1))
    features = (
        xp.asarray(np.concatenate((*rhythm, relative_size, np.log1p(mass)), axis=-1)),
        xp.log1p(misfit),
        xp.log1p(mean @ recall("misfit", misfit)),
        abs(template),
        2 * _dot(_unit(own_bands), _unit(template)),
        2 * _dot(_unit(traits), _unit(usual_traits)),
        abs(traits - usual_traits),
        usual_traits,
        _look_alikes(xp, bands, fading, votes),
        _look_alikes(xp, all_traits, fading, votes),
    )
    return xp.concatenate(features, axis=-1)


def _rhythm(lags: Lags, beliefs: Rows, weights: Rows, usual: Rows, recall: Recall) -> list[Rows]:
    """Compare the lags behind each candidate with those that were usual behind a beat."""
    now, ahead = lags.profiles(beliefs)
    earlier = recall("profiles", now)
    latest = weights * lags.fading**2  # fades three times as fast
    latest_mass = latest.sum(axis=-1, keepdims=True)
    lasting = usual @ earlier
    lately = latest @ earlier / (latest_mass + MASS_FLOOR)
    matches = [_dot(one, other) for one in (now, ahead) for other in (lasting, lately)]
    matches += [_dot(now, lasting**2), _dot(lasting, lasting), _dot(lately, lately)]
    total = now.sum(axis=-1, keepdims=True)
    return [now, 2 * lasting, 2 * np.log1p(np.concatenate((*matches, latest_mass), -1)), total / 4]


def _relative_size(log_sizes: Rows, weights: Rows) -> Rows:
    """The log of each new candidate's size over that of the earlier beats."""
    own = log_sizes[..., -weights.shape[-2] :, :]
    exact = weights.astype(np.float64)  # so that the unit drops out, however large its logarithm
    mass = exact.sum(axis=-1, keepdims=True)
    relative = (own * mass - exact @ log_sizes) / (mass + MASS_FLOOR)
    limited: Rows = np.clip(relative, -SIZE_LIMIT, SIZE_LIMIT).astype(np.float32)
    return limited


def _look_alikes(xp: Any, rows: Array, fading: Rows, votes: Array) -> Array:
    """How many earlier beats resemble each new candidate, and how many that were no beats."""
    units = _unit(rows)
    likeness = (SHARPNESS * units[..., -fading.shape[-2] :, :]) @ units.swapaxes(-1, -2)
    counts = (xp.exp(likeness) * xp.asarray(fading)) @ (votes * math.exp(-SHARPNESS))
    return xp.log(counts + 0.02) / 2


def _dot(left: Array, right: Array) -> Array:
    if isinstance(left, np.ndarray):  # NumPy is slow to sum short rows
        return np.einsum("...i,...i->...", left, right)[..., None]
    return (left * right).sum(axis=-1, keepdims=True)


def _unit(rows: Array) -> Array:
    return rows / (_dot(rows, rows) + 1e-4) ** 0.5
