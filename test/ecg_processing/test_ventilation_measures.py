"""What is measured from impedance, and when it is unknown."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from breathing import TIMES_S, hiss, impedance, measure, simulate, sine
from ecg_common.records import BreathSource, Event, EventKind, Flag, Form
from ecg_common.topics import EVENTS
from ecg_recording.runs import RunOptions, open_run

SITES = ("wheel_wheel", "wheel_seat", "seat_seat")


@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize("form", ["magnitude", "i_q", "level_variation"])
@pytest.mark.parametrize("per_min", [6, 20])
def test_the_papers_rates_in_every_form_and_placing(per_min, form, site):
    items, truth = simulate(
        breaths_per_min=per_min, impedance_form=form, impedance_site=site, track="parked", seed=7
    )
    results = measure(items)
    true_s = np.array([breath.time_s for breath in truth.breaths if 12 < breath.time_s < 170])
    found_s = [b.time_s for b in results.breaths if true_s[0] - 1 < b.time_s < true_s[-1] + 1]
    assert found_s == pytest.approx(true_s, abs=0.1 * 60 / per_min)
    assert results.rates().mean() == pytest.approx(60 / np.diff(true_s).mean(), abs=0.3)
    assert set(results.column("source")) == {BreathSource.IMPEDANCE}
    cardiac = results.column("cardiac_rate_bpm")
    if site == "seat_seat":
        assert np.isnan(cardiac).all()
    else:
        assert np.isfinite(cardiac).mean() > 0.5
        assert cardiac[np.isfinite(cardiac)] == pytest.approx(72, abs=4)


@pytest.mark.parametrize("per_min", [4, 12, 30, 40])
@pytest.mark.parametrize("rate_hz", [10, 15.5, 500])
def test_the_whole_range_at_any_sample_rate(per_min, rate_hz):
    wave = sine(per_min, np.arange(150 * rate_hz) / rate_hz)
    results = measure(impedance(500 + wave, rate_hz, time_s=0.033))
    assert results.rates(60) == pytest.approx(per_min, abs=0.15)


def test_the_papers_band_finds_slow_breaths_but_weakens_fast_ones():
    slow = measure(impedance(sine(12) + hiss()), breathing_method="paper_band")
    assert slow.rates() == pytest.approx(12, abs=0.2)
    mixed = impedance(sine(36) + 0.4 * sine(9) + hiss())
    assert measure(mixed).rates() == pytest.approx(36, abs=0.5)
    assert np.nanmedian(measure(mixed, breathing_method="paper_band").rates()) < 20


def test_five_deep_breaths():
    items, truth = simulate(deep_breaths_at_s=90, track="parked", seed=7)
    breaths = measure(items).breaths
    deep = [breath for breath in breaths if breath.deep]
    assert [b.time_s for b in deep] == pytest.approx(
        [b.time_s for b in truth.breaths if b.deep], abs=0.4
    )
    assert [breath.relative_depth for breath in deep] == pytest.approx([3] * 5, rel=0.2)
    assert len(breaths) >= len(truth.breaths) - 2  # those after the deep ones are still seen


def test_depth_and_minute_ventilation_follow_the_breaths():
    results = measure(impedance(np.where(TIMES_S < 140, sine(15), 0.5 * sine(24)) + hiss()))
    for span, depth, minute in (((60, 140), 1.0, 15), ((176, 180), 0.5, 12)):
        assert results.column("relative_depth", *span) == pytest.approx(depth, rel=0.06)
        assert results.column("relative_minute_ventilation", *span) == pytest.approx(
            minute, rel=0.06
        )


@pytest.mark.parametrize("spread", [0.03, 0.2])
def test_variability(spread):
    items, truth = simulate(400, breath_variability=spread, track="parked")
    intervals_s = np.array([breath.interval_s for breath in truth.breaths])
    measured = np.nanmean(measure(items).column("variability"))
    windows = sliding_window_view(intervals_s, 7)
    expected = np.mean(windows.std(axis=1, ddof=1) / windows.mean(axis=1))
    assert measured == pytest.approx(expected, abs=0.02)


def test_a_held_breath_is_a_pause_and_its_ripple_is_no_breath():
    items, _ = simulate(breath_hold_at_s=80, breath_hold_s=30, track="parked")
    results = measure(items)
    assert results.column("paused", 96, 112).all()
    assert np.isnan(results.rates(96, 112)).all()
    assert not results.column("paused", 0, 88).any()
    assert not results.column("paused", 120).any()
    assert not [breath for breath in results.breaths if 85 < breath.time_s < 110]
    assert results.rates(150) == pytest.approx(15, abs=1.5)


@pytest.mark.parametrize("bpm", [48, 60, 78, 150])
def test_ripple_is_the_cardiac_rate_and_never_a_breath(bpm):
    alone = measure(impedance(sine(bpm) + hiss(0.02)))
    assert not alone.breaths
    assert np.isnan(alone.rates(0)).all()
    breathing = measure(impedance(sine(11) + sine(bpm) + hiss()))
    assert breathing.rates() == pytest.approx(11, abs=0.3)
    assert breathing.column("cardiac_rate_bpm") == pytest.approx(bpm, abs=1)


def test_the_cars_bounce_with_nobody_in_contact_is_no_cardiac_rate():
    nobody = measure(impedance(sine(60) + hiss(0.02)))
    assert np.isnan(nobody.column("cardiac_rate_bpm", 0)).all()
    body = sine(13) + 0.3 * sine(78)
    lets_go = measure(impedance(np.where(TIMES_S < 80, body, 0.3 * sine(60)) + hiss()))
    assert lets_go.column("cardiac_rate_bpm", 45, 80) == pytest.approx(78, abs=1)
    assert not (lets_go.column("cardiac_rate_bpm", 80) < 70).any()


@pytest.mark.parametrize("flagged", [True, False])
def test_lost_contact_is_unknown_and_no_interval_spans_it(flagged):
    items, _ = simulate(hands_off_every_s=100, hands_off_s=20, lead_off_detection=flagged)
    results = measure(items)
    assert np.isnan(results.rates(102, 121)).all()
    assert not results.column("paused").any()
    assert (results.column("quality", 102, 121) < 0.3).all()
    assert not [breath for breath in results.breaths if 101 < breath.time_s < 120]
    assert np.nanmax([breath.interval_s for breath in results.breaths]) < 6
    assert results.rates(160) == pytest.approx(15, abs=1.5)


@pytest.mark.parametrize("dead", [np.nan, np.inf, 0.0, 1e300, hiss() + 4000], ids=range(5))
def test_a_dead_stretch_is_unknown_and_the_breaths_around_it_are_unharmed(dead):
    results = measure(impedance(np.where(abs(TIMES_S - 90) < 20, dead, 500 + sine(15) + hiss())))
    assert np.isnan(results.rates(72, 110)).all()
    assert all(results.column("reason", 72, 110))
    assert results.rates(20, 70) == pytest.approx(15, abs=0.2)
    assert results.rates(135) == pytest.approx(15, abs=0.2)


def test_movement_is_unknown():
    rubbing = np.repeat(hiss(3.0)[::5], 5) * (abs(TIMES_S - 90) < 20)
    results = measure(impedance(sine(15) + hiss() + rubbing))
    assert np.isnan(results.rates(74, 110)).all()
    assert results.rates(150) == pytest.approx(15, abs=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_thick_clothing_and_noise_are_unknown(seed):
    clothed, _ = simulate(400, impedance_site="wheel_seat", clothing_mm=10, seed=seed)
    for items in (clothed, impedance(hiss(seed=seed))):
        assert np.isfinite(measure(items).rates(0)).mean() < 0.05


@pytest.mark.parametrize(
    "drift",
    [2 * TIMES_S, 200 * np.exp(-TIMES_S / 60), 6 * sine(1)],
    ids=["ramp", "settling", "wander"],
)
def test_steep_drift_hides_no_breath(drift):
    assert measure(impedance(sine(15) + hiss() + drift)).rates(60) == pytest.approx(15, abs=0.4)


def test_clipped_breaths_count():
    wave = sine(15) + hiss()
    flags = np.where(abs(wave) > 0.5, Flag.CLIPPED, 0).astype(np.uint8)
    assert measure(impedance(wave.clip(-0.5, 0.5), flags=flags)).rates() == pytest.approx(
        15, abs=0.3
    )


def test_i_and_q_show_breaths_that_the_magnitude_hides():
    items = impedance(0.1 * sine(15) + hiss(), second=hiss(seed=1) - 900, form=Form.I_Q)
    assert measure(items).rates() == pytest.approx(15, abs=0.4)


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e6, 1e9), (-1, 0)])
def test_scale_offset_and_declared_polarity_change_nothing(scale, offset):
    ((_, block),), _ = simulate()
    usual = measure(impedance(block.samples))
    other = measure(impedance(scale * block.samples + offset), breathing_inverted=scale < 0)
    assert [b.time_s for b in other.breaths] == [b.time_s for b in usual.breaths]


@pytest.mark.parametrize("count", [0, 1, 3000])
def test_next_to_nothing_gives_no_rate(count):
    results = measure(impedance(np.ones(count)))
    assert len(results.reports) == max(count - 1, 0) // 25
    assert not results.breaths
    assert np.isnan(results.rates(0)).all()


def test_too_low_a_sample_rate_is_named():
    assert "1 Hz is too slow" in measure(impedance(sine(6, np.arange(90)), 1)).reports[-1].reason


def test_a_new_driver_has_a_usual_depth_of_their_own():
    items = impedance(np.where(TIMES_S < 120, 1, 0.4) * sine(15) + hiss())
    change = [(EVENTS, Event(at_s, EventKind.DRIVER_CHANGE)) for at_s in (120.0, 1000.0)]
    assert measure(items).reports[-1].relative_depth == pytest.approx(0.4, abs=0.05)
    assert measure(items + change).reports[-1].relative_depth == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("patient", ["03", "05", "13", "43"])
def test_real_patients(data, patient):
    run = open_run(data / "bidmc" / f"bidmc{patient}.hea", RunOptions())
    marks = np.loadtxt(data / "bidmc" / f"bidmc{patient}_breaths.csv", delimiter=",", skiprows=1)
    marked_s = marks[marks[:, 0] == 1, 1]
    results = measure(*run.slices())
    truth = [
        60 / np.diff(marked_s[(marked_s > end_s - 32) & (marked_s <= end_s)]).mean()
        for end_s in results.column("time_s")
    ]
    assert np.isfinite(results.rates()).mean() > 0.9
    assert np.nanmean(np.abs(results.rates() - truth)) < 0.7
