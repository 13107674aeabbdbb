"""The shipped model on real beats. The benchmark has the figures; these catch a broken chain."""

from training.drowsiness.sleepers import read_sleeper, watch

from ecg_common.records import State
from wheelbeat.evaluation.fitting import auc


def test_a_man_falling_asleep_is_called_drowsy(data):
    sleeper = read_sleeper(data / "sleep_onset" / "slp02a.csv")
    verdicts = sleeper.watched.verdicts()
    labels = sleeper.labels(verdicts.times_s)
    drowsy = verdicts.states == State.DROWSY
    assert auc(verdicts.scores, labels) > 0.8
    assert drowsy[labels == 1].mean() > 0.55 > 0.15 > drowsy[labels == 0].mean()


def test_the_awake_driver_whose_heart_wanders_most_is_left_in_peace(data):
    verdicts = watch(data / "alert_driving" / "drive06").verdicts()
    assert verdicts.times_s[verdicts.states == State.AWAKE][0] < 660
    assert verdicts.share(State.AWAKE) > 0.9
    assert not verdicts.alerts
