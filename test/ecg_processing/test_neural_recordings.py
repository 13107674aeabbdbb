"""The detector on real recordings. Its scores are from people and noise that training left out."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from benchmarks.beat_artefacts import knocks
from benchmarks.beat_cases import CONDITIONS, held_out_noise, read_case
from training.beats import split

import wheelbeat
from drawn_ecg import detect
from wheelbeat.evaluation.beat_scores import BeatScore, score


@cache
def total(data, condition):
    result = BeatScore()
    for case in CONDITIONS[condition](data):
        beats = detect(case.lead, case.rate_hz)
        result += score(case.reference, beats.times_s, beats.trusted)
    return result


@pytest.mark.parametrize(
    ("condition", "least"),
    {
        **{"clean": 99.9, "motion 6 dB": 99.0, "motion 0 dB": 96.5, "muscle 0 dB": 97.5},
        **{"LUDB lead I": 99.7, "short, noisy": 98.5, "knocks": 98.0},
    }.items(),
)
def test_f1(data, condition, least):
    assert total(data, condition).f1 >= least


def test_lead_one(data):
    # Six of the 440 automatic labels lie where the trace shows no complex.
    result = total(data, "lead I")
    assert result.missed + result.false <= 8


def test_knocks_with_nobody_in_contact_are_no_heart():
    random = np.random.default_rng(1)
    leads = [knocks(random, 15_000, 500) + random.normal(0, 0.01, 15_000) for _ in range(10)]
    heart = pd.concat(wheelbeat.analyze({"ecg": x}, 500, report=False).heart for x in leads)
    assert heart["heart_rate_bpm"].notna().mean() < 0.02


@pytest.mark.parametrize("record", ["45", "93"])
def test_beats_after_a_tall_pacing_spike_are_found(data, record):
    case = read_case(data / "ludb" / f"{record}.hea", annotator="i")
    assert score(case.reference, detect(case.lead, case.rate_hz).times_s).missed == 0


def test_trusted_beats_are_right_and_many_in_heavy_motion(data):
    result = total(data, "motion 0 dB")
    assert result.trusted_precision >= 98
    assert result.trusted_sensitivity >= 65


def test_intervals_agree_with_the_cardiologists(data):
    assert total(data, "clean").interval_error_ms < 2


@pytest.mark.parametrize("name", ["em", "ma", "bw"])
def test_recorded_noise_alone_has_next_to_no_trusted_beats(data, name):
    noise = held_out_noise(data, name)
    assert np.sum(detect(noise, 360).trusted) / (len(noise) / 360 / 60) < 1  # a minute


def test_nobody_is_on_both_sides_of_the_split(data):
    for records, person in ((split.mitdb, "stem"), (split.lead_one, "parent")):
        trained, scored = (
            {getattr(path, person) for path in records(data, held_out=side)}
            for side in (False, True)
        )
        assert trained
        assert scored
        assert not trained & scored
