"""The graph's latest results as one line of text."""

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import Any

from ecg_common import topics
from ecg_common.records import (
    Alert,
    DriverState,
    DrivingContext,
    Eyes,
    RecorderState,
    ReplayState,
    State,
    Verdict,
    View,
)
from ecg_common.topics import Topic

LONG_CLOSURE_S = 1.0
SHOWN: tuple[Topic[Any], ...] = (
    *(topics.HEART_RATE, topics.SIGNAL_QUALITY, topics.VENTILATION, topics.EYES),
    *(topics.DRIVING_CONTEXT, topics.DRIVER_STATE, topics.VERDICT, topics.RECORDER_STATE),
)


def status_line(latest: Mapping[Topic[Any], Any]) -> str:
    """The line for each topic's fresh record. A topic that has none shows as unknown."""
    heart, signal, breathing, eyes, context, driver, verdict, recorder = map(latest.get, SHOWN)
    replay = latest.get(topics.REPLAY_STATE)
    parts = [
        *([_replay(replay)] if replay else []),
        f"heart {_figure(heart and heart.heart_rate_bpm)} bpm",
        f"signal {_words(signal.condition) if signal else 'missing'}",
        f"breathing {_figure(breathing and breathing.breaths_per_min)}/min",
        *([f"eyes {_eyes(eyes)}"] if eyes else []),
        _driving(context) if context else "no motion data",
        f"driver {_verdict(driver, verdict) if driver else 'unknown'}",
        *([_recording(recorder)] if recorder else []),
    ]
    return " | ".join(parts)


def alert_line(alert: Alert) -> str:
    """An alert and its reasons as one line."""
    return f"ALERT {_words(alert.kind)}, level {alert.level}: {'; '.join(alert.reasons)}"


def _figure(value: float | None) -> str:
    return "--" if value is None or math.isnan(value) else f"{value:.0f}"


def _words(constant: IntEnum) -> str:
    return constant.name.lower().replace("_", " ")


def _eyes(eyes: Eyes) -> str:
    if eyes.shut_s >= LONG_CLOSURE_S:
        return f"SHUT {eyes.shut_s:.0f} s"
    if eyes.view is not View.SEEN:
        return f"unseen ({_words(eyes.view)})"
    return "seen" if math.isnan(eyes.perclos) else f"{eyes.perclos:.0%} closed"


def _driving(context: DrivingContext) -> str:
    speed = "" if math.isnan(context.speed_mps) else f" {3.6 * context.speed_mps:.0f} km/h"
    return _words(context.context) + speed


def _verdict(driver: DriverState, verdict: Verdict | None) -> str:
    if verdict and (verdict.weak or verdict.building):
        return verdict.summary
    if driver.state == State.CALIBRATING:
        return f"calibrating {driver.calibration:.0%}"
    return _words(driver.state)


def _recording(recorder: RecorderState) -> str:
    if recorder.recording:
        return "REC"
    return "NOT RECORDING" if recorder.problem else "recording stopped"


def _replay(replay: ReplayState) -> str:
    pace = "paused" if replay.paused else f"replay {replay.rate:g}x"
    return f"{pace} {_minutes(replay.position_s)}/{_minutes(replay.duration_s)}"


def _minutes(duration_s: float) -> str:
    minutes, seconds = divmod(int(duration_s), 60)
    return f"{minutes}:{seconds:02}"
