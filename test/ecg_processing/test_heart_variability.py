"""Normal rhythm and HRV, mostly on runs that hold only beat times."""

import warnings

import numpy as np
import pytest

from ecg_common import topics
from ecg_common.records import BeatTimes, Condition, Lead
from heart_runs import as_beat_times, assert_beats, cut, draw, in_order, rhythm, run, without


def swaying(duration_s, *waves, mean_ms=900.0):
    """Beats whose intervals hold sines, each given by its frequency and amplitude."""
    times_s = [0.3]
    while times_s[-1] < duration_s:
        sway_ms = sum(ms * np.sin(2 * np.pi * hz * times_s[-1]) for hz, ms in waves)
        times_s.append(times_s[-1] + (mean_ms + sway_ms) / 1000)
    return np.array(times_s)


@pytest.mark.parametrize("mean_ms", [500, 900, 1300])
def test_a_50_ms_sine_at_a_tenth_of_a_hertz_is_1250_ms2_of_lf(mean_ms):
    hrv = run(as_beat_times(swaying(200, (0.1, 50), mean_ms=mean_ms))).hrv[180]
    assert hrv.lf_ms2 == pytest.approx(1250, rel=0.03)
    assert hrv.hf_ms2 < 15
    assert hrv.reason == ""


@pytest.mark.parametrize("gaps", [[], [(100, 110)], [(80, 90), (110, 120), (150, 160)]])
def test_gaps_hardly_change_lf_and_hf(gaps):
    items = as_beat_times(swaying(200, (0.1, 50), (0.3, 30)), 1.0)
    for gap in gaps:
        items = without(items, *gap)
    hrv = run(items).hrv[180]
    assert hrv.spectral_coverage == pytest.approx(1 - len(gaps) * 11 / 120, abs=0.02)
    assert (hrv.lf_ms2, hrv.hf_ms2) == pytest.approx((1250, 450), rel=0.15 if gaps else 0.04)
    assert hrv.lf_hf == hrv.lf_ms2 / hrv.hf_ms2


@pytest.mark.parametrize("source", ["beat times", "ecg"])
def test_nothing_is_measured_across_ten_missing_seconds(source):
    beats_s = np.r_[np.arange(0.5, 100, 1.0), np.arange(110.4, 150, 0.6)]
    if source == "ecg":
        results = run(without(cut(draw(beats_s, 150, noise=0.003), block_s=10), 100, 110))
    else:
        results = run(as_beat_times(beats_s))
    assert np.nanmax(results.intervals_ms) == pytest.approx(1000, abs=1)
    hrv = results.hrv[135]
    assert hrv.rmssd_ms < 1
    assert hrv.pnn50_percent == 0
    assert hrv.lf_ms2 + hrv.hf_ms2 < 1
    assert hrv.coverage == pytest.approx(49 / 60, abs=0.02)


def test_a_window_too_short_for_lf_leaves_it_unknown():
    items = as_beat_times(swaying(200, (0.1, 50), (0.3, 30)))
    for hrv in (run(items).hrv[70], run(items, hrv_spectral_window_s=60).hrv[180]):
        assert np.isnan([hrv.lf_ms2, hrv.lf_hf]).all()
        assert hrv.hf_ms2 == pytest.approx(450, rel=0.05)
        assert "LF" in hrv.reason


def test_too_little_coverage_leaves_everything_unknown():
    hrv = run(without(as_beat_times(swaying(200, (0.1, 50))), 100, 190)).hrv[170]
    assert hrv.coverage == 0
    assert np.isnan([hrv.mean_interval_ms, hrv.sdnn_ms, hrv.rmssd_ms, hrv.pnn50_percent]).all()
    assert np.isnan([hrv.sd20_ms, hrv.lf_ms2, hrv.hf_ms2, hrv.lf_hf]).all()
    assert "too little" in hrv.reason


def test_gromer_s_figure_is_the_sd_of_twenty_intervals():
    beats_s = swaying(100, (0.07, 60))
    last_ms = 1000 * np.diff(beats_s[beats_s <= 90])[-20:]
    assert run(as_beat_times(beats_s)).hrv[90].sd20_ms == pytest.approx(np.std(last_ms, ddof=1))


@pytest.mark.parametrize("fault", ["premature", "reset", "missed", "extra", "couplet"])
def test_an_odd_beat_stays_out_of_hrv(fault):
    beats_s = swaying(200, (0.1, 30), (0.25, 15))
    number = np.arange(len(beats_s))
    odd_s = {
        "premature": beats_s - 0.25 * (number == 160),
        "reset": beats_s - 0.2 * (number >= 160),
        "missed": np.delete(beats_s, 160),
        "extra": np.insert(beats_s, 160, beats_s[160] - 0.4),
        "couplet": beats_s - 0.3 * (number == 160) - 0.6 * (number == 161),
    }[fault]
    plain, odd = run(as_beat_times(beats_s)), run(as_beat_times(odd_s))
    assert all(beat.normal for beat in plain.beats[1:])
    assert 1 <= sum(not beat.normal for beat in odd.beats[1:]) <= 3
    assert odd.hrv[180].rmssd_ms == pytest.approx(plain.hrv[180].rmssd_ms, abs=0.7)
    assert odd.hrv[180].hf_ms2 == pytest.approx(plain.hrv[180].hf_ms2, rel=0.1)


def test_a_beat_of_another_shape_is_not_normal_even_on_time():
    beats_s = rhythm(30)
    ecg = draw(np.delete(beats_s, 20), 30) - draw(beats_s[20:21], 30, noise=0)
    results = run(cut(ecg))
    assert_beats(results.times_s, beats_s)
    assert [beat.index for beat in results.beats if not beat.normal] == [0, 20, 21]


def test_deep_sinus_arrhythmia_is_normal():
    results = run(as_beat_times(swaying(200, (0.2, 150), (0.05, 60), mean_ms=1000)))
    assert all(beat.normal for beat in results.beats[1:])


@pytest.mark.parametrize("new_s", [0.55, 1.5])
def test_a_lasting_change_of_rate_becomes_normal(new_s):
    beats_s = np.cumsum([0.9] * 40 + [new_s] * 20)
    assert all(beat.normal for beat in run(as_beat_times(beats_s)).beats[44:])


def test_hrv_agrees_with_neurokit2():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import neurokit2

        beats_s = swaying(310, (0.09, 40), (0.27, 35))
        beats_s += np.random.default_rng(0).normal(0, 0.006, len(beats_s))
        ours = run(as_beat_times(beats_s), hrv_window_s=300, hrv_spectral_window_s=300).hrv[300]
        inside_s = beats_s[beats_s <= 300]
        intervals = {"RRI": 1000 * np.diff(inside_s), "RRI_Time": inside_s[1:]}
        times = neurokit2.hrv_time(intervals).iloc[0]
        powers = neurokit2.hrv_frequency(intervals, normalize=False).iloc[0]
    assert [ours.mean_interval_ms, ours.sdnn_ms, ours.rmssd_ms, ours.pnn50_percent] == (
        pytest.approx(times[["HRV_MeanNN", "HRV_SDNN", "HRV_RMSSD", "HRV_pNN50"]].tolist())
    )
    assert [ours.lf_ms2, ours.hf_ms2] == pytest.approx([powers.HRV_LF, powers.HRV_HF], rel=0.07)


def test_beat_times_give_every_periodic_result_however_they_are_cut():
    beats_s = rhythm(59.5)
    live, whole = run(as_beat_times(beats_s, 1.0)), run(as_beat_times(beats_s, 60.0))
    assert_beats(live.times_s, beats_s, 1e-9)
    assert list(live.rates) == list(whole.rates) == list(range(1, 61))
    np.testing.assert_allclose(live.bpm, whole.bpm)
    assert live.rates[60].beat_count == len(beats_s)
    assert (live.quality[30].condition, live.quality[30].lead) == (Condition.GOOD, Lead.EXTERNAL)


def test_disordered_beat_times_are_skipped_and_counted():
    offsets_s = np.array([1.0, 2.0, 2.0, 1.5, np.nan, 3.0, 1e12, 4.0])
    results = run([(topics.BEAT_TIMES, BeatTimes(0.0, end_s, offsets_s)) for end_s in (1e9, 5.0)])
    assert results.times_s.tolist() == [1, 2, 3, 4]
    assert results.stage.counters()["skipped_beat_times"] == 8 + 4


def test_a_waveform_overrules_beat_times():
    beats_s = rhythm(20)
    ecg = cut(draw(beats_s, 20), block_s=0.5)
    run(in_order(ecg, as_beat_times(beats_s + 0.3, 1.0))).assert_equals(run(ecg))
