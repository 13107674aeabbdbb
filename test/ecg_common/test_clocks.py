"""Bringing a topic onto the host's clock, whatever its stamps are."""

import math

import numpy as np
import pytest

from ecg_common import topics
from ecg_common.records import EcgBlock, Event, EventKind, Form, ImpedanceBlock
from ecg_common.streams.decoding import SensorRows
from ecg_common.streams.notices import Notices
from ecg_common.streams.stamp_check import RecordBatch, StampCheck, records_of

HOST_S = 1_800_000_000.0


def admitted(stamps_s, arrivals_s, batch=10**6):
    """Each message's time, with NaN for one that was dropped, and the causes that were said."""
    notices = Notices()
    check = StampCheck(topics.STEERING, notices)
    let_in = []
    for start in range(0, len(stamps_s), batch):
        part = slice(start, start + batch)
        numbers = np.arange(len(stamps_s), dtype=float)[part]
        rows = SensorRows(topics.STEERING, stamps_s[part].copy(), [numbers])
        let_in += check.admit(rows, arrivals_s[part])
        let_in += check.expire(arrivals_s[part][-1])
    times_s = np.full(len(stamps_s), np.nan)
    for series in records_of(let_in + check.expire(math.inf)):
        times_s[series.angle_deg.astype(int)] = series.times_s
    return times_s, [notice.cause for notice in notices.said()]


def sensor(duration_s=60, rate_hz=20, jitter_s=0.03):
    """When each reading was made, and when it arrived."""
    made_s = HOST_S + np.arange(duration_s * rate_hz) / rate_hz
    delays_s = 0.005 + np.random.default_rng(1).exponential(jitter_s, len(made_s))
    return made_s, np.maximum.accumulate(made_s + delays_s)


def test_stamps_on_time_are_kept_to_the_last_bit_through_a_backlog_and_a_stall():
    made_s, arrivals_s = sensor()
    arrivals_s = np.maximum(arrivals_s, HOST_S + 12)
    arrivals_s[600:800] = arrivals_s[800]
    times_s, said = admitted(made_s, arrivals_s)
    assert (times_s.tolist(), said) == (made_s.tolist(), [])


@pytest.mark.parametrize("rate_hz", [1, 20])
@pytest.mark.parametrize("offset_s", [5, -5, 18, -18, 3600, -3600, 500 - HOST_S])
def test_another_clock_is_moved_and_keeps_its_spacing(offset_s, rate_hz):
    made_s, arrivals_s = sensor(rate_hz=rate_hz)
    times_s, said = admitted(made_s + offset_s, arrivals_s)
    assert times_s - made_s == pytest.approx(0, abs=0.06)
    assert np.diff(times_s) == pytest.approx(1 / rate_hz, rel=0.003)
    assert ["ahead" in cause for cause in said] == [offset_s > 0]


@pytest.mark.parametrize("offset_s", [0, 0.49, 0.53, 500 - HOST_S])
@pytest.mark.parametrize("drift", [0.005, 0.0005])
def test_a_clock_that_gains_is_followed(offset_s, drift):
    made_s, arrivals_s = sensor(duration_s=1200, rate_hz=5)
    times_s, said = admitted(made_s + offset_s + drift * (made_s - HOST_S), arrivals_s)
    kept = ~np.isnan(times_s)
    assert (~kept).sum() <= 3 * (offset_s > 0.5)  # one that starts right on the limit steps once
    assert np.percentile(np.diff(times_s[kept]), [0.1, 99.9]) == pytest.approx(0.2, rel=0.03)
    assert times_s[-100:] - made_s[-100:] == pytest.approx(0, abs=0.15)
    assert len(said) == 1


@pytest.mark.parametrize("place", [0, 1, 500, -1])
@pytest.mark.parametrize("error_s", [300, -300, 5, 1e9, -1e9])
def test_a_lone_wild_stamp_is_dropped_and_nothing_else(error_s, place):
    made_s, arrivals_s = sensor()
    stamps_s, expected_s = made_s.copy(), made_s.copy()
    stamps_s[place], expected_s[place] = stamps_s[place] + error_s, np.nan
    times_s, said = admitted(stamps_s, arrivals_s)
    np.testing.assert_array_equal(times_s, expected_s)
    assert ["dropped" in cause for cause in said] == [True]


@pytest.mark.parametrize(("before_s", "after_s"), [(18, 0), (0, 18), (0, -18), (-1e9, -1e9 - 30)])
def test_a_clock_that_is_set_or_restarts_is_found_again(before_s, after_s):
    made_s, arrivals_s = sensor()
    errors_s = np.where(made_s < HOST_S + 30, before_s, after_s)
    times_s, _ = admitted(made_s + errors_s, arrivals_s)
    assert np.isnan(times_s).sum() <= 1
    assert np.nanmax(np.abs(times_s - made_s)) < 0.06


@pytest.mark.parametrize(
    "stamps",
    [
        lambda made_s: 0 * made_s,
        lambda made_s: 0 * made_s + 1234,
        lambda made_s: (made_s - HOST_S + 5) * 1000,
        lambda made_s: np.random.default_rng(2).uniform(1, 2e9, len(made_s)),
    ],
    ids=["unset", "frozen", "milliseconds", "random"],
)
def test_useless_stamps_give_way_to_arrivals(stamps):
    made_s, arrivals_s = sensor(jitter_s=0.005)
    times_s, said = admitted(stamps(made_s), arrivals_s)
    assert times_s == pytest.approx(arrivals_s, abs=1e-3, rel=0)
    assert ["times of arrival are used" in cause for cause in said] == [True]


@pytest.mark.parametrize("batch", [1, 7])
def test_batching_changes_nothing(batch):
    made_s, arrivals_s = sensor(duration_s=40, rate_hz=10)
    stamps_s = (made_s - HOST_S) * 1.003 + 500 * (made_s < HOST_S + 25) + 1
    stamps_s[[50, 300]] += 300
    whole, in_batches = (admitted(stamps_s, arrivals_s, size) for size in (10**6, batch))
    np.testing.assert_allclose(in_batches[0], whole[0], rtol=0, atol=1e-6)
    assert in_batches[1] == whole[1]


def test_a_note_may_be_about_the_past_but_not_the_future():
    notices = Notices()
    notes = [Event(HOST_S + lead_s, EventKind.NOTE) for lead_s in (-3000, 18)]
    let_in = StampCheck(topics.EVENTS, notices).admit(RecordBatch(notes), np.full(2, HOST_S))
    assert [note.time_s - HOST_S for note in records_of(let_in)] == [-3000, 0]
    assert "18.0 s ahead" in str(notices.said()[0])


def block(kind=EcgBlock, **fields):
    usual = {"flags": np.empty(0, np.uint8), "sample_period_s": 0.01, "nominal_rate_hz": 0.0}
    return kind(HOST_S, samples=np.array([1.0, np.nan, 3.0]), **usual | fields)


def test_a_block_gets_what_its_sender_left_out():
    notices = Notices()
    check = StampCheck(topics.IMPEDANCE_RAW, notices)
    mended = check.usable(block(ImpedanceBlock))
    assert (mended.flags.tolist(), mended.nominal_rate_hz) == ([0, 4, 0], 100)
    assert not notices.said()
    assert check.usable(block(ImpedanceBlock, form=Form.I_Q)).form is Form.UNKNOWN
    assert "its second isn't as long" in notices.said()[0].cause


@pytest.mark.parametrize("period_s", [0.0, -1.0, math.nan, math.inf, 1e6])
def test_a_block_with_no_possible_period_is_dropped(period_s):
    notices = Notices()
    assert StampCheck(topics.ECG_RAW, notices).usable(block(sample_period_s=period_s)) is None
    assert "sample_period_s" in notices.said()[0].cause
