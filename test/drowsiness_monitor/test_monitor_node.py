"""The monitor and sound nodes, as real processes."""

import io
import os
import shlex
import signal
import sys
import time
import wave
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from drowsiness_monitor.monitor.session import RESUMED
from drowsiness_monitor.monitor.store import Profiles
from drowsiness_monitor.sound.speaker import Speaker
from drowsiness_monitor.sound.tones import tone
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import (
    Alert,
    AlertKind,
    CameraDrowsiness,
    Context,
    DrivingBehaviour,
    DrivingContext,
    EventKind,
    Eyes,
    HeartRhythm,
    RhythmKind,
    RunInfo,
    State,
    Ventilation,
)
from scenes import QUICK, Outcome, event, heart, in_order, stage_with
from support import Process, wait_for

# Stamps run far ahead of the clock here, and the test may stall between topics.
PATIENT = QUICK | {"lateness_s": 600}


class Rig:
    """Feeds monitors with made-up seconds, which begin a little ahead of the clock."""

    def __init__(self, probe, start_node):
        self.probe, self._start_node = probe, start_node
        self.states, self.alerts = probe.collect(topics.DRIVER_STATE), probe.collect(topics.ALERTS)
        self.statuses = probe.collect(topics.MONITOR_STATUS)
        self._infos = probe.collect(topics.RUN_INFO)
        self.now_s = int(probe.now_s()) + 30
        self.sent, self._beats = [], 0

    @property
    def infos(self):
        return [info for info in self._infos if info.node == "monitor"]

    def start(self, **parameters):
        count = len(self.infos)
        process = self._start_node("monitor", **PATIENT, **parameters)
        wait_for(lambda: len(self.infos) > count, "the monitor's run info")
        return process

    def drive(self, duration_s, rate_bpm=66):
        for _ in range(duration_s // 10):  # a publisher holds only 20 s
            items = heart(10, lambda time_s: rate_bpm, start_s=self.now_s)
            for time_s in map(float, range(self.now_s + 1, self.now_s + 11)):
                items.append((topics.DRIVING_CONTEXT, DrivingContext(time_s, Context.STRAIGHT)))
                items.append((topics.VENTILATION, Ventilation(time_s)))
                items.append((topics.DRIVING_BEHAVIOUR, DrivingBehaviour(time_s)))
                items.append((topics.HEART_RHYTHM, HeartRhythm(time_s, RhythmKind.REGULAR)))
                items.append((topics.EYES, Eyes(time_s, 0.0)))
                items.append((topics.CAMERA_DROWSINESS, CameraDrowsiness(time_s, 0.0, 0.0)))
            self.now_s += 10
            self.send([(topic, self._counted(topic, record)) for topic, record in items])
            wait_for(lambda: self.states and self.states[-1].time_s == self.now_s, "the last state")

    def _counted(self, topic, record):
        if topic is topics.BEATS:
            self._beats += 1
            return replace(record, index=self._beats - 1)
        return replace(record, beat_count=self._beats) if topic is topics.HEART_RATE else record

    def send(self, items):
        for topic, _ in items:
            self.probe.wait_for_subscribers(topic)
        self.probe.publish_all(items)
        self.sent += items

    def tell(self, kind, text=""):
        count = len(self.infos)
        self.send(event(self.now_s + 0.5, kind, text))
        wait_for(lambda: len(self.infos) > count, "new run info")


@pytest.fixture
def rig(probe, start_node):
    return Rig(probe, start_node)


def test_drivers_are_saved_and_the_run_info_repeats_the_live_results(rig):
    monitor = rig.start(driver_id="ann")
    rig.drive(40)
    rig.tell(EventKind.DRIVER_CHANGE, "bo")
    rig.drive(20, 80)
    rig.tell(EventKind.DRIVER_CHANGE, "ann")
    rig.drive(30, 56)
    rig.tell(EventKind.START_RECORDING, "lap 2")
    rig.drive(20, 56)
    wait_for(lambda: len(rig.alerts) == 2, "the alerts")
    assert monitor.interrupt() == 0

    assert [alert.level for alert in rig.alerts] == [1, 2]
    assert '"drowsy": true' in rig.infos[-1].profile
    assert Profiles("").load("bo").baselines["interval_ms"].learnt_s == pytest.approx(20, abs=2)
    stage = stage_with(rig.infos[0], **PATIENT)
    recorded = in_order(rig.sent + [(topics.RUN_INFO, info) for info in rig.infos])
    replayed = Outcome(stage.process(recorded))
    assert repr(list(replayed.states.values())) == repr(rig.states)
    assert repr(replayed.alerts) == repr(rig.alerts)


@pytest.mark.parametrize("death", [signal.SIGKILL, signal.SIGINT])
def test_a_restart_in_an_alert_carries_on_with_an_anonymous_driver(rig, death):
    monitor = rig.start()
    rig.drive(40)
    rig.drive(40, 56)
    wait_for(lambda: len(rig.alerts) == 2, "an alert at level 2")
    monitor.signal(death)
    monitor.wait()

    before = len(rig.states)
    monitor = rig.start()
    rig.drive(10, 56)
    wait_for(lambda: len(rig.alerts) > 2, "the open alert")
    assert (rig.alerts[2].episode_id, rig.alerts[2].level) == (1, 2)
    assert {state.state for state in rig.states[before:]} <= {State.UNKNOWN, State.DROWSY}
    assert rig.states[-1].state == State.DROWSY
    assert rig.statuses[-1].notices[0].startswith(RESUMED)
    assert rig.statuses[-1].baseline_bpm == pytest.approx(66, abs=1)
    wait_for(lambda: RESUMED in monitor.output, "the line in the log")
    rig.drive(20, 170)
    wait_for(lambda: rig.alerts[-1].kind == AlertKind.HEART_RATE, "another alert")
    assert rig.alerts[-1].episode_id == 2
    assert not Profiles("").folder.exists()


def test_a_restart_keeps_the_second_driver_and_their_corrected_sleep_until_told_otherwise(rig):
    def told(driver_id, slept):
        rig.drive(10, 80)
        wait_for(lambda: rig.statuses[-1].time_s == rig.now_s, "the status")
        assert (rig.statuses[-1].driver_id, rig.statuses[-1].slept) == (driver_id, slept)

    rig.now_s += -rig.now_s % 10  # so that each stretch ends with a regular status, after any news
    launch = {"driver_id": "d01", "slept": "22:00-06:00"}
    monitor = rig.start(**launch)
    rig.drive(40)
    rig.tell(EventKind.DRIVER_CHANGE, "d02")
    told("d02", "23:00-07:00")
    assert rig.probe.change("monitor", slept="01:00-07:00").successful
    told("d02", "01:00-07:00")
    assert monitor.interrupt() == 0

    rig.start(**launch)
    told("d02", "01:00-07:00")
    assert Profiles("").load("d01").baseline_bpm == pytest.approx(66, abs=1)
    rig.tell(EventKind.START_AFRESH)
    told("d01", "22:00-06:00")
    assert (rig.states[-1].state, rig.statuses[-1].notices) == (State.CALIBRATING, ())


def test_the_guides_listener_and_the_diagnostics_hear_an_alert(rig, tmp_path):
    guide = (Path(__file__).parents[2] / "docs/guides/ros-stack.md").read_text()
    code = guide.partition("## Listening to alerts")[2].split("```")[1].removeprefix("python")
    health = rig.probe.collect_health()
    rig.start()
    with Process([sys.executable, "-c", code], tmp_path / "listener.log") as listener:

        def heard(rate_bpm, *lines):
            rig.drive(10, rate_bpm)
            return all(line in listener.output for line in lines)

        weak = "show awake (weak: heart only)"
        wait_for(lambda: heard(66, "driver awake", weak, "level 0"), "an awake driver")
        wait_for(lambda: heard(56, "driver drowsy", "level 2"), "a drowsy driver")
    wait_for(lambda: "drowsiness alert at level 2" in health["monitor"].message, "the diagnostics")
    assert health["monitor"].level == b"\x01"  # a warning


def test_a_replay_takes_the_recorded_driver_and_writes_nothing(rig, start_node):
    monitor = start_node("monitor", **PATIENT, replaying=True, driver_id="ann")
    profile = (Path(__file__).parents[1] / "formats/v1/profile.json").read_text()
    rig.send([(topics.RUN_INFO, RunInfo(0.0 + rig.now_s, "monitor", "0", "{}", "", profile))])
    rig.drive(10, 56)
    assert monitor.interrupt() == 0
    assert (rig.states[-1].state, rig.states[-1].driver_id) == (State.DROWSY, "ann")
    assert not any(Path(os.environ[name]).exists() for name in ("XDG_DATA_HOME", "XDG_STATE_HOME"))


def test_a_replay_waits_for_a_profile_that_comes_after_the_first_seconds(rig, start_node):
    start_node("monitor", **PATIENT, replaying=True, driver_id="ann")
    profile = (Path(__file__).parents[1] / "formats/v1/profile.json").read_text()
    info = RunInfo(0.0 + rig.now_s, "monitor", "0", "{}", "", profile)
    rig.probe.wait_for_subscribers(topics.RUN_INFO)
    send = rig.send

    def send_and_then_the_profile(items):
        send(items)
        time.sleep(0.5)
        send([(topics.RUN_INFO, info)])

    rig.send = send_and_then_the_profile
    rig.drive(10, 56)
    assert rig.states[-1].state == State.DROWSY


def test_a_damaged_profile_is_told_and_set_aside(rig):
    path = Profiles("").path("bo")
    path.parent.mkdir(parents=True)
    path.write_text("{")
    statuses = rig.probe.collect(topics.MONITOR_STATUS)
    monitor = rig.start(driver_id="ann")
    rig.drive(10)
    rig.tell(EventKind.DRIVER_CHANGE, "bo")
    rig.drive(10)
    wait_for(lambda: statuses and statuses[-1].notices, "a notice")
    assert monitor.interrupt() == 0
    assert "bo.json: not a Wheelbeat profile" in statuses[-1].notices[0]
    assert statuses[-1].previous_driver_id == "ann"
    assert path.with_name("bo.json.damaged-1").read_text() == "{"
    assert Profiles("").load("bo").baselines


def test_a_silent_board_is_a_lost_signal_and_a_frozen_monitor_is_sounded(
    probe, start_node, tmp_path
):
    alerts, health = probe.collect(topics.ALERTS), probe.collect_health()
    states, heard = probe.collect(topics.DRIVER_STATE), tmp_path / "heard.wav"
    probe.publish(topics.RUN_INFO, RunInfo(probe.now_s(), "board", "0", "{}"))
    start_node("sound", sound_player=player(tmp_path, f"shutil.copy(sys.argv[1], {str(heard)!r})"))
    monitor = start_node("monitor", signal_lost_s=5)
    wait_for(lambda: alerts, "an alert")
    assert (alerts[0].kind, states[0].state) == (AlertKind.SIGNAL_LOST, State.UNKNOWN)

    monitor.signal(signal.SIGSTOP)
    try:
        wait_for(lambda: "the monitor has stopped" in health["sound"].message, "the warning")
        wait_for(lambda: heard.read_bytes() == tone(AlertKind.SIGNAL_LOST, 2, 0.8), "its tone")
    finally:
        monitor.signal(signal.SIGCONT)
    wait_for(lambda: health["sound"].message == "OK", "the warning's end")


def player(tmp_path, body):
    (script := tmp_path / "player.py").write_text(f"import shutil, sys\n{body}\n")
    return shlex.join([sys.executable, "-S", str(script)])


def test_an_alert_is_played(probe, start_node, tmp_path):
    heard, health = tmp_path / "heard.wav", probe.collect_health()
    start_node("sound", sound_player=player(tmp_path, f"shutil.copy(sys.argv[1], {str(heard)!r})"))
    probe.wait_for_subscribers(topics.ALERTS)
    probe.publish(topics.ALERTS, Alert(probe.now_s() - 600, 1, AlertKind.HEART_RATE, 2, ("old",)))
    probe.publish(topics.ALERTS, Alert(probe.now_s(), 2, AlertKind.DROWSINESS, 3, ("new",)))
    wait_for(lambda: "sound" in health and health["sound"].values[0].value == "2", "two sounds")
    assert heard.read_bytes() == tone(AlertKind.DROWSINESS, 3, 0.8)


def test_tones_differ_by_kind_and_grow_with_the_level():
    assert len({tone(kind, 1, 1.0) for kind in list(AlertKind)[1:]}) == 3
    waves = []
    for level in (1, 2, 3):
        with wave.open(io.BytesIO(tone(AlertKind.DROWSINESS, level, 1.0))) as sound:
            waves.append(np.frombuffer(sound.readframes(10**6), np.int16))
    assert len(waves[0]) < len(waves[1]) < len(waves[2])
    assert 10_000 < waves[0].max() < waves[1].max() < waves[2].max()


def test_a_missing_player_or_device_is_named(tmp_path, monkeypatch):
    def problem(command):
        speaker = Speaker(command)
        speaker.play(b"")
        try:
            return wait_for(lambda: speaker.problem, "a problem")
        finally:
            speaker.close()

    assert "no audio device works" in (text := problem(player(tmp_path, "sys.exit('no cards')")))
    assert "no cards" in text
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "install alsa-utils" in problem("")
    with pytest.raises(UserError, match="sound_player names 'nope'"):
        Speaker("nope -x")
