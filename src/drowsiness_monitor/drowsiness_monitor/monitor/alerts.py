"""When to raise an alert, when to repeat it, and when to keep quiet."""

import math
from collections.abc import Sequence

from drowsiness_monitor.monitor.heart_signal import RHYTHMS
from drowsiness_monitor.monitor.inbox import SecondOfInput
from drowsiness_monitor.monitor.observer import Observer
from drowsiness_monitor.monitor.parts import CAMERA, HEART
from drowsiness_monitor.monitor.profile import DriveState, Episode
from drowsiness_monitor.monitor.reasons import duration, why_no_heart
from drowsiness_monitor.monitor.settings import MonitorSettings
from ecg_common.records import Alert, AlertKind, Condition, DriverState, RhythmKind, State

# All of these are judged.
TOP_LEVEL = 3
# The waits after each alert of an episode, in units of `alert_repeat_s`. The last one repeats.
WAITS = {
    AlertKind.DROWSINESS: (1.0, 1.5, 2.5, 5.0),
    AlertKind.HEART_RATE: (1.0, 5.0),
    AlertKind.SIGNAL_LOST: (7.5, math.inf),
}
FIRST_LEVELS = {AlertKind.DROWSINESS: 1, AlertKind.HEART_RATE: 2, AlertKind.SIGNAL_LOST: 1}
ACKNOWLEDGED_WAIT = 7.5
CLOSING_WAIT = 2.5  # a cause that returns sooner belongs to the same episode
RELAPSE_WAIT = 5.0  # the same for drowsiness, which comes in waves
NEVER_S = 1e9  # JSON has no infinity
REGAINED_S = 10  # of unbroken signal ends a loss; a stray beat doesn't
OUT_OF_RANGE_S = 15

DANGEROUS_RHYTHMS = (RhythmKind.VERY_FAST, RhythmKind.NO_BEATS)
ADVICE = "check the driver and the electrodes; this is not a diagnosis"


def acknowledge(drive: DriveState, episode_id: int, settings: MonitorSettings) -> None:
    for episode in drive.episodes.values():
        if episode_id in (0, episode.number):
            episode.wait_s = max(episode.wait_s, ACKNOWLEDGED_WAIT * settings.alert_repeat_s)


def raise_alerts(
    observer: Observer, second: SecondOfInput, state: DriverState, settings: MonitorSettings
) -> list[Alert]:
    drive = observer.drive
    out_of_range = _out_of_range(drive, second, settings)
    danger = _dangerous_rhythm(second)
    causes = {
        AlertKind.DROWSINESS: state.reasons if state.state == State.DROWSY else (),
        AlertKind.SIGNAL_LOST: _signal_lost(observer, second, state, settings),
        AlertKind.HEART_RATE: danger or out_of_range,
    }
    alerts = []
    for kind, reasons in causes.items():
        if drive.episodes:
            _age_episode(drive, kind, bool(reasons), settings.alert_repeat_s)
        rhythm = second.rhythm if danger and kind == AlertKind.HEART_RATE else None
        urgency = rhythm.rhythm.name.lower() if rhythm else ""
        if reasons and (episode := _due(drive, kind, urgency, settings.alert_repeat_s)):
            if kind == AlertKind.DROWSINESS and drive.by_driving_alone:
                episode.withheld = episode.alerts - 1
            alerts.append(_alert(kind, episode, reasons, second))
    return alerts


def _age_episode(drive: DriveState, kind: AlertKind, caused: bool, repeat_s: float) -> None:
    name = kind.name.lower()
    if episode := drive.episodes.get(name):
        episode.open_s += 1
        episode.wait_s -= 1
        episode.clear_s = 0 if caused else episode.clear_s + 1
        closing_wait = RELAPSE_WAIT if kind == AlertKind.DROWSINESS else CLOSING_WAIT
        if episode.clear_s > closing_wait * repeat_s:
            del drive.episodes[name]


def _due(drive: DriveState, kind: AlertKind, urgency: str, repeat_s: float) -> Episode | None:
    """The episode of a cause that holds, if an alert is due.

    `urgency` names a dangerous rhythm, which waits neither for the car to move, nor behind another
    cause of its kind.
    """
    name = kind.name.lower()
    episode = drive.episodes.get(name)
    if drive.stopped_s and not urgency:
        return None
    if episode is None:
        drive.last_episode += 1
        episode = drive.episodes[name] = Episode(drive.last_episode)
    elif episode.wait_s > 0 and (not urgency or urgency in episode.dangers):
        return None
    waits = WAITS[kind]
    episode.wait_s = min(waits[min(episode.alerts, len(waits) - 1)] * repeat_s, NEVER_S)
    episode.alerts += 1
    if urgency and urgency not in episode.dangers:
        episode.dangers.append(urgency)
    return episode


def _alert(
    kind: AlertKind, episode: Episode, reasons: Sequence[str], second: SecondOfInput
) -> Alert:
    level = min(FIRST_LEVELS[kind] + episode.alerts - 1 - episode.withheld, TOP_LEVEL)
    if episode.alerts > 1:
        reasons = (*reasons, f"first raised {duration(episode.open_s)} ago")
    car = second.context
    place = (car.context, car.latitude, car.longitude, car.speed_mps) if car else ()
    return Alert(second.time_s, episode.number, kind, level, tuple(reasons), *place)


def _signal_lost(
    observer: Observer, second: SecondOfInput, state: DriverState, settings: MonitorSettings
) -> tuple[str, ...]:
    drive = observer.drive
    covered = state.state in (State.AWAKE, State.DROWSY)
    if drive.has_heart:
        present = observer.heart.has_beats
    elif drive.has_board:  # it may measure only the impedance
        present = observer.heart.from_impedance
    else:  # a run with only a camera has only that to lose
        present = covered or CAMERA not in drive.recent
    drive.regained_s = drive.regained_s + 1 if present else 0
    if present:  # the short gaps that ectopic beats leave mustn't add up
        drive.lost_s = 0 if drive.regained_s >= REGAINED_S else max(drive.lost_s - 1, 0)
    elif not drive.stopped_s:
        drive.lost_s += 1
    if present or drive.lost_s < settings.signal_lost_s:
        return ()
    outcome = "is judged on less evidence" if covered else "is not being watched"
    return _what_is_lost(observer, second), f"drowsiness {outcome}"


def _what_is_lost(observer: Observer, second: SecondOfInput) -> str:
    drive = observer.drive
    lost = duration(drive.lost_s)
    if not (drive.has_heart or drive.has_board):
        return f"nothing from the camera for {lost}"
    cause = why_no_heart(observer, second)
    if second.rhythm and second.rhythm.rhythm in (RhythmKind.IRREGULAR, RhythmKind.VERY_FAST):
        return f"the heart has given no evidence for {lost}: {cause}"
    is_patchy = 0 < observer.age_s(HEART) < drive.lost_s
    return f"{'too little' if is_patchy else 'no'} usable ECG for {lost}: {cause}"


def _dangerous_rhythm(second: SecondOfInput) -> tuple[str, ...]:
    """The heart node has already waited for it to last."""
    found = second.rhythm
    if found is None or found.rhythm not in DANGEROUS_RHYTHMS:
        return ()
    return found.reason or RHYTHMS[found.rhythm], ADVICE


def _out_of_range(
    drive: DriveState, second: SecondOfInput, settings: MonitorSettings
) -> tuple[str, ...]:
    good = second.quality is None or second.quality.condition == Condition.GOOD
    rate_bpm = second.heart_rate.heart_rate_bpm if second.heart_rate and good else math.nan
    if rate_bpm < settings.heart_rate_low_bpm:
        side, limit_bpm = "below", settings.heart_rate_low_bpm
    elif rate_bpm > settings.heart_rate_high_bpm:
        side, limit_bpm = "above", settings.heart_rate_high_bpm
    else:
        drive.out_of_range_s = max(drive.out_of_range_s - 1, 0)
        return ()
    drive.out_of_range_s = min(drive.out_of_range_s + 1, OUT_OF_RANGE_S)
    if drive.out_of_range_s < OUT_OF_RANGE_S:
        return ()
    return (f"heart rate is {rate_bpm:.0f} beats/min, {side} the limit of {limit_bpm:.0f}",)
