"""Real ECG with faults spliced in, through the whole chain."""

import numpy as np
import pytest
import wfdb

from ecg_common import topics
from ecg_common.records import AlertKind, Flag, State
from heart_runs import cut, span
from scenes import Outcome
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.configuration import Configuration

RATE_HZ = 360.0
ONSET_S = 60
TACHYCARDIA_S = (1462.69, 1464.69)  # seven beats of record 205


@pytest.fixture
def ecg(data):
    def read(record, start_s, end_s):
        samples = span(start_s, end_s, RATE_HZ)
        limits = {"sampfrom": samples.start, "sampto": samples.stop, "channels": [0]}
        lead = wfdb.rdrecord(str(data / "mitdb" / record), **limits).p_signal[:, 0]
        return lead - np.median(lead)

    return read


def through_chain(*pieces, off=()):
    """`off` are the stretches that the board flags as out of contact."""
    lead = np.concatenate(pieces)
    flags = np.zeros(len(lead), np.uint8)
    for start_s, end_s in off:
        flags[span(start_s, end_s, RATE_HZ)] = Flag.LEAD_OFF
    configuration = Configuration()
    configuration.set("baseline_skip_s", 0)
    configuration.set("baseline_s", 40)
    slices = ([item] for item in cut(lead, RATE_HZ, flags=flags))
    return [item for _, results in Pipeline(configuration).run(slices) for item in results]


def hiss(duration_s):
    return np.random.default_rng(0).normal(0, 0.01, round(duration_s * RATE_HZ))


@pytest.mark.parametrize("off", [[], [(0, 1)]], ids=["contact unknown", "contact sensed"])
def test_no_beats_on_a_quiet_lead_raise_an_alert_that_is_no_diagnosis(ecg, off):
    outcome = Outcome(through_chain(ecg("205", 0, ONSET_S), hiss(30), off=off))
    first = outcome.alerts[0]
    assert (first.kind, outcome.states[ONSET_S].state) == (AlertKind.HEART_RATE, State.AWAKE)
    assert first.time_s <= ONSET_S + 10
    assert outcome.between(first.time_s, 90) == {State.UNKNOWN}
    assert "no beat" in first.reasons[0]
    assert outcome.states[first.time_s].reasons == first.reasons[:1]
    assert "not a diagnosis" in first.reasons[1]


def test_a_lifted_hand_is_unknown_and_raises_no_alert(ecg):
    outcome = Outcome(through_chain(ecg("205", 0, ONSET_S), hiss(30), off=[(ONSET_S + 1, 90)]))
    assert outcome.between(ONSET_S + 8, 90) == {State.UNKNOWN}
    assert {outcome.states[t].reasons for t in range(ONSET_S + 8, 89)} == {
        ("hands are off the wheel",)
    }
    assert not outcome.alerts


def test_ventricular_tachycardia_has_its_rate_and_raises_an_alert(ecg):
    run = ecg("205", *TACHYCARDIA_S)
    results = through_chain(ecg("205", 0, ONSET_S), np.resize(run, round(40 * RATE_HZ)))
    outcome = Outcome(results)
    first = outcome.alerts[0]
    assert (first.kind, "very fast rhythm" in first.reasons[0]) == (AlertKind.HEART_RATE, True)
    assert first.time_s <= ONSET_S + 20
    assert outcome.between(ONSET_S + 8, ONSET_S + 39) == {State.UNKNOWN}
    rates = [each.heart_rate_bpm for topic, each in results if topic is topics.HEART_RATE]
    assert np.median(rates[ONSET_S + 10 : ONSET_S + 39]) == pytest.approx(210, abs=15)


def test_fibrillation_is_called_irregular_and_is_no_drowsiness(ecg):
    outcome = Outcome(through_chain(ecg("101", 0, ONSET_S), ecg("201", 0, 200)))
    assert outcome.states[ONSET_S].state == State.AWAKE
    assert {outcome.states[t].reasons for t in range(ONSET_S + 60, 259)} == {("irregular rhythm",)}
    assert State.DROWSY not in outcome.between(0, 260)
