"""The shipped model on real beats. The benchmark has the figures; these catch a broken chain."""

import pytest
from benchmarks import drowsiness_cases as cases
from benchmarks.drowsiness_sleepers import read_sleeper, watch

from ecg_common.records import State
from wheelbeat.evaluation.fitting import auc


def test_a_man_falling_asleep_is_called_drowsy(data):
    sleeper = read_sleeper(data / "sleep_onset" / "slp02a.csv")
    verdicts = sleeper.watched.verdicts()
    labels = sleeper.labels(verdicts.times_s)
    drowsy = verdicts.states == State.DROWSY
    assert auc(verdicts.scores, labels) > 0.8
    assert drowsy[labels == 1].mean() > 0.55 > 0.15 > drowsy[labels == 0].mean()


@pytest.fixture
def beats_s(data):
    return cases.read_beats(data / "alert_driving" / "drive05" / "beats.csv")


def test_a_real_drive_is_left_in_peace_after_one_with_a_faster_heart(beats_s, tmp_path):
    both_s, resumed_s = cases.after_another_day(beats_s[beats_s < 1800], 10)
    verdicts = watch(cases.write_beats(tmp_path / "days.csv", both_s)).verdicts()
    awake_s = verdicts.times_s[verdicts.states == State.AWAKE]
    assert awake_s[0] < 660
    assert 600 < awake_s[awake_s > resumed_s][0] - resumed_s < 660
    assert not verdicts.alerts


def test_the_same_drive_slowed_by_12_percent_alerts_within_20_minutes(beats_s, tmp_path):
    slowed_s = cases.slowed(beats_s)
    path = cases.write_beats(tmp_path / "slowed.csv", slowed_s[slowed_s < 2100])
    assert watch(path).verdicts().alerts[0].time_s > cases.SLOWED_FROM_S
