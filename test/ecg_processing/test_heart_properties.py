"""What must not change the stage's results, and how soon they come."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from ecg_common import topics
from ecg_common.records import Condition, Flag
from ecg_processing.heart.detectors import DETECTORS as TABLE
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage
from heart_runs import (
    DETECTORS,
    RATE_HZ,
    Results,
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


def troubled(seed, duration_s=40, offset_s=0.0):
    """A lead and its flags, with noise, a rail, NaN and a lifted hand at random places."""
    random = np.random.default_rng(seed)
    ecg = draw(rhythm(duration_s) + offset_s, duration_s, noise=0.03, seed=seed)
    flags = np.zeros(len(ecg), np.uint8)
    noisy, railed, lost, lifted = (
        span(start_s, start_s + random.uniform(0.02, 4)) for start_s in random.uniform(2, 35, 4)
    )
    ecg[noisy] += 0.5 * random.standard_normal(len(ecg[noisy]))
    ecg[railed], ecg[lost], flags[lifted] = 4.0, np.nan, Flag.LEAD_OFF
    return ecg, flags


def test_every_choice_of_detector_exists():
    assert tuple(TABLE) == HeartSettings.specs()["detector"].choices == DETECTORS


@pytest.mark.parametrize("seed", range(6))
def test_block_size_changes_nothing(seed):
    ecg, flags = troubled(seed)
    settings = {"detector": DETECTORS[seed % 3], "heart_rate_method": ("beats", "fft")[seed % 2]}
    random = np.random.default_rng(seed)
    cuts_s = np.r_[random.uniform(0, 40, 250), 9 + np.arange(60) / RATE_HZ]
    whole = run(cut(ecg, block_s=40, flags=flags), hrv_window_s=20, **settings)
    run(cut(ecg, block_s=cuts_s, flags=flags), hrv_window_s=20, **settings).assert_equals(whole)
    assert len(whole.beats) > 25


@pytest.mark.parametrize("seed", range(6))
def test_neither_batching_nor_arrival_order_changes_two_leads(seed):
    (wheel, wheel_flags), (seat, seat_flags) = troubled(seed), troubled(seed + 50, offset_s=0.03)
    wheel_items = cut(wheel, block_s=0.2, flags=wheel_flags)
    seat_items = cut(seat, block_s=0.28, flags=seat_flags, topic=SEAT)
    whole = run(wheel_items + seat_items, batch=10_000)
    lag_s = {topics.ECG_RAW: 0.0, SEAT: (-0.4, 0.4)[seed % 2]}
    skewed = sorted(wheel_items + seat_items, key=lambda item: item[1].last_s + lag_s[item[0]])
    run(skewed).assert_equals(whole)
    assert len({beat.lead for beat in whole.beats}) == 2


@pytest.mark.parametrize("silent", [0, 1])
def test_a_lead_that_stops_and_returns_gives_the_same_live(silent):
    ecg = draw(rhythm(40), 40)
    leads = [cut(ecg, block_s=0.2), cut(-ecg, block_s=0.2, topic=SEAT)]
    leads[silent] = without(leads[silent], 10.8, 20)
    run(in_order(*leads)).assert_equals(run(in_order(*leads), batch=10_000))


@pytest.mark.parametrize("seed", range(3))
def test_the_future_does_not_change_the_past(seed):
    ecg, flags = troubled(seed)
    other = ecg.copy()
    other[span(25, 40)] = 30 * np.random.default_rng(seed).standard_normal(len(ecg[span(25, 40)]))
    ours, theirs = (
        run(cut(x, block_s=40, flags=flags), detector=DETECTORS[seed]) for x in (ecg, other)
    )
    count = np.count_nonzero(ours.times_s < 24.6)
    assert count > 15
    # Not to the last bit, since how a product of matrices rounds depends on their size.
    pairs = [*zip(ours.beats[:count], theirs.beats, strict=False)]
    for second in range(1, 25):
        pairs += [(ours.quality[second], theirs.quality[second])]
        pairs += [(ours.rates[second], theirs.rates[second])]
    for one, other in pairs:
        for mine, yours in zip(astuple(one), astuple(other), strict=True):
            assert mine == yours or mine == pytest.approx(yours, rel=1e-6, nan_ok=True)


def with_silence(before, until_s, after):
    stage = HeartStage(HeartSettings())
    during = stage.process(before) + stage.advance(until_s)
    return Results(during), Results(during + stage.process(after) + stage.finish())


def test_an_unplugged_board_gives_live_what_its_bag_gives():
    beats_s = rhythm(40)
    items = cut(draw(beats_s, 40), block_s=0.04)
    stop = round((beats_s[12] + 0.2) * 25)  # the last beat is still inside the detector
    during, live = with_silence(items[:stop], 19.9, items[500:])
    assert during.quality[18].condition is Condition.MISSING
    assert during.rates[18].beat_count == 13
    live.assert_equals(run(items[:stop] + items[500:], batch=10_000))


def test_a_stream_that_was_only_held_up_loses_no_beat():
    beats_s = rhythm(30)
    items = cut(draw(beats_s, 30), block_s=0.04)
    stop = round((beats_s[12] + 0.2) * 25)
    _, live = with_silence(items[:stop], 14.0, items[stop:])
    assert_beats(live.times_s, run(items, batch=10_000).times_s, 0.002)
    assert np.isfinite(live.intervals_ms[1:]).all()


def test_unix_times_lose_no_precision():
    ecg = draw(rhythm(70), 70)
    near, far = run(cut(ecg)), run(cut(ecg, start_s=1.8e9))
    np.testing.assert_allclose(far.intervals_ms, near.intervals_ms, atol=0.002)
    assert far.hrv[1.8e9 + 65].rmssd_ms == pytest.approx(near.hrv[65].rmssd_ms, abs=0.002)


def test_beats_and_the_filtered_lead_follow_a_changing_sample_clock():
    beats_s = rhythm(30)
    first, second = cut(draw(beats_s, 30), block_s=15)
    slower = (second[0], replace(second[1], sample_period_s=1.01 / RATE_HZ))
    results = run([first, slower], batch=2)
    assert_beats(results.times_s, beats_s + 0.01 * np.maximum(beats_s - 15, 0), 0.006)
    times_s, filtered, _ = results.waveform()
    assert np.interp(results.times_s, times_s, filtered).min() > 0.6


def test_the_beat_count_vouches_for_the_beats():
    (wheel, flags), (seat, _) = troubled(1), troubled(2)
    results = run(in_order(cut(wheel, block_s=1, flags=flags), cut(seat, block_s=1, topic=SEAT)))
    assert [beat.index for beat in results.beats] == list(range(len(results.beats)))
    for second, rate in results.rates.items():
        assert rate.beat_count == np.count_nonzero(results.times_s <= second)


@pytest.mark.parametrize("detector", DETECTORS)
def test_a_beat_is_out_within_400_ms(detector):
    times_s, delays = delays_s(cut(draw(rhythm(15), 15), block_s=0.04), detector=detector)
    assert delays[times_s > 1].max() < 0.4  # the first second waits for a second lead
