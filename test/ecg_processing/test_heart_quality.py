"""Signal quality, SNR, amplitude, Choi's threshold, and recovery from trouble."""

import numpy as np
import pytest

from ecg_common.records import Condition, Flag
from ecg_processing.heart.detectors.histogram import histogram_threshold
from ecg_processing.heart.filtering import EcgFilter
from heart_runs import DETECTORS, RATE_HZ, assert_beats, cut, draw, outside, rhythm, run, span

BEATS_S = rhythm(30)
ECG = draw(BEATS_S, 30)


@pytest.mark.parametrize(
    ("flag", "condition", "reason"),
    [
        (Flag.LEAD_OFF, Condition.HANDS_OFF, "hands off"),
        (Flag.LEAD_OFF | Flag.CLIPPED, Condition.HANDS_OFF, "hands off"),
        (Flag.CLIPPED, Condition.CLIPPED, "clipped"),
        (Flag.MISSING, Condition.MISSING, "no signal"),
        (0, Condition.NOISY, "noisy"),
    ],
)
def test_trouble_is_named_and_the_beats_return_within_two_cycles(flag, condition, reason):
    ecg, flags = ECG.copy(), np.zeros(len(ECG), np.uint8)
    ecg[span(10, 16)] = 3 * np.random.default_rng(0).standard_normal(round(6 * RATE_HZ))
    ecg[span(16, 30)] += 40  # a new grip brings a new offset
    flags[span(10, 16)] = flag
    results = run(cut(ecg, flags=flags))
    assert [results.quality[s].condition for s in (9, 14, 19)] == [
        Condition.GOOD,
        condition,
        Condition.GOOD,
    ]
    assert results.quality[14].quality < 0.1 < 0.9 < results.quality[22].quality
    assert reason in results.rates[14].reason
    back_s = BEATS_S[BEATS_S > 16][1] - 0.1
    trusted_s = np.array([beat.time_s for beat in results.beats if beat.trusted])
    assert_beats(outside(trusted_s, 9.7, back_s), outside(BEATS_S, 9.7, back_s))
    assert not ((trusted_s > 10.1) & (trusted_s < 15.9)).any()


@pytest.mark.parametrize("detector", DETECTORS)
def test_the_beats_return_within_two_cycles_of_a_bump(detector):
    ecg, during_s = ECG.copy(), np.arange(round(0.8 * RATE_HZ)) / RATE_HZ
    ecg[span(12, 12.8)] += 8 * np.sin(2 * np.pi * 9 * during_s) * np.hanning(len(during_s))
    back_s = BEATS_S[BEATS_S > 12.8][1] - 0.1
    found_s = run(cut(ecg), detector=detector).times_s
    assert_beats(outside(found_s, 11.7, back_s), outside(BEATS_S, 11.7, back_s))


@pytest.mark.parametrize("noise", [0.01, 0.05, 0.2])
def test_snr_is_r_amplitude_over_isoelectric_noise(noise):
    heard = EcgFilter(RATE_HZ).push(draw([], 30, noise=noise))
    results = run(cut(draw(BEATS_S, 30, noise=noise)))
    amplitude = np.median([beat.amplitude for beat in results.beats])
    measured_db = np.nanmedian([quality.snr_db for quality in results.quality.values()])
    assert measured_db == pytest.approx(20 * np.log10(amplitude / np.nanstd(heard)), abs=2)
    assert np.median([beat.snr_db for beat in results.beats]) == pytest.approx(measured_db, abs=1)


def test_below_the_snr_floor_nothing_is_trusted():
    items = cut(draw(BEATS_S, 30, noise=0.1))
    assert np.isfinite(run(items).bpm[5:]).all()
    strict = run(items, snr_floor_db=35)
    assert_beats(strict.times_s, BEATS_S)
    assert np.isnan(strict.bpm).all()
    assert strict.quality[20].condition is Condition.NOISY


def test_amplitude_follows_the_r_wave_and_not_the_baseline():
    times_s = np.arange(30 * 125) / 125
    gain, wander = 1 + 0.1 * np.sin(1.5 * times_s), np.sin(1.1 * times_s)
    results = run(cut(gain * draw(BEATS_S, 30, 125, noise=0.002) + wander, 125.0))
    ratios = [beat.amplitude for beat in results.beats] / np.interp(BEATS_S, times_s, gain)
    assert np.mean(ratios) == pytest.approx(0.9, abs=0.1)
    assert np.std(ratios) < 0.025


@pytest.mark.parametrize(
    ("hz", "least", "most"),
    [
        (0.1, 0, 0.04),
        (5, 0.95, 1.02),
        (25, 0.95, 1.05),
        (50, 0, 1e-3),
        (60, 0, 1e-3),
        (100, 0, 0.01),
    ],
)
def test_the_filter_keeps_the_ecg_s_band(hz, least, most):
    filtered = EcgFilter(500.0).push(np.sin(2 * np.pi * hz * np.arange(20_000) / 500))
    assert least <= np.abs(filtered[5000:]).max() <= most


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("t_height", [0.1, 0.3, 0.45])
def test_choi_s_threshold_lies_between_the_t_wave_and_the_r_peaks(sign, t_height):
    ecg = sign * draw(rhythm(60), 60, t_height=t_height) + 5
    ecg[span(20, 25)], ecg[span(40, 40.5)] = np.nan, 30
    assert t_height + 0.1 < histogram_threshold(ecg, RATE_HZ) < 0.8


@pytest.mark.parametrize("ecg", [np.empty(0), np.zeros(2000), np.full(2000, np.nan), ECG[:400]])
def test_choi_s_threshold_needs_a_signal(ecg):
    assert np.isnan(histogram_threshold(ecg, RATE_HZ))
