"""What mustn't change the beats. The leads are noisy, so that many decisions are close."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drawn_ecg import clock, detect, draw, rhythm
from ecg_processing.heart.detectors.neural import NeuralDetector

LENGTH_S = 12.0
seeded = settings(max_examples=20, derandomize=True, deadline=None, database=None)


@st.composite
def leads(draws):
    """A lead with noise, wander and gaps, and its rate."""
    rate_hz = draws(st.sampled_from((100.0, 250.0, 499.31, 2000.0)) | st.floats(100, 2000))
    rng = np.random.default_rng(draws(st.integers(0, 2**32)))
    times_s = clock(LENGTH_S, rate_hz)
    lead = draw(times_s, rhythm(LENGTH_S, rng.uniform(45, 160)), noise=rng.uniform(0.01, 0.2))
    lead += np.cumsum(rng.normal(0, rng.uniform(0, 1.5) / np.sqrt(rate_hz), len(lead)))
    for start_s in rng.uniform(-0.2, LENGTH_S, rng.integers(4)):
        lead[(times_s > start_s) & (times_s < start_s + rng.choice((0.01, 0.06, 0.8)))] = np.nan
    return lead, rate_hz


def assert_same(one, other):
    """The network computes in single precision, so the last digits may differ."""
    assert len(one.times_s) == len(other.times_s) > 0
    np.testing.assert_allclose(one.times_s, other.times_s, rtol=0, atol=1e-6)
    np.testing.assert_allclose(one.confidences, other.confidences, rtol=0, atol=1e-4)
    assert one.trusted.tolist() == other.trusted.tolist()


@seeded
@given(leads(), st.lists(st.floats(0, 1), max_size=60))
def test_block_size_does_not_change_the_beats(signal, shares):
    lead, rate_hz = signal
    cuts = np.sort(np.multiply(shares, len(lead)).astype(int))
    assert_same(detect(lead, rate_hz, cuts), detect(lead, rate_hz))


@pytest.mark.parametrize("size", [1, 5])
def test_tiny_blocks_give_the_beats_of_one_long_block(size):
    lead = draw(clock(65, 100), rhythm(65), noise=0.12)  # longer than the detector's own chunks
    lead[300:303] = lead[1000:1100] = np.nan
    assert_same(detect(lead, 100, np.arange(0, len(lead), size)), detect(lead, 100))


@seeded
@given(leads(), st.floats(-9, 9), st.floats(-1e4, 1e4))
def test_scale_and_offset_do_not_change_the_beats(signal, exponent, offset):
    lead, rate_hz = signal
    assert_same(detect((lead + offset) * 10**exponent, rate_hz), detect(lead, rate_hz))


@seeded
@given(leads())
def test_polarity_does_not_change_the_beats(signal):
    lead, rate_hz = signal
    np.testing.assert_array_equal(detect(-lead, rate_hz), detect(lead, rate_hz))


@seeded
@given(leads(), st.floats(4, 10), st.sampled_from((0.0, -1.0, 1e6, np.nan)))
def test_the_future_does_not_change_the_past(signal, now_s, factor):
    lead, rate_hz = signal
    changed = np.where(clock(LENGTH_S, rate_hz) > now_s, lead[::-1] * factor, lead)
    pasts = [
        beats._make(column[beats.times_s < now_s - 0.34] for column in beats)
        for beats in (detect(lead, rate_hz), detect(changed, rate_hz))
    ]
    assert_same(*pasts)


@settings(seeded, max_examples=8)
@given(leads())
def test_beats_come_in_order_within_340_ms_and_never_behind_decided(signal):
    lead, rate_hz = signal
    detector, size = NeuralDetector(rate_hz), int(rate_hz / 100)
    positions = []
    for start in range(0, len(lead), size):
        decided = detector.decided
        for peak in detector.push(lead[start : start + size]):
            assert decided <= peak.position < start
            positions.append(peak.position)
        assert detector.decided >= max(decided, start + size - 0.34 * rate_hz - 1)
    assert positions == sorted(positions) != []
    detector.finish()
    assert detector.decided == len(lead)


def test_a_copy_carries_on_by_itself():
    first, rest = np.split(draw(clock(), rhythm()), 2)
    detector = NeuralDetector(250)
    detector.push(first)
    assert copy.deepcopy(detector).push(rest) == detector.push(rest) != []


def test_an_hour_of_noise_leaves_no_more_state_than_a_minute():
    rng = np.random.default_rng(0)
    detector = NeuralDetector(100)
    detector.push(draw(clock(60, 100), rhythm(60)))
    size = len(pickle.dumps(detector))
    detector.push(rng.standard_normal(360_000))
    assert len(pickle.dumps(detector)) < size + 1000
    assert len(detector.push(draw(clock(30, 100), rhythm()))) >= len(rhythm()) - 1
