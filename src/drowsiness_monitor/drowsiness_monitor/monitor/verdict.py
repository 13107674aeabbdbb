"""From one second's features to the driver's state."""

import math
from collections.abc import Mapping

from drowsiness_monitor.monitor.inbox import SecondOfInput
from drowsiness_monitor.monitor.measures import INTERVAL
from drowsiness_monitor.monitor.model import CAMERA, Model
from drowsiness_monitor.monitor.observer import Observer
from drowsiness_monitor.monitor.profile import DriveState
from drowsiness_monitor.monitor.reasons import why_drowsy, why_no_heart
from ecg_common.records import DriverState, State

RECOVERED = 0.9  # a drowsy driver is awake again below this evidence; it took 1 to get there
LOW_EVIDENCE_WEIGHT = 2.0  # a second of low evidence undoes this many of high
CAMERA_WEIGHT = 4.0  # closing eyes are direct evidence, and can't wait as long
COVERAGE_S = 120.0  # the time constant of the share of seconds with signal
PATCHY_PACE = 0.5  # a patchy signal may show only the calm moments, so it counts down to this
FORGET_S = 300  # after this long with no verdict, the last one counts for nothing


def judge(
    observer: Observer,
    second: SecondOfInput,
    features: Mapping[str, float],
    model: Model,
    hold_s: float,
) -> DriverState:
    drive = observer.drive
    if INTERVAL in drive.recent:
        drive.coverage += (_has_signal(drive) - drive.coverage) / COVERAGE_S
    if INTERVAL in features or CAMERA in features:
        drive.blind_s = 0
        evidence = model.evidence(features)
        _follow(observer, evidence, model.camera_evidence(features) >= 1, hold_s)
        state, score = State.DROWSY if drive.drowsy else State.AWAKE, model.score(evidence)
        reasons = why_drowsy(observer, features) if drive.drowsy else []
        if INTERVAL not in features:
            reasons.append(f"by the camera alone: {_why_no_verdict(observer, second)[1]}")
        elif observer.from_impedance:
            reasons.append(f"heart rate is from the impedance: {why_no_heart(observer, second)}")
    else:
        drive.blind_s += 1
        if drive.blind_s > FORGET_S:
            drive.drowsy, drive.high_s = False, 0.0
        state, reason = _why_no_verdict(observer, second)
        score, reasons = math.nan, [reason]
    driver_id = observer.profile.driver_id
    return DriverState(second.time_s, state, score, tuple(reasons), observer.calibration, driver_id)


def _follow(observer: Observer, evidence: float, by_camera: bool, hold_s: float) -> None:
    drive = observer.drive
    if drive.drowsy:
        drive.drowsy = evidence >= RECOVERED
    elif _has_signal(drive):  # or a gap would turn a passing high into an alert
        if evidence < 1:
            drive.high_s = max(drive.high_s - LOW_EVIDENCE_WEIGHT, 0.0)
        elif by_camera:
            drive.high_s += CAMERA_WEIGHT
        else:
            drive.high_s += observer.weight * max(drive.coverage, PATCHY_PACE)
        if drive.high_s > hold_s:
            drive.drowsy, drive.high_s = True, 0.0


def _has_signal(drive: DriveState) -> bool:
    return any(name in drive.recent and not drive.recent[name].age_s for name in (INTERVAL, CAMERA))


def _why_no_verdict(observer: Observer, second: SecondOfInput) -> tuple[State, str]:
    """Why the heart gives none."""
    if second.silent:
        return State.UNKNOWN, "every input is silent"
    if not observer.is_current(INTERVAL):
        return State.UNKNOWN, why_no_heart(observer, second)
    learnt = f"learning the driver's baseline: {observer.calibration * 100:.0f} %"
    return State.CALIBRATING, observer.obstacle or learnt
