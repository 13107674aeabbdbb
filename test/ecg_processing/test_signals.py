"""The streaming filters, against SciPy's."""

import numpy as np
import pytest
from scipy.signal import lfilter

from ecg_processing.signals import FadingSum, Taps


@pytest.mark.parametrize("kept", [0.5, 0.99, 0.9998])
@pytest.mark.parametrize("size", [1e-100, 1.0, 1e100])
def test_a_fading_sum_is_a_one_pole_filter_however_it_is_cut(kept, size):
    values = size * np.random.default_rng(0).normal(size=30_000)
    fading = FadingSum(kept)
    sums = np.concatenate([fading.push(part) for part in np.split(values, [1, 1, 20, 25_000])])
    np.testing.assert_allclose(sums, lfilter([1], [1, -kept], values), rtol=0, atol=1e-10 * size)


@pytest.mark.parametrize("length", [5, 16, 45])
@pytest.mark.parametrize("count", [300, 3001])
def test_taps_are_applied_where_they_fit_and_spread_a_gap(length, count):
    taps, values = np.split(np.random.default_rng(0).normal(size=count), [length])
    values[[0, 100, 101, 100 + length, 101 + 2 * length, -1]] = np.nan
    expected = lfilter(taps[::-1], [1], values)[length - 1 :]
    np.testing.assert_allclose(Taps(taps).apply(values), expected, atol=1e-12)
