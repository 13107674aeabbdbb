"""The stage's inputs: their cutting, order and absence, and the ECG in place of impedance."""

from dataclasses import astuple

import numpy as np
import pytest

from breathing import TIMES_S, heart, hiss, impedance, measure, simulate, sine
from ecg_common.records import BreathSource
from ecg_common.slicing import between
from ecg_common.topics import BEATS, BREATHS, IMPEDANCE_RAW, VENTILATION
from ecg_processing.ventilation.settings import VentilationSettings
from ecg_processing.ventilation.stage import VentilationStage
from support import wait_for

UNIX_S = 1.8e9


def blocks(items, block_s):
    ((topic, block),) = items
    starts_s = block.time_s + np.arange(0, block.last_s - block.time_s + block_s, block_s)
    parts = map(between, [block] * len(starts_s), starts_s, [*starts_s[1:], np.inf])
    return [(topic, part) for part in parts if part]


def assert_same(these, those):
    assert len(these) == len(those) > 0
    for this, that in zip(these, those, strict=True):
        assert this.time_s == that.time_s
        assert astuple(this) == pytest.approx(astuple(that), abs=1e-3, nan_ok=True)


def swaying_heart(per_min, by_height=0.1, by_interval=0.03):
    even_s = np.arange(0.3, 180, 0.8)
    jitter = np.random.default_rng(0).normal(0, 1, (2, len(even_s)))
    beats_s = even_s + by_interval * sine(per_min, even_s) + 0.002 * jitter[0]
    return heart(beats_s, 1 + by_height * sine(per_min, beats_s) + 0.02 * jitter[1])


@pytest.mark.parametrize("method", ["adaptive", "paper_band"])
@pytest.mark.parametrize("form", ["magnitude", "i_q"])
def test_block_size_changes_nothing(form, method):
    items, _ = simulate(120, UNIX_S, impedance_form=form, hands_off_every_s=70, hands_off_s=5.3)
    whole = measure(items, breathing_method=method)
    for block_s in (0.04, 7.3):
        cut = measure(*([item] for item in blocks(items, block_s)), breathing_method=method)
        assert_same(cut.breaths, whole.breaths)
        assert_same(cut.reports, whole.reports)


def test_what_comes_later_changes_nothing_that_was_said():
    wave = sine(15) + hiss()
    early = measure(impedance(wave[: 100 * 25 + 1]))
    later = measure(impedance(np.where(TIMES_S > 100, 50 * sine(30), wave)))
    assert_same(early.reports, later.reports[:100])


@pytest.mark.parametrize("per_min", [6, 15, 28])
@pytest.mark.parametrize("sway", [{}, {"by_height": np.nan}], ids=["waveform", "beat times only"])
def test_without_impedance_the_ecg_gives_the_rate(per_min, sway):
    results = measure(swaying_heart(per_min, **sway))
    assert results.rates() == pytest.approx(per_min, abs=0.6)
    assert set(results.column("source", 0)) == {BreathSource.ECG}


def test_an_ecg_that_breathing_leaves_alone_gives_no_rate():
    assert np.isfinite(measure(swaying_heart(15, 0, 0)).rates()).mean() < 0.25
    assert np.isnan(measure(heart(np.arange(0.3, 99, 0.8), np.ones(124))).rates()).all()
    assert np.isnan(measure(swaying_heart(15), breathing_from_ecg=False).rates()).all()


def test_the_ecg_stands_in_only_once_impedance_has_gone():
    results = measure(impedance((sine(20) + hiss())[: 90 * 25]) + swaying_heart(12))
    assert results.rates(45, 89) == pytest.approx(20, abs=0.2)
    assert np.isnan(results.rates(91, 119)).all()
    assert results.rates(121) == pytest.approx(12, abs=0.6)
    assert set(results.column("source", 121)) == {BreathSource.ECG}


@pytest.mark.parametrize("delay_s", [-1.5, 1.5])
def test_the_order_of_topics_changes_nothing(delay_s):
    items = swaying_heart(15) + blocks(impedance((sine(20) + hiss())[:1500]), 0.2)
    arriving = sorted(items, key=lambda item: item[1].last_s + delay_s * (item[0] is BEATS))
    assert_same(measure(*([item] for item in arriving)).reports, measure(items).reports)


def test_silence_becomes_unknown():
    stage = VentilationStage(VentilationSettings())
    stage.process(impedance(sine(15) + hiss()))
    last = [record for topic, record in stage.advance(260.0) if topic is VENTILATION][-70:]
    assert last[-1].time_s == 257
    assert np.isnan([report.breaths_per_min for report in last]).all()
    assert last[-1].reason == "no impedance"


def test_the_usual_depth_survives_a_step_of_the_clock():
    before, after = (VentilationStage(VentilationSettings()) for _ in range(2))
    before.process(impedance(sine(15) + hiss()))
    after.inherit(before)
    _, report = after.process(impedance((0.5 * sine(15) + hiss())[:1500], time_s=UNIX_S))[-1]
    assert report.relative_depth == pytest.approx(0.5, abs=0.05)


def test_the_node_publishes_what_the_stage_finds(start_node, probe):
    breaths, reports = probe.collect(BREATHS), probe.collect(VENTILATION)
    start_node("ventilation")
    probe.wait_for_subscribers(IMPEDANCE_RAW)
    wait_for(lambda: probe.count_publishers(VENTILATION.name), "the node's publishers")
    items = impedance((sine(15) + hiss())[:476], time_s=float(round(probe.now_s())))
    probe.publish_all(blocks(items, 1.0))
    expected = measure(items)
    wait_for(lambda: reports[18:] and len(breaths) == len(expected.breaths), "the results")
    assert_same(reports[:19], expected.reports)
    assert reports[18].breaths_per_min == pytest.approx(15, abs=0.3)
