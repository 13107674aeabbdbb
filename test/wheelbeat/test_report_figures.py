"""The report's figures, against signals whose answers are known."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from benchmarks.electrode import graded_beside_truth
from benchmarks.expected_beats import count_beats
from benchmarks.track_rates import report_on

from ecg_common import topics
from ecg_common.records import (
    Beat,
    Condition,
    Context,
    ContextSpan,
    DrivingContext,
    EcgBlock,
    Lead,
    SignalQuality,
)
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage
from ecg_recording.runs import Run
from ecg_recording.runs.clocks import RunClock
from ecg_recording.runs.source import Source
from ecg_simulator.playback.sources import read_noise
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.analysis.results import Outputs, Results
from wheelbeat.analysis.stored_wave import StoredWave
from wheelbeat.configuration import Configuration
from wheelbeat.report import Report
from wheelbeat.report.expected_beats import estimate

RATE_HZ = 500
START_S = 1.7e9


def block(time_s, samples, rate_hz=RATE_HZ):
    flags = np.zeros(len(samples), np.uint8)
    period_s = 1 / rate_hz
    return EcgBlock(
        time_s, samples=samples, flags=flags, sample_period_s=period_s, nominal_rate_hz=rate_hz
    )


def drawn_figures(heights, contexts, undetected=(), seat=(), shaken=(), hands_off=(), **settings):
    """The figures for one R peak a second, with results that we write ourselves."""
    peak = np.exp(-0.5 * ((np.arange(RATE_HZ) / RATE_HZ - 0.5) / 0.015) ** 2)
    noise = np.random.default_rng(0).normal(0, 0.002, RATE_HZ * len(heights)) * heights[0]
    for second in shaken:
        noise[second * RATE_HZ : (second + 1) * RATE_HZ] *= 15
    ecg = block(START_S, np.outer(heights, peak).ravel() + noise)
    items = [(topics.ECG_FILTERED, ecg)]
    for second in range(len(heights)):
        time_s, lead = START_S + second, Lead.SEAT if second in seat else Lead.WHEEL
        condition = Condition.HANDS_OFF if second in hands_off else Condition.GOOD
        items.append((topics.SIGNAL_QUALITY, SignalQuality(time_s + 1, 1, condition, lead=lead)))
        if second not in undetected:
            beat = Beat(time_s + 0.5, second, 1000, 1, True, True, lead=lead)
            items.append((topics.BEATS, beat))
    spans = tuple(ContextSpan(START_S + a, START_S + b, context) for a, b, context in contexts)
    items.append((topics.DRIVING_CONTEXT, DrivingContext(ecg.last_s, Context.IDLE, spans=spans)))
    source = Source(Path("drawn"))
    source.add(topics.ECG_RAW, [ecg])
    configuration = Configuration()
    for name, value in settings.items():
        configuration.set(name, value)
    run = Run("drawn", [source], RunClock(START_S, 0.0))
    results = Results(run, Pipeline(configuration), outputs=Outputs(report=True))
    results.add(items)
    return Report(results).figures()


@pytest.mark.parametrize("scale", [1, -1, 1e6])
def test_d_a_snr_and_recovery_are_the_papers(scale):
    straight = [1.0, 0.9, 0.8, 0.1] * 15  # a quarter are too small to find
    bump = [0.001, 0.001] + [0.1, 0.1] + [1.0] * 16  # and two more are after the bump
    contexts = [(0, 60, Context.IDLE), (60, 120, Context.STRAIGHT), (120, 122, Context.BUMP)]
    heights = scale * np.array([1.0] * 60 + straight + bump)
    figures = drawn_figures(heights, contexts, undetected=range(63, 120, 4))
    idle, straight, bump, unknown, _ = figures["contexts"].values()

    assert (unknown["time_s"], unknown["beats"]) == (pytest.approx(18, abs=0.01), 18)
    assert (idle["time_s"], idle["beats"], idle["d_percent"]) == (60, 60, 100)
    assert idle["a_percent"] == pytest.approx(100, abs=1)
    assert (straight["beats"], straight["d_percent"], straight["detection_percent"]) == (60, 75, 75)
    assert straight["a_percent"] == pytest.approx(70, abs=1)
    assert idle["snr_db"] == pytest.approx(20 * math.log10(1 / 0.002), abs=1.5)
    assert straight["snr_fall_db"] == pytest.approx(-20 * math.log10(0.85), abs=1)
    assert (straight["above_floor_percent"], bump["d_percent"]) == (100, 0)
    assert bump["a_percent"] < 1
    (recovery,) = figures["bumps"]
    assert (recovery["time_s"], recovery["recovery_cycles"], recovery["beats_lost"]) == (120, 2, 4)
    assert figures["beats_occurred"] == "estimated"
    assert "below the 10 dB floor for: bump." in " ".join(figures["warnings"])


def test_artefact_raises_neither_snr_nor_a():
    levels = graded_beside_truth(seed=5, duration_s=480, levels_mv=(0.35, 1.1, 3.5))
    for rows in levels:
        for row in rows.values():
            assert row.snr_db == pytest.approx(row.true_snr_db, abs=2)
            assert row.a_percent == pytest.approx(row.true_a_percent, abs=5)
    for context in ("curve", "bump", "lane_change"):
        for field in ("snr_db", "a_percent"):
            values = [getattr(rows[context], field) for rows in levels]
            assert np.diff(values).max() < 0.2


def test_noise_hides_no_real_fall_in_height():
    heights, contexts = [1.0] * 40 + [0.7] * 20, [(0, 40, Context.IDLE), (40, 60, Context.CURVE)]
    curve = drawn_figures(heights, contexts, shaken=range(40, 60))["contexts"]["curve"]
    assert (curve["quiet_beats"], curve["a_beats"], curve["snr_beats"]) == (0, 20, 20)
    assert curve["a_percent"] == pytest.approx(70, abs=2)


def test_the_floor_is_the_setting():
    figures = drawn_figures([1.0] * 60 + [0.01] * 20, [], snr_floor_db=30)
    assert figures["contexts"]["all"]["above_floor_percent"] == 75


@pytest.mark.parametrize(("height", "found_percent"), [(0, 100), (0.1, 97.5)])
def test_a_pause_is_no_missed_beat_but_a_faded_one_is(height, found_percent):
    heights = [1.0] * 70 + [height] * 2 + [1.0] * 8
    row = drawn_figures(heights, [], undetected=(70, 71))["contexts"]["all"]
    assert row["detection_percent"] == found_percent


def test_the_pauses_of_bigeminy_are_no_missed_beats(data):
    count = count_beats(data / "mitdb" / "106.hea")
    assert count.estimated == pytest.approx(count.labelled, rel=0.01)
    assert count.missed < 10


@pytest.mark.parametrize("kept_s", [(900, 1200), (0, 300), (0, 150, 1050, 1200)])
def test_shares_are_of_the_whole_run(kept_s):
    def with_little_ecg(part):
        if np.searchsorted(kept_s, part[topics.ECG_RAW].time_s + 1) % 2 == 0:
            part.items[:] = [item for item in part.items if item[0] is not topics.ECG_RAW]
        return part

    scenario = Scenario(sample_rate_hz=125, imu_rate_hz=0, impedance_rate_hz=0, gnss_rate_hz=1)
    figures = report_on(map(with_little_ecg, Drive(scenario).slices(1200, 150)))[0].figures()
    whole = figures["contexts"]["all"]
    for percent in (figures["usable_percent"], whole["usable_percent"], whole["detection_percent"]):
        assert percent == pytest.approx(25, abs=1.5)
    assert figures["condition_percent"]["missing"] == pytest.approx(75, abs=1)


def test_a_burst_of_noise_is_no_wrong_sample_rate():
    stage = HeartStage(HeartSettings())
    drive = Drive(Scenario(seed=3, jolt_mv=3.5, imu_rate_hz=0, gnss_rate_hz=0))
    stage.process([(topics.ECG_RAW, drive.until(120)[topics.ECG_RAW])])
    assert stage.warnings == []


def test_d_grades_the_electrode_even_where_the_detector_copes():
    row = drawn_figures([1.0] * 60 + [1.0, 0.1] * 20, [])["contexts"]["all"]
    assert (row["d_percent"], row["detection_percent"]) == (80, 100)


def test_a_takes_each_minutes_own_highest_peak():
    figures = drawn_figures([1.0] * 60 + [0.7] * 60, [])
    assert figures["contexts"]["all"]["a_percent"] == pytest.approx(100, abs=1)


def test_beats_on_the_seat_lead_are_no_credit_to_the_wheel():
    row = drawn_figures([1.0] * 100, [], seat=range(70, 100))["contexts"]["all"]
    assert (row["d_percent"], row["detection_percent"]) == (70, 100)


def test_no_recovery_is_told_from_an_unknown_one():
    contexts = [(60, 61, Context.BUMP), (98, 99, Context.BUMP)]
    figures = drawn_figures([1.0] * 60 + [0.1] * 40, contexts)
    assert [bump["recovered"] for bump in figures["bumps"]] == [False, None]
    assert "After 1 bump, R peaks" in " ".join(figures["warnings"])


@pytest.mark.parametrize("off_s", [4, 20])
def test_a_hand_off_the_wheel_after_a_bump_is_no_slow_recovery(off_s):
    off = range(61, 61 + off_s)
    heights = [0.1 if second in off else 1.0 for second in range(100)]
    figures = drawn_figures(heights, [(60, 61, Context.BUMP)], undetected=off, hands_off=off)
    assert [(bump["recovered"], bump["cause"]) for bump in figures["bumps"]] == [
        (None, "hands off")
    ]
    assert "R peaks took" not in " ".join(figures["warnings"])


@pytest.mark.parametrize(
    ("times_s", "doubtful_s", "occurred", "found"),
    [
        ([*range(10), *range(13, 20)], [], 20, 17),
        ([*range(10), 9.6, *range(11, 20)], [], 20, 20),
        ([*range(10), 9.4, *range(11, 20)], [], 20, 20),
        ([*range(20), 9.1, 14.5], [], 20, 20),
        ([*range(5, 15)], [], 20, 10),
        ([*range(10), *range(13, 20)], [10.05, 11.5], 20, 18),
        ([], [3, 4, 5], 0, 0),
    ],
    ids=["gap", "premature", "very premature", "extra", "ends", "doubtful", "none trusted"],
)
def test_the_estimate_of_beats_that_occurred(times_s, doubtful_s, occurred, found):
    all_s = np.sort(np.array([*times_s, *doubtful_s], float))
    trusted = np.isin(all_s, times_s).astype(float)
    intervals_ms = 1000 * np.diff(all_s, prepend=np.nan)
    beats = {"time_s": all_s, "trusted": trusted, "normal": trusted, "interval_ms": intervals_ms}
    estimated_s, detected = estimate(beats, (-0.5, 19.5))
    assert (len(estimated_s), detected.sum()) == (occurred, found)


@pytest.mark.parametrize("reference_lead", [False, True])
def test_rates_on_the_track_with_recorded_noise(data, reference_lead):
    drive = Drive(Scenario(reference_lead=reference_lead), noise=read_noise(str(data / "noise/em")))
    report, truth = report_on(drive.slices(1200, 120))
    figures = report.figures()
    assert figures["beats_occurred"] == ("reference" if reference_lead else "estimated")
    assert set(truth) == {"idle", "straight", "curve", "bump", "lane_change", "all"}
    for context, true in truth.items():
        assert true.found_percent >= 99
        reported = figures["contexts"][context]["detection_percent"]
        assert reported == pytest.approx(true.found_percent, abs=1)


@pytest.mark.parametrize("reference_lead", [False, True])
def test_beats_that_pass_while_the_hands_are_off_count_as_missed(reference_lead):
    scenario = Scenario(hands_off_every_s=60, hands_off_s=15, reference_lead=reference_lead)
    report, truth = report_on(Drive(scenario, START_S).slices(310, 60))
    figures = report.figures()
    row = figures["contexts"]["all"]
    assert 70 < truth["all"].found_percent < 80
    assert row["detection_percent"] == pytest.approx(truth["all"].found_percent, abs=1)
    assert row["d_percent"] == pytest.approx(row["detection_percent"], abs=1)
    assert "usable for only" in figures["warnings"][0]


def test_a_dead_reference_lead_is_said_to_be_unused():
    def unplugged(part):
        lead = part[topics.ECG_REFERENCE_RAW]
        lead.samples[:] = 0
        return part

    report, _ = report_on(map(unplugged, Drive(Scenario(reference_lead=True)).slices(30, 30)))
    assert report.figures()["beats_occurred"] == "estimated"
    assert "reference lead: it was never usable" in " ".join(report.results.warnings)


def test_a_stored_wave_keeps_its_shape_its_gaps_and_its_times():
    samples = 5e6 + 1000 * np.sin(np.arange(200 * RATE_HZ) / 20)
    samples[[7, 900]], samples[5000] = (np.nan, np.inf), 5.9e6
    wave, whole = StoredWave(RATE_HZ), block(START_S, samples)
    for first in range(0, len(samples), 10):
        skipped_s = 3 * (first >= 100 * RATE_HZ)
        time_s = START_S + first / RATE_HZ + skipped_s
        wave.add(replace(whole, time_s=time_s, samples=samples[first : first + 10]))
    pieces = wave.pieces()
    assert [piece.time_s - START_S for piece in pieces] == [0, 60, 103, 163]
    stored = np.concatenate([piece.samples() for piece in pieces])
    np.testing.assert_allclose(
        stored, np.where(np.isinf(samples), np.nan, samples), rtol=0, atol=40
    )
    assert sum(len(piece.packed) for piece in pieces) < len(samples)
