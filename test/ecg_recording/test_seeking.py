"""A replay that seeks brings the monitor the driver and the limits of that moment."""

from pathlib import Path

import pytest

from drowsiness_monitor import documents
from drowsiness_monitor.monitor.profile import Profile
from ecg_common import topics
from ecg_common.records import RunInfo, SettingChange, State
from ecg_common.streams.timeline import Timeline
from ecg_recording.replay.plan import ReplayPlan
from scenes import QUICK, heart, in_order, stage_with

STANDING = [
    (topics.RUN_INFO, RunInfo(0.0, "monitor", "1", "{}", profile=documents.dump(Profile("ann")))),
    (topics.RUN_INFO, RunInfo(500.0, "monitor", "1", "{}", profile=documents.dump(Profile("bo")))),
    (topics.SETTING_CHANGES, SettingChange(510.0, "monitor", '{"heart_rate_low_bpm": 100}')),
]
PLAN = ReplayPlan("mcap", Path(), {}, [(r.time_s, t, r) for t, r in STANDING], [], 0.0, 900.0)


class Replay:
    """Sends what the replay node and the player do, in their order."""

    def __init__(self, offset_s):
        self._timeline = Timeline(lambda: stage_with(alert_when_parked=True, **QUICK))
        self._timeline.process(PLAN.standing_at(offset_s))
        self._now_s = offset_s

    def seek(self, time_s):
        self._timeline.expect_jump()
        self._timeline.process(PLAN.changes_between(self._now_s, time_s))
        self._now_s = time_s

    def play(self, duration_s):
        """The last state, and whether there was an alert."""
        start_s, self._now_s = self._now_s, self._now_s + duration_s
        passed = [item for item in STANDING if start_s < item[1].time_s <= self._now_s]
        results = self._timeline.process(in_order([*heart(duration_s, start_s=start_s), *passed]))
        states = [record for topic, record in results if topic is topics.DRIVER_STATE]
        alerts = [record for topic, record in results if topic is topics.ALERTS]
        return states[-1], any(start_s < alert.time_s < self._now_s for alert in alerts)


@pytest.mark.parametrize(
    ("offset_s", "seeks_s", "driver", "alerts"),
    [
        (480, [100], "ann", False),
        (100, [600], "bo", True),
        (100, [600, 300], "ann", False),
        (600, [600], "bo", True),  # as in a loop
    ],
)
def test_a_seek_takes_up_the_driver_and_limits_of_its_moment(offset_s, seeks_s, driver, alerts):
    replay = Replay(offset_s)
    replay.play(60)
    for time_s in seeks_s:
        replay.seek(time_s)
    state, has_alerted = replay.play(60)
    assert (state.driver_id, has_alerted) == (driver, alerts)


@pytest.mark.parametrize("time_s", [50, 400])
def test_a_seek_within_one_drivers_turn_keeps_the_baseline(time_s):
    replay = Replay(0)
    assert replay.play(300)[0].state == State.AWAKE
    replay.seek(time_s)
    assert replay.play(10)[0].calibration == 1
