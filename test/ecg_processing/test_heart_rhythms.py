"""Absent, very fast and irregular rhythms, and a change of driver."""

import numpy as np
import pytest

from drawn_ecg import NORMAL, VENTRICULAR, clock
from drawn_ecg import draw as draw_waves
from ecg_common import topics
from ecg_common.records import Condition, Event, EventKind, Flag, RhythmKind
from heart_runs import RATE_HZ, as_beat_times, cut, draw, rhythm, run, span

TIMES_S = clock(60, RATE_HZ)
BEATS_S = rhythm(30)
ARREST = draw(BEATS_S, 60)


def flagged(start_s, end_s):
    flags = np.zeros(len(TIMES_S), np.uint8)
    flags[span(start_s, end_s)] = Flag.LEAD_OFF
    return flags


@pytest.mark.parametrize(
    ("flags", "settings"),
    [(None, {"contact_sensed": True}), (flagged(3, 5), {})],
    ids=["as set", "as an earlier flag showed"],
)
def test_no_beat_for_six_seconds_on_a_lead_in_contact(flags, settings):
    results = run(cut(ARREST, flags=flags), **settings)
    first_s = int(np.ceil(BEATS_S[-1] + 6))
    assert results.seconds_of(RhythmKind.NO_BEATS)[:20] == list(range(first_s, first_s + 20))
    assert "contact" in results.rhythms[45].reason
    assert results.quality[45].condition is not Condition.NOISY
    assert results.rates[45].reason == "no beats on a quiet lead"


AFTER = BEATS_S[-1] + 0.7 < TIMES_S
HUM = np.sin(2 * np.pi * 50 * TIMES_S)
HISS = np.random.default_rng(1).standard_normal(len(TIMES_S))


@pytest.mark.parametrize(
    "lead",
    [ARREST, 500 * ARREST + 2048, ARREST + 0.3 * HUM, ARREST + 0.5 * np.sin(TIMES_S)],
    ids=["clean", "in counts", "humming throughout", "wandering"],
)
def test_a_heart_that_stops_on_an_unchanged_lead_needs_no_contact_sensing(lead):
    seconds = run(cut(lead)).seconds_of(RhythmKind.NO_BEATS)
    assert seconds[0] <= BEATS_S[-1] + 7
    assert seconds[-1] >= 59


@pytest.mark.parametrize(
    "lead",
    [
        ARREST + 0.1 * HUM * AFTER,
        ARREST + 0.04 * HISS * AFTER,
        ARREST + 5 * AFTER,
        np.where(AFTER, 5.0, ARREST),
        np.where(AFTER, 0.001 * HISS, ARREST),
    ],
    ids=["hums", "hisses", "rests near its rail", "rests on its rail", "falls silent"],
)
def test_a_lead_that_changes_as_the_beats_stop_is_a_lifted_hand(lead):
    assert not run(cut(lead)).seconds_of(RhythmKind.NO_BEATS)


@pytest.mark.parametrize("end_s", [32, 60], ids=["flagged for a moment", "flagged throughout"])
def test_a_lifted_hand_is_never_an_absent_heart(end_s):
    results = run(cut(ARREST, flags=flagged(30, end_s)), contact_sensed=True)
    assert not results.seconds_of(RhythmKind.NO_BEATS)


def test_a_pause_of_five_seconds_is_not_reported():
    beats_s = np.concatenate((BEATS_S, BEATS_S[-1] + 4.4 + rhythm(20)))
    results = run(cut(draw(beats_s, 54)), contact_sensed=True)
    assert not results.seconds_of(RhythmKind.NO_BEATS)


def racing(waves, bpm, end_s=60):
    return ARREST + draw_waves(TIMES_S, np.arange(30, end_s, 60 / bpm), waves, noise=0)


FLUTTER = (TIMES_S > 30) * np.sin(2 * np.pi * 280 / 60 * TIMES_S)
VERY_FAST = {
    "narrow": (racing(NORMAL[1:4], 200), 200),
    "wide": (racing(((0.0, 0.03, -1.5), (0.13, 0.04, 0.6)), 210), 210),
    "flutter": (ARREST + 0.6 * FLUTTER + 0.25 * FLUTTER**2, 280),
}


@pytest.mark.parametrize("name", VERY_FAST)
def test_a_sustained_very_fast_rhythm_of_any_shape_is_named_with_its_rate(name):
    lead, bpm = VERY_FAST[name]
    results = run(cut(lead))
    seconds = results.seconds_of(RhythmKind.VERY_FAST)
    assert 36 <= seconds[0] <= 45
    assert seconds[-1] >= 59
    assert results.rates[55].heart_rate_bpm == pytest.approx(bpm, rel=0.05)
    assert results.hrv[55].reason == "a very fast rhythm"


def test_a_short_run_is_not_sustained():
    assert not run(cut(racing(VENTRICULAR, 200, 34))).seconds_of(RhythmKind.VERY_FAST)


def test_a_vibration_after_a_lifted_hand_is_no_fast_heart():
    assert not run(cut(ARREST + 0.6 * FLUTTER)).seconds_of(RhythmKind.VERY_FAST)


def test_rhythms_do_not_depend_on_the_blocks():
    lead = VERY_FAST["flutter"][0][span(20, 45)]
    run(cut(lead, block_s=0.3)).assert_equals(run(cut(lead, block_s=60)))


def test_fibrillation_is_irregular_and_has_a_rate_but_no_variability():
    chaos_s = np.cumsum(np.random.default_rng(0).uniform(0.45, 1.0, 200))
    before_s = rhythm(150)
    during_s = before_s[-1] + chaos_s
    results = run(as_beat_times(np.concatenate((before_s, during_s, during_s[-1] + rhythm(200)))))
    seconds = results.seconds_of(RhythmKind.IRREGULAR)
    assert 150 < seconds[0] < 195
    assert during_s[-1] < seconds[-1] < during_s[-1] + 40
    assert len(seconds) == seconds[-1] - seconds[0] + 1
    assert results.rates[250].heart_rate_bpm > 0
    assert np.isnan(results.hrv[250].rmssd_ms)
    assert results.hrv[250].reason == "an irregular rhythm"
    assert results.hrv[480].rmssd_ms == pytest.approx(results.hrv[140].rmssd_ms, rel=0.1)


@pytest.mark.parametrize(
    "beats_s",
    [rhythm(200, 60, 0.2), np.cumsum([0.55, 1.05] * 120), np.cumsum([0.8, 0.5, 1.1] * 80)],
    ids=["deep breathing", "bigeminy", "trigeminy"],
)
def test_a_pattern_is_not_irregular(beats_s):
    assert not run(as_beat_times(beats_s)).seconds_of(RhythmKind.IRREGULAR)


def test_a_change_of_driver_empties_the_hrv_windows():
    beats_s = np.concatenate((rhythm(150, 60), 149 + rhythm(100, 100)))
    change = (topics.EVENTS, Event(149.0, EventKind.DRIVER_CHANGE, "bo"))
    results = run([change, *as_beat_times(beats_s)])
    assert results.hrv[145].mean_interval_ms == pytest.approx(1000, rel=0.02)
    assert np.isnan(results.hrv[155].mean_interval_ms)
    assert results.hrv[155].reason.startswith("a change of driver")
    assert results.hrv[185].mean_interval_ms == pytest.approx(600, rel=0.02)


def test_a_persons_shape_outlasts_gain_polarity_and_rate_and_differs_from_anothers():
    other = ((-0.02, 0.01, 0.5), (0.015, 0.014, -1.0), (0.3, 0.06, 0.4))
    first, later, stranger = (
        run(cut(lead)).shapes[-1]
        for lead in (
            draw(BEATS_S, 30),
            -50 * draw(rhythm(30, 90), 30, seed=1),
            draw_waves(clock(30, RATE_HZ), BEATS_S, other),
        )
    )
    assert first.likeness(later) > 0.9
    assert first.likeness(stranger) < 0.7
