"""What the monitor has to say about its driver, and about what it assumes."""

import math

from drowsiness_monitor.monitor.local_time import is_dated
from drowsiness_monitor.monitor.session import LEARNT_IN_ALERT, Session
from drowsiness_monitor.monitor.sleep import ORDINARY_NIGHT, question_sleep
from ecg_common.records import MonitorStatus

UNUSUAL_BPM = 7.0  # judged: this far outside the range of past drives is worth telling


def describe(session: Session, now_s: float, first_episode_id: int) -> MonitorStatus:
    """Whom the monitor is watching, what it knows of them, and its notices."""
    profile, drive, settings = session.profile, session.drive, session.settings
    rates_bpm = [past.heart_rate_bpm for past in profile.past]
    is_learnt = profile.learnt_at_s is not None
    baseline_bpm = (profile.baseline_bpm or math.nan) if is_learnt else math.nan
    notices = [*session.take_news(), _unusual_day(baseline_bpm, rates_bpm)]
    if is_learnt and profile.learnt_in_alert:
        notices.append(LEARNT_IN_ALERT)
    if settings.slept:
        notices.append(question_sleep(settings.slept))
    if session.position_zone:
        notices.append(
            f"the local time is taken from the car's longitude, as {session.position_zone}: "
            "set time_zone if that is wrong"
        )
    return MonitorStatus(
        now_s,
        driver_id=profile.driver_id,
        driver_changed=drive.previous_driver_id is not None,
        previous_driver_id=drive.previous_driver_id or "",
        first_episode_id=first_episode_id,
        profile_age_s=_age_s(profile.past[-1].ended_s if profile.past else None, now_s),
        profile_drives=len(rates_bpm),
        usual_low_bpm=min(rates_bpm, default=math.nan),
        usual_high_bpm=max(rates_bpm, default=math.nan),
        baseline_bpm=baseline_bpm,
        baseline_age_s=_age_s(profile.learnt_at_s, now_s),
        slept=settings.slept or ORDINARY_NIGHT,
        sleep_assumed=not settings.slept,
        sensitivity=settings.sensitivity,
        notices=tuple(filter(None, notices)),
    )


def why_no_prediction(session: Session, now_s: float) -> str:
    """Why sleep and time of day play no part; empty if they do, or if nobody expects them to."""
    if not math.isnan(session.predicted_kss):
        return ""
    if is_dated(now_s):
        return (
            "no KSS is predicted from sleep and time of day, because the run's times are UTC "
            "and it has neither a time zone nor a position: set time_zone"
        )
    if session.settings.slept:
        return "slept is not used, because the run has no date: set start_time"
    return ""


def _unusual_day(baseline_bpm: float, past_bpm: list[float]) -> str:
    """Empty unless this drive's baseline is far outside those of the driver's past drives."""
    if not past_bpm or math.isnan(baseline_bpm):
        return ""
    low_bpm, high_bpm = min(past_bpm), max(past_bpm)
    if low_bpm - UNUSUAL_BPM <= baseline_bpm <= high_bpm + UNUSUAL_BPM:
        return ""
    usual = " to ".join(dict.fromkeys((f"{low_bpm:.0f}", f"{high_bpm:.0f}")))
    today = f"today's baseline of {baseline_bpm:.0f} beats/min is far"
    if baseline_bpm < low_bpm:
        return f"{today} below the usual {usual}: the heart won't show if the driver set off tired"
    return f"{today} above the usual {usual}: calming down may be taken for drowsiness"


def _age_s(since_s: float | None, now_s: float) -> float:
    return now_s - since_s if since_s is not None and since_s <= now_s else math.nan
