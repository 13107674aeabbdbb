"""Following the better of the wheel's lead and the seat's."""

import numpy as np
import pytest

from ecg_common import topics
from ecg_common.records import Condition, Flag, Lead
from heart_runs import (
    RATE_HZ,
    assert_beats,
    cut,
    delays_s,
    draw,
    in_order,
    rhythm,
    run,
    span,
    without,
)

SEAT = topics.ECG_SEAT_RAW
BEATS_S = rhythm(45)


def seat_lead(offset_s=0.03, rate_hz=200.0, block_s=5.0, noise=0.04):
    ecg = -0.4 * draw(BEATS_S + offset_s, 45, rate_hz, noise=noise, seed=2)
    return cut(ecg, rate_hz, block_s, topic=SEAT)


def lifted_wheel(how, start_s, block_s=5.0):
    ecg, flags = draw(BEATS_S, 45), np.zeros(round(45 * RATE_HZ), np.uint8)
    off = span(start_s, start_s + 10)
    noise = np.random.default_rng(3).standard_normal(len(ecg[off]))
    ecg[off] = {"flagged": noise, "noise": noise, "rail": 3.3, "nan": np.nan, "lost": 0}[how]
    flags[off] = Flag.LEAD_OFF if how == "flagged" else 0
    if how == "lost":
        return without(cut(ecg, block_s=0.04), start_s - 0.04, start_s + 10)
    return cut(ecg, block_s=block_s, flags=flags)


@pytest.mark.parametrize("how", ["flagged", "noise", "rail", "nan", "lost"])
@pytest.mark.parametrize("offset_s", [-0.04, 0.03, 0.09])
def test_lifting_a_hand_loses_and_doubles_no_beat(how, offset_s):
    for phase_s in (-0.1, 0.0, 0.1, 0.4):
        items = lifted_wheel(how, BEATS_S[12] + phase_s) + seat_lead(offset_s)
        results = run(items, batch=10_000)
        assert_beats(results.times_s, BEATS_S, 0.11)
        usable = np.array([beat.normal for beat in results.beats[1:]])
        errors_ms = results.intervals_ms[1:] - 1000 * np.diff(BEATS_S)
        assert np.abs(errors_ms[usable]).max() < 10
        assert usable.sum() >= len(usable) - 5
        assert np.isfinite(results.bpm[4:]).all()
        assert [results.quality[s].lead for s in (5, 16, 44)] == [Lead.WHEEL, Lead.SEAT, Lead.WHEEL]
        assert results.quality[16].condition is Condition.GOOD
        for before, beat in zip(results.beats, results.beats[1:], strict=False):
            assert before.lead is beat.lead or np.isnan(beat.interval_ms)


def test_the_cleaner_lead_is_followed_while_both_work():
    wheel = cut(draw(BEATS_S, 45, noise=0.15), block_s=5.0)
    results = run(wheel + seat_lead(noise=0.01), batch=100)
    assert_beats(results.times_s, BEATS_S, 0.05)
    assert {beat.lead for beat in results.beats[10:]} == {Lead.SEAT}


def test_artefacts_on_the_other_lead_add_no_beat():
    false_s = BEATS_S[5::4] + 0.45
    seat = draw(np.sort(np.r_[BEATS_S, false_s]), 45, noise=0.05)
    results = run(cut(draw(BEATS_S, 45)) + cut(seat, topic=SEAT), batch=100)
    assert_beats(results.times_s, BEATS_S)
    assert {beat.lead for beat in results.beats} == {Lead.WHEEL}


def test_an_early_beat_in_both_leads_survives():
    beats_s = BEATS_S - 0.35 * (np.arange(len(BEATS_S)) == 20)
    leads = cut(draw(beats_s, 45)) + cut(draw(beats_s + 0.03, 45, seed=1), topic=SEAT)
    assert_beats(run(leads, batch=100).times_s, beats_s)


def test_the_seat_alone_is_enough():
    results = run(seat_lead(0.0))
    assert_beats(results.times_s, BEATS_S)
    assert {quality.lead for quality in results.quality.values()} == {Lead.SEAT}
    assert results.filtered[0].time_s == 0


def test_the_filtered_lead_is_the_followed_one():
    results = run(lifted_wheel("flagged", 10.3) + seat_lead(), batch=100)
    times_s, filtered, _ = results.waveform()
    assert (np.diff(times_s) > 0).all()
    signs = [1 if beat.lead is Lead.WHEEL else -1 for beat in results.beats]
    assert (signs * np.interp(results.times_s, times_s, filtered)).min() > 0.2


def test_two_leads_keep_a_beat_within_400_ms():
    items = in_order(lifted_wheel("flagged", 10.3, 0.04), seat_lead(block_s=0.04))
    times_s, delays = delays_s(items[: 50 * 30])
    assert delays[times_s > 1].max() < 0.4


def test_a_lead_that_lags_too_far_is_counted_and_does_no_harm():
    items = cut(draw(BEATS_S, 45), block_s=0.5) + seat_lead(block_s=0.5)
    results = run(sorted(items, key=lambda item: item[1].last_s + 3 * (item[0] is SEAT)))
    assert_beats(results.times_s, BEATS_S)
    assert all(beat.normal for beat in results.beats[1:])
    assert results.stage.counters()["late_inputs"] > 0
