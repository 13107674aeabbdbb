"""The streaming filters, against SciPy's."""

import numpy as np
import pytest
from scipy.signal import lfilter

from ecg_processing.signals import FadingSum, apply_taps


@pytest.mark.parametrize("kept", [0.5, 0.99, 0.9998])
@pytest.mark.parametrize("size", [1e-100, 1.0, 1e100])
def test_a_fading_sum_is_a_one_pole_filter_however_it_is_cut(kept, size):
    values = size * np.random.default_rng(0).normal(size=30_000)
    fading = FadingSum(kept)
    sums = np.concatenate([fading.push(part) for part in np.split(values, [1, 1, 20, 25_000])])
    np.testing.assert_allclose(sums, lfilter([1], [1, -kept], values), rtol=0, atol=1e-10 * size)


@pytest.mark.parametrize("length", [5, 16, 45])
def test_taps_are_applied_where_they_fit_and_spread_a_gap(length):
    taps, values = np.split(np.random.default_rng(0).normal(size=300), [length])
    values[100] = np.nan
    expected = lfilter(taps[::-1], [1], values)[length - 1 :]
    np.testing.assert_allclose(apply_taps(taps, values), expected, atol=1e-12)
