"""Bit errors on a line that has no checksum."""

import numpy as np
import pytest

from ecg_processing.heart.artefacts import WildSampleFilter
from heart_runs import assert_beats, cut, draw, rhythm, run

BEATS_S = rhythm(30)


def garbled(lead, rate_hz):
    rng = np.random.default_rng(0)
    hit = rng.random(len(lead)) < 3 / rate_hz
    return lead + hit * rng.choice((-1, 1), len(lead)) * 2.0 ** rng.integers(0, 6, len(lead))


@pytest.mark.parametrize("rate_hz", [128, 250, 1000])
def test_three_wild_samples_a_second_cost_no_beat(rate_hz):
    results = run(cut(garbled(draw(BEATS_S, 30, rate_hz), rate_hz), rate_hz))
    assert_beats(results.times_s[results.times_s > 0.3], BEATS_S)  # it starts with no scale
    assert np.mean([beat.trusted for beat in results.beats]) > 0.9


@pytest.mark.parametrize("rate_hz", [100, 250, 1000])
def test_the_complexes_of_a_sound_lead_keep_their_height(rate_hz):
    lead = draw(BEATS_S, 30, rate_hz)
    cleaned = WildSampleFilter(rate_hz).push(lead)
    np.testing.assert_allclose(cleaned, lead[: len(cleaned)], rtol=0, atol=0.06)


@pytest.mark.parametrize("size", [1, 7, 400])
def test_blocks_make_no_difference(size):
    lead = garbled(draw(BEATS_S, 5), 250)
    lead[600:620] = np.nan
    wild = WildSampleFilter(250)
    pieces = [wild.push(lead[first : first + size]) for first in range(0, len(lead), size)]
    np.testing.assert_array_equal(np.concatenate(pieces), WildSampleFilter(250).push(lead))
