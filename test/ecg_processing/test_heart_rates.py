"""Gromer's median heart rate, and Singh's from the spectrum."""

import numpy as np
import pytest

from ecg_common.records import Flag
from ecg_processing.heart import heart_rate
from heart_runs import as_beat_times, cut, draw, rhythm, run, span

# Tables 1 and 2 of Singh et al. (2016): the rate from the beat intervals, and the one displayed.
BARE_HAND = [(75, 76), (70, 70), (71, 70), (70, 70), (87, 87), (94, 93), (70, 70), (82, 82)]
THROUGH_CLOTH = [(78, 76), (72, 70), (77, 76), (74, 76), (87, 87), (88, 87), (71, 70), (83, 82)]


def test_the_rate_is_the_median_of_five_intervals():
    beats_s = np.cumsum([0.5, 1.0, 1.0, 1.0, 0.9, 0.8, 1.9, 0.4, 0.7])  # the last is at 8.2 s
    results = run(as_beat_times(beats_s, 20))
    assert results.rates[9].heart_rate_bpm == pytest.approx(60 / 0.8)
    assert results.rates[10].heart_rate_bpm == pytest.approx(60 / 0.8)
    assert np.isnan(results.rates[11].heart_rate_bpm)
    assert "2 s" in results.rates[11].reason


def test_an_old_rate_does_not_outlast_a_long_gap():
    results = run(as_beat_times(np.r_[np.arange(0.5, 20), np.arange(40.2, 60, 0.5)]))
    assert set(results.bpm[np.isfinite(results.bpm)].round(3)) == {60, 120}
    assert np.nanmin(results.bpm[30:]) == pytest.approx(120)


@pytest.mark.parametrize(("table", "hum"), [(BARE_HAND, 0.0), (THROUGH_CLOTH, 0.5)])
def test_singh_s_tables_are_reproduced(table, hum):
    for true_bpm, displayed in table:
        ecg = draw(rhythm(16, true_bpm, 0.01), 16, 500)
        items = cut(ecg + hum * np.sin(2 * np.pi * 50 * np.arange(len(ecg)) / 500), 500.0)
        results = run(items, heart_rate_method="fft")
        at_100_hz = results.waveform()[1, 1000::5][: heart_rate.POINTS + 1]
        line = heart_rate.fundamental_bin(heart_rate.pulse_spectrum(at_100_hz))
        assert int(line * heart_rate.BIN_BPM) == displayed
        assert results.rates[15].heart_rate_bpm == pytest.approx(true_bpm, abs=1)


@pytest.mark.parametrize("bpm", [42, 48, 60, 74, 110, 147])
@pytest.mark.parametrize("t_height", [0.1, 1.2])
def test_the_fft_takes_no_harmonic_for_the_rate(bpm, t_height):
    ecg = draw(rhythm(25, bpm, 0.02), 25, t_height=t_height)
    np.testing.assert_allclose(run(cut(ecg), heart_rate_method="fft").bpm[10:], bpm, atol=1.5)


@pytest.mark.parametrize("bpm", [32, 175])
def test_the_fft_gives_no_rate_outside_its_range(bpm):
    results = run(cut(draw(rhythm(25, bpm, 0.01), 25)), heart_rate_method="fft")
    assert np.isnan(results.bpm[10:]).all()
    assert "40 to 150" in results.rates[20].reason


def test_a_failed_second_does_not_update_the_fft():
    ecg = draw(rhythm(40), 40)
    flags = np.zeros(len(ecg), np.uint8)
    flags[span(20, 25)] = Flag.LEAD_OFF
    rates = run(cut(ecg, flags=flags), heart_rate_method="fft").rates
    assert rates[20].heart_rate_bpm == rates[21].heart_rate_bpm == rates[22].heart_rate_bpm
    assert rates[23].reason == "hands off"
    assert rates[35].heart_rate_bpm == pytest.approx(72, abs=1.5)


def test_the_fft_rejects_a_jump_until_it_lasts():
    beats_s = np.r_[np.arange(0.5, 20, 1.0), np.arange(20.1, 40, 0.6)]
    bpm = run(cut(draw(beats_s, 40)), heart_rate_method="fft").bpm
    assert np.nanmax(np.abs(np.diff(bpm))) < 20  # NaN lies between the two rates
    assert bpm[18] == pytest.approx(60, abs=1)
    assert bpm[-1] == pytest.approx(100, abs=1)
