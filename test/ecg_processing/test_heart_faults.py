"""The faults of real ECGs, and what the whole stage makes of them."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import Condition, Flag
from ecg_processing.heart.sample_rate import check_rate
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage
from heart_runs import (
    DETECTORS,
    RATE_HZ,
    assert_beats,
    cut,
    draw,
    outside,
    rhythm,
    run,
    span,
    without,
)

BEATS_S = rhythm(30)
ECG = draw(BEATS_S, 30)
TIMES_S = np.arange(len(ECG)) / RATE_HZ
every_detector = pytest.mark.parametrize("detector", DETECTORS)


@every_detector
@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-3, 0), (1e6, 0), (1, 1e6), (-1e-3, 50)])
def test_polarity_scale_and_offset_change_no_beat(detector, gain, offset):
    plain, changed = (run(cut(ecg), detector=detector) for ecg in (ECG, gain * ECG + offset))
    assert_beats(plain.times_s, BEATS_S)
    assert_beats(changed.times_s, plain.times_s, 1e-4)
    for ours, theirs in zip(changed.beats, plain.beats, strict=True):
        assert (ours.trusted, ours.normal) == (theirs.trusted, theirs.normal)
        assert ours.amplitude == pytest.approx(abs(gain) * theirs.amplitude, rel=1e-3)


@every_detector
def test_a_lead_that_flips_midway_keeps_its_beats(detector):
    flipped = np.where(BEATS_S[17] + 0.5 < TIMES_S, -ECG, ECG)
    results = run(cut(flipped), detector=detector)
    assert_beats(results.times_s, BEATS_S)
    assert all(beat.normal for beat in results.beats[-8:])


@pytest.mark.parametrize("gain", [0.1, 10])
def test_a_tenfold_change_of_gain_keeps_the_beats(gain):
    changed = np.where(BEATS_S[17] + 0.5 < TIMES_S, gain * ECG, ECG)
    assert_beats(run(cut(changed)).times_s, BEATS_S)


@every_detector
def test_a_t_wave_taller_than_r_is_no_beat(detector):
    assert_beats(run(cut(draw(BEATS_S, 30, t_height=1.5)), detector=detector).times_s, BEATS_S)


@every_detector
@pytest.mark.parametrize("length_s", [0.9, 5.0])
@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (0.0, "MISSING"),
        (np.nan, "MISSING"),
        (np.inf, "MISSING"),
        (5.0, "CLIPPED"),
        (-900, "CLIPPED"),
    ],
)
def test_a_dead_stretch_holds_nothing_and_harms_no_beat(detector, value, cause, length_s):
    start_s = BEATS_S[12] + 0.45
    ecg = ECG.copy()
    ecg[span(start_s, start_s + length_s)] = value
    results = run(cut(ecg), detector=detector)
    assert_beats(results.times_s, outside(BEATS_S, start_s, start_s + length_s))
    assert np.isnan(results.intervals_ms[13])
    assert np.nanmax(np.abs(results.waveform()[1, span(start_s + 0.1, 30)])) < 1.2
    if length_s > 3:
        inside_s = round(start_s + 3)
        assert results.quality[inside_s].condition is Condition[cause]
        assert np.isnan(results.rates[inside_s].heart_rate_bpm)


@pytest.mark.parametrize("ecg", [np.zeros(5000), np.full(5000, np.nan), draw([9.0], 20), ECG[:1]])
@every_detector
def test_no_rhythm_gives_no_heart_rate(detector, ecg):
    results = run(cut(ecg), detector=detector)
    assert np.isnan(results.bpm).all()
    assert all(rate.reason for rate in results.rates.values())
    assert len(results.rates) == (len(ecg) - 1) // RATE_HZ


def test_empty_input_gives_nothing():
    topic, block = cut(ECG)[0]
    stage = HeartStage(HeartSettings())
    empty = replace(block, samples=block.samples[:0], flags=block.flags[:0])
    assert stage.process([]) + stage.process([(topic, empty)]) + stage.advance(9) == []
    assert stage.finish() == []


@pytest.mark.parametrize(("method", "hours"), [("beats", 2), ("fft", 0.25)])
def test_hours_of_noise_give_no_heart_rate_and_no_growth(method, hours):
    noise = np.random.default_rng(1).standard_normal(round(hours * 3600 * 125))
    stage = HeartStage(HeartSettings(heart_rate_method=method))
    rates, sizes = [], []
    for item in cut(noise, 125.0, 120):
        rates += [r.heart_rate_bpm for t, r in stage.process([item]) if t is topics.HEART_RATE]
        sizes.append(len(pickle.dumps(stage)))
    assert np.isfinite(rates).mean() < 0.005
    assert max(sizes) < 1.05 * sizes[1]  # a block's work depends on nothing but this state


@every_detector
@pytest.mark.parametrize("hum_hz", [49.9, 60.1])
@pytest.mark.parametrize("rate_hz", [100.0, 128.0, 499.31, 2000.0])
def test_hum_ten_times_the_ecg_changes_no_beat(detector, hum_hz, rate_hz):
    beats_s = rhythm(12)
    ecg = draw(beats_s, 12, rate_hz)
    hum = 10 * np.sin(2 * np.pi * hum_hz * np.arange(len(ecg)) / rate_hz + 1)
    results = run(cut(ecg + hum, rate_hz), detector=detector)
    assert_beats(results.times_s, beats_s)
    assert results.quality[8].snr_db > 25


@pytest.mark.parametrize("rate_hz", [50.0, 8000.0])
def test_an_unusable_rate_is_named_and_survived(rate_hz):
    with pytest.raises(UserError, match=f"{rate_hz:g} Hz.*100 to 2000 Hz"):
        check_rate(rate_hz)
    bad = cut(draw(rhythm(5), 5, rate_hz), rate_hz, 1.0)
    results = run(bad + cut(ECG, block_s=1.0, start_s=5, stream_id=1))
    assert f"{rate_hz:g} Hz" in results.rates[3].reason
    assert f"{rate_hz:g} Hz" in results.stage.warnings[0]
    assert_beats(results.times_s, BEATS_S + 5)


def test_stamps_overrule_a_wrongly_declared_rate():
    results = run(cut(ECG, nominal_rate_hz=500.0))
    assert_beats(results.times_s, BEATS_S)
    (warning,) = results.stage.warnings
    assert "declared as 500 Hz" in warning
    assert "250 Hz" in warning


@pytest.mark.parametrize(("declared_hz", "verdict"), [(125, "low"), (250, "low"), (1000, "high")])
def test_the_ecg_s_pace_gives_a_wrong_rate_away(declared_hz, verdict):
    (warning,) = run(cut(draw(rhythm(60), 60, 500), declared_hz)).stage.warnings
    assert f"{declared_hz} Hz looks too {verdict}" in warning


@pytest.mark.parametrize("bpm", [36, 50, 130, 185])
def test_a_slow_or_fast_heart_is_no_wrong_rate(bpm):
    results = run(cut(draw(rhythm(60, bpm, 0.01), 60)))
    assert results.stage.warnings == []
    np.testing.assert_allclose(results.bpm[10:-1], bpm, rtol=0.02)


@pytest.mark.parametrize("lost_s", [0.4, 1.0, 10.0])
def test_no_interval_spans_lost_blocks(lost_s):
    start_s = round(BEATS_S[12] + 0.2, 1)
    results = run(without(cut(ECG, block_s=0.1), start_s, start_s + lost_s), batch=50)
    assert_beats(results.times_s, outside(BEATS_S, start_s, start_s + lost_s))
    assert np.flatnonzero(np.isnan(results.intervals_ms)).tolist() == [0, 13]


def test_a_few_lost_samples_cost_nothing():
    ecg = ECG.copy()
    ecg[100::97] = np.nan
    results = run(cut(ecg))
    assert_beats(results.times_s, BEATS_S)
    assert all(beat.normal for beat in results.beats[1:])


@pytest.mark.parametrize("change", [{}, {"rate_hz": 360.0}, {"unit": "counts"}])
def test_a_restarted_board_leaves_a_gap(change):
    again = draw(BEATS_S, 30, change.get("rate_hz", RATE_HZ)) + 7
    items = cut(ECG, block_s=1.0) + cut(again, block_s=1.0, start_s=30, stream_id=9, **change)
    results = run(items)
    assert_beats(results.times_s, np.r_[BEATS_S, BEATS_S + 30])
    assert np.isnan(results.intervals_ms[len(BEATS_S)])
    results.assert_equals(run(items, batch=1000))


def test_repeated_blocks_double_no_beat():
    items = cut(ECG, block_s=0.5)
    assert_beats(run(items[:20] + items[18:]).times_s, BEATS_S)


def test_clipped_r_peaks_are_still_beats():
    flags = (ECG > 0.7) * np.uint8(Flag.CLIPPED)
    results = run(cut(np.minimum(ECG, 0.7), flags=flags))
    assert_beats(results.times_s, BEATS_S)
    assert results.quality[20].condition is Condition.GOOD


def test_a_coarse_converter_is_not_stuck():
    beats_s = rhythm(30, 45)
    results = run(cut(np.round(20 * draw(beats_s, 30, noise=0))))
    assert_beats(results.times_s, beats_s)
    assert np.isfinite(results.intervals_ms[1:]).all()


@pytest.mark.parametrize("period_s", [0.0, -0.004, np.nan, np.inf, 1e9])
def test_a_nonsensical_sample_period_is_refused_at_once(period_s):
    results = run(cut(ECG[:1250], block_s=1.0, sample_period_s=period_s))
    assert list(results.rates) == [1, 2, 3, 4]
    assert "sample rate" in results.rates[2].reason
