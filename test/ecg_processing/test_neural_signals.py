"""The detector on drawn signals: rates, rhythms and the faults met in the field."""

import numpy as np
import pytest

from drawn_ecg import NORMAL, VENTRICULAR, assert_found, clock, detect, draw, rhythm
from ecg_common.errors import UserError
from ecg_processing.heart.detectors.neural import NeuralDetector
from ecg_processing.heart.detectors.neural.network import WEIGHTS_FILE, load_weights

TIMES_S, BEATS_S = clock(), rhythm()
LEAD = draw(TIMES_S, BEATS_S)
MIDWAY_S = BEATS_S[17] + 0.45


@pytest.mark.parametrize("rate_hz", [100, 117.3, 128, 250, 499.31, 1000, 2000])
def test_intervals_are_exact_to_under_a_millisecond_at_any_rate(rate_hz):
    beats = detect(draw(clock(30, rate_hz), BEATS_S), rate_hz)
    assert_found(beats, BEATS_S, within_s=0.005)
    assert beats.trusted.sum() >= len(BEATS_S) - 1
    assert np.std(np.diff(beats.times_s[-len(BEATS_S) :] - BEATS_S)) < 0.0007


def test_r_and_s_of_one_size_do_not_make_the_time_jump_between_them():
    r_waves = ((0.0, 0.01, 1.0), NORMAL[-1])
    s_waves = draw(TIMES_S, BEATS_S, ((0.03, 0.01, -1.0),), noise=0)
    beats = detect(draw(TIMES_S, BEATS_S, r_waves) + s_waves * (1 + 0.1 * np.sin(1.5 * TIMES_S)))
    assert_found(beats, BEATS_S, within_s=0.035)
    assert np.std(np.diff(beats.times_s - BEATS_S)[3:]) < 0.002


@pytest.mark.parametrize("rate_bpm", [30, 45, 120, 180, 210])
def test_slow_and_fast_hearts(rate_bpm):
    beats_s = rhythm(30, rate_bpm)
    pace = min(np.sqrt(60 / rate_bpm), 1.1)
    waves = [(d * pace, w * pace, h) if abs(d) > 0.1 else (d, w, h) for d, w, h in NORMAL]
    assert_found(detect(-draw(TIMES_S, beats_s, waves)), beats_s)


@pytest.mark.parametrize("gain", [10, 0.1, -1])
def test_a_change_of_gain_or_a_flip_in_mid_run_costs_no_beat(gain):
    assert_found(detect(np.where(TIMES_S > MIDWAY_S, gain * LEAD, LEAD)), BEATS_S)


@pytest.mark.parametrize("rate_hz", [100, 128, 500])
@pytest.mark.parametrize("mains_hz", [49.9, 50, 60, 60.1])
def test_hum_ten_times_the_ecg_leaves_the_same_beats(mains_hz, rate_hz):
    times_s = clock(30, rate_hz)
    lead = draw(times_s, BEATS_S)
    hummed = detect(lead + 10 * np.sin(2 * np.pi * mains_hz * times_s + 1), rate_hz)
    assert_found(hummed, detect(lead, rate_hz).times_s[-len(BEATS_S) :], within_s=0.003)
    assert hummed.trusted.sum() >= len(BEATS_S) - 1


@pytest.mark.parametrize(("height", "width_s"), [(1.3, 0.04), (2.0, 0.055), (-1.5, 0.05)])
def test_a_t_wave_taller_than_r_is_not_a_beat(height, width_s):
    assert_found(detect(draw(TIMES_S, BEATS_S, (*NORMAL[:-1], (0.27, width_s, height)))), BEATS_S)


@pytest.mark.parametrize("every", [2, 3, 9])
def test_ventricular_beats_survive(every):
    early = np.arange(len(BEATS_S)) % every == every - 1
    beats_s = BEATS_S - 0.33 * early
    lead = draw(TIMES_S, beats_s[~early]) + draw(TIMES_S, beats_s[early], VENTRICULAR, seed=1)
    assert_found(detect(lead), beats_s, within_s=0.02)


def test_atrial_fibrillation_survives():
    beats_s = np.cumsum(np.random.default_rng(1).uniform(0.33, 1.1, 38))
    ripple = 0.07 * np.sin(2 * np.pi * 6 * TIMES_S + 2 * np.sin(3 * TIMES_S))
    beats = detect(draw(TIMES_S, beats_s, NORMAL[1:]) + ripple)
    assert_found(beats, beats_s)
    assert beats.trusted[1:].all()


def test_the_rhythm_does_not_invent_a_blocked_beat():
    conducted_s = np.delete(BEATS_S, [12, 20, 21])
    lead = draw(TIMES_S, BEATS_S, NORMAL[:1]) + draw(TIMES_S, conducted_s, NORMAL[1:], seed=1)
    assert_found(detect(lead), conducted_s)


@pytest.mark.parametrize("filler", [0.0, np.nan, np.inf, 5.0, -30.0])
def test_a_dead_stretch_holds_no_beat_and_harms_none_around_it(filler):
    start_s, end_s = BEATS_S[[12, 18]] + 0.45
    beats = detect(np.where((start_s < TIMES_S) & (end_s > TIMES_S), filler, LEAD))
    assert_found(beats, np.delete(BEATS_S, slice(13, 19)))


def test_lost_samples_here_and_there_cost_no_beat():
    lost = np.random.default_rng(0).random(len(LEAD)) < 0.02
    assert_found(detect(np.where(lost, np.nan, LEAD)), BEATS_S)


@pytest.mark.parametrize("loose_s", [0.5, 10], ids=["bump", "regained grip"])
@pytest.mark.parametrize("seed", range(3))
def test_detection_is_back_within_two_cycles(loose_s, seed):
    rng = np.random.default_rng(seed)
    end_s = rng.uniform(18, 20)
    swing = 10 * np.exp(-np.abs(TIMES_S - end_s) / 0.3) * (end_s <= TIMES_S)
    loose = (end_s - loose_s < TIMES_S) & (end_s > TIMES_S)
    beats = detect(np.where(loose, np.cumsum(rng.normal(0, 0.5, len(LEAD))), LEAD + swing))
    due_s = BEATS_S[end_s < BEATS_S][1:]
    assert_found(beats._make(column[beats.times_s > due_s[0] - 0.15] for column in beats), due_s)


LONG_S = clock(120)
WHITE = np.random.default_rng(0).standard_normal(len(LONG_S))
HEARTLESS = {
    "white noise": WHITE,
    "wander": np.cumsum(WHITE),
    "hum": np.sin(2 * np.pi * 50.02 * LONG_S) + 0.001 * WHITE,
    "a flickering last bit": np.round(0.2 * WHITE),
    "a sine at a heart's rate": np.sin(2 * np.pi * 1.2 * LONG_S),
    "a square wave": np.sign(np.sin(2 * np.pi * 0.6 * LONG_S)),
}


@pytest.mark.parametrize("name", HEARTLESS)
def test_nothing_is_trusted_without_a_heart(name):
    assert not detect(HEARTLESS[name]).trusted.any()


@pytest.mark.parametrize("lead", [[], [1.0], [512.0] * 5000, [np.nan] * 5000, [1e308, -1e308] * 99])
def test_empty_flat_and_absurd_input_gives_no_beat(lead):
    assert len(detect(np.array(lead)).times_s) == 0


def test_finish_gives_a_beat_just_before_the_end():
    assert_found(detect(LEAD[BEATS_S[9] + 0.08 > TIMES_S]), BEATS_S[:10])


def test_whole_numbers_from_a_converter_do_not_wrap_around():
    assert_found(detect((LEAD * 40_000 + 20_000).astype(np.uint16)), BEATS_S)


@pytest.mark.parametrize("rate_hz", [50, 0, -250, float("nan"), 1e6])
def test_an_unusable_rate_is_named(rate_hz):
    with pytest.raises(UserError) as error:
        NeuralDetector(rate_hz)
    assert f"{rate_hz:g} Hz" in str(error.value)


def test_the_weights_are_under_300_kb():
    assert WEIGHTS_FILE.stat().st_size < 300_000


def test_weights_of_another_version_are_refused(tmp_path):
    np.savez(tmp_path / "future.npz", version=99, **load_weights())
    with pytest.raises(UserError, match=r"future\.npz: not version"):
        load_weights(tmp_path / "future.npz")
