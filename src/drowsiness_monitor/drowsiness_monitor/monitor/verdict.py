"""From one second's evidence to the driver's state: what is measured, and how sure we are."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from drowsiness_monitor.monitor.inbox import SecondOfInput
from drowsiness_monitor.monitor.measures import INTERVAL
from drowsiness_monitor.monitor.model import Model
from drowsiness_monitor.monitor.observer import Observer
from drowsiness_monitor.monitor.parts import (
    ALERTING_PARTS,
    CAMERA,
    CLEARING_PARTS,
    DRIVING,
    HEART,
    Features,
)
from drowsiness_monitor.monitor.reasons import duration, of_sleep, why_drowsy, why_no_heart
from ecg_common.records import DriverState, DrowsinessEvidence, State

# All of these are judged.
RECOVERED = 0.8  # a drowsy driver is awake again below this share of the evidence needed
LOW_EVIDENCE_WEIGHT = 2.0  # a second of low evidence undoes this many of high
CAMERA_WEIGHT = 4.0  # closing eyes are direct evidence, and can't wait as long
BEARS_OUT = 0.5  # the least share of the heart or the camera that supports the driving's
FORGET_S = 300  # after this long with no verdict, the last one counts for nothing
CARRIED_S = 2  # an older verdict says its age
# With less of a heart signal, an alert would take over ten minutes: too long to say "awake".
MIN_COVERAGE = 0.33
REGAINED_COVERAGE = 0.38  # so that a signal near the limit doesn't make the state flicker
PATCHY_COVERAGE = 0.6  # with less, signs of drowsiness take long to confirm or to dismiss

_OWN_FIELDS = ("heart", "breathing", "driving", "camera")  # in the message


class Weighing(NamedTuple):
    """One second's evidence."""

    shares: Mapping[str, float]  # of the parts that are present
    needed: float
    ages_s: Mapping[str, float]  # of the signals of those that can alert
    predicted_kss: float = math.nan

    @classmethod
    def of(
        cls, observer: Observer, features: Features, model: Model, predicted_kss: float = math.nan
    ) -> "Weighing":
        needed = model.needed(predicted_kss, observer.settings.sensitivity)
        shares = model.shares(features)
        ages_s = {part: observer.age_s(part) for part in ALERTING_PARTS if part in shares}
        return cls(shares, needed, ages_s, predicted_kss)

    @property
    def total(self) -> float:
        return sum(self.shares.values()) if self.ages_s else math.nan

    @property
    def age_s(self) -> float:
        """Of the verdict. Driving that is fresh doesn't make an old "awake" any newer."""
        clearing = [self.ages_s[part] for part in CLEARING_PARTS if part in self.ages_s]
        return min(clearing or self.ages_s.values(), default=math.nan)

    def as_record(self, state: DriverState, coverage: float) -> DrowsinessEvidence:
        others = [share for part, share in self.shares.items() if part not in _OWN_FIELDS]
        heart, breathing, driving, camera = [self.shares.get(p, math.nan) for p in _OWN_FIELDS]
        return DrowsinessEvidence(
            state.time_s,
            heart=heart,
            breathing=breathing,
            driving=driving,
            camera=camera,
            other=sum(others) if others else math.nan,
            total=self.total,
            needed=self.needed,
            predicted_kss=self.predicted_kss,
            age_s=float(self.age_s) if state.state >= State.AWAKE else math.nan,
            coverage=coverage,
        )


def judge(
    observer: Observer,
    second: SecondOfInput,
    features: Features,
    model: Model,
    hold_s: float,
    weighing: Weighing | None = None,
) -> DriverState:
    """Without a `weighing`, sleep and time of day are left out."""
    weighing = weighing or Weighing.of(observer, features, model)
    drive = observer.drive
    ratio = weighing.total / weighing.needed
    _follow(observer, weighing, ratio, hold_s)
    # Only these can say that drowsiness goes on, or is over.
    witnesses = weighing.ages_s.keys() & {*CLEARING_PARTS, drive.led_by}
    drive.blind_s = 0 if witnesses else drive.blind_s + 1
    if drive.blind_s > FORGET_S:
        drive.drowsy, drive.high_s = False, 0.0
    bodily = max(weighing.shares.get(part, 0.0) for part in CLEARING_PARTS)
    drive.by_driving_alone = drive.led_by == DRIVING and bodily < BEARS_OUT
    drive.sparse = drive.coverage < (REGAINED_COVERAGE if drive.sparse else MIN_COVERAGE)

    score = math.nan
    if drive.drowsy and witnesses:
        state, score = State.DROWSY, model.score(ratio)
        reasons = why_drowsy(observer, features) + _caveats(observer, second, weighing)
        if model.judged.sleepiness:
            reasons += of_sleep(weighing.predicted_kss, assumed=not observer.settings.slept)
    elif CAMERA in weighing.shares or (HEART in weighing.shares and _is_sure(observer, ratio)):
        state, score = State.AWAKE, model.score(ratio)
        reasons = _caveats(observer, second, weighing)
    elif HEART in weighing.shares:
        state, reasons = State.UNKNOWN, _why_unsure(observer, second, ratio)
    else:
        state, reason = _why_no_verdict(observer, second)
        reasons = [reason]
    driver_id = observer.profile.driver_id
    return DriverState(second.time_s, state, score, tuple(reasons), observer.calibration, driver_id)


def _follow(observer: Observer, weighing: Weighing, ratio: float, hold_s: float) -> None:
    """Count how long the evidence has been enough. Only seconds with signal count, either way."""
    drive = observer.drive
    fresh = [part for part, age_s in weighing.ages_s.items() if not age_s]
    if ratio >= 1:
        leader = max(weighing.ages_s, key=weighing.shares.__getitem__)
        if leader in fresh:  # or a gap would turn a passing high into an alert
            drive.led_by = leader
            drive.high_s += 0.0 if drive.drowsy else _pace(observer, weighing, leader)
        if drive.high_s > hold_s:
            drive.drowsy, drive.high_s = True, 0.0
    elif any(part in CLEARING_PARTS or part == drive.led_by for part in fresh):
        drive.drowsy = drive.drowsy and ratio >= RECOVERED
        drive.high_s = max(drive.high_s - LOW_EVIDENCE_WEIGHT, 0.0)


def _pace(observer: Observer, weighing: Weighing, leader: str) -> float:
    if weighing.shares.get(CAMERA, 0.0) >= weighing.needed:
        return CAMERA_WEIGHT
    return 1.0 if leader == DRIVING else observer.weight  # its figures leave out the bumps already


def _is_sure(observer: Observer, ratio: float) -> bool:
    """Whether the heart has shown enough to call the driver awake."""
    drive = observer.drive
    return drive.coverage >= PATCHY_COVERAGE if ratio >= 1 else not drive.sparse


def _why_unsure(observer: Observer, second: SecondOfInput, ratio: float) -> list[str]:
    aim = "confirm the signs of drowsiness" if ratio >= 1 else "notice drowsiness"
    share = f"usable beats cover {observer.drive.coverage * 100:.0f} % of the last minutes"
    reasons = [f"too little signal to {aim}: {share}"]
    if observer.age_s(HEART):
        reasons.append(why_no_heart(observer, second))
    return reasons


def _caveats(observer: Observer, second: SecondOfInput, weighing: Weighing) -> list[str]:
    """What a verdict lacks."""
    if HEART not in weighing.shares:
        sources = " and the ".join(weighing.ages_s)
        caveats = [f"by the {sources} alone: {_why_no_verdict(observer, second)[1]}"]
        if weighing.age_s >= CARRIED_S:
            caveats.append(f"this verdict is {duration(weighing.age_s)} old")
        return caveats
    if observer.heart.from_impedance:
        return [f"heart rate is from the impedance: {why_no_heart(observer, second)}"]
    if (age_s := weighing.ages_s[HEART]) >= CARRIED_S:
        subject = "this verdict" if weighing.age_s == age_s else "the heart's evidence"
        return [f"{subject} is {duration(age_s)} old: {why_no_heart(observer, second)}"]
    return []


def _why_no_verdict(observer: Observer, second: SecondOfInput) -> tuple[State, str]:
    """Why the heart gives none."""
    drive = observer.drive
    if second.silent and (drive.has_heart or not drive.has_board):
        return State.UNKNOWN, "every input is silent"
    if second.silent or not observer.is_current(INTERVAL):
        return State.UNKNOWN, why_no_heart(observer, second)
    learnt = f"learning the driver's baseline: {observer.calibration * 100:.0f} %"
    return State.CALIBRATING, observer.obstacle or learnt
