"""What the monitor has to say about its driver's profile, and about what it assumes."""

import math

from drowsiness_monitor.monitor.local_time import ORDINARY_NIGHT
from drowsiness_monitor.monitor.observer import Observer
from drowsiness_monitor.monitor.profile import Profile
from ecg_common.records import MonitorStatus

UNUSUAL_BPM = 7.0  # judged: this far outside the past drives' range is worth telling


def describe(observer: Observer, time_s: float) -> MonitorStatus:
    profile, settings = observer.profile, observer.settings
    change = profile.change
    rates_bpm = [drive.heart_rate_bpm for drive in profile.past]
    is_learnt = profile.learnt_at_s is not None
    notices = [change.notice if change else "", unusual_day(profile)]
    if change and change.slept and change.slept == settings.slept:
        notices.append(f"the last sleep, {settings.slept}, was given before the driver changed")
    return MonitorStatus(
        time_s,
        driver_id=profile.driver_id,
        driver_changed=change is not None,
        previous_driver_id=change.previous_driver_id if change else "",
        first_episode_id=observer.drive.first_episode,
        profile_age_s=_age_s(profile.past[-1].ended_s if profile.past else None, time_s),
        profile_drives=len(rates_bpm),
        usual_low_bpm=min(rates_bpm, default=math.nan),
        usual_high_bpm=max(rates_bpm, default=math.nan),
        baseline_bpm=(profile.baseline_bpm or math.nan) if is_learnt else math.nan,
        baseline_age_s=_age_s(profile.learnt_at_s, time_s),
        slept=settings.slept or ORDINARY_NIGHT,
        sleep_assumed=not settings.slept,
        sensitivity=settings.sensitivity,
        notices=tuple(notice for notice in notices if notice),
    )


def unusual_day(profile: Profile) -> str:
    """Empty unless this drive's baseline is far outside those of the driver's past drives."""
    if not profile.past or profile.learnt_at_s is None or not (rate_bpm := profile.baseline_bpm):
        return ""
    rates_bpm = [drive.heart_rate_bpm for drive in profile.past]
    low_bpm, high_bpm = min(rates_bpm), max(rates_bpm)
    if low_bpm - UNUSUAL_BPM <= rate_bpm <= high_bpm + UNUSUAL_BPM:
        return ""
    usual = " to ".join(dict.fromkeys((f"{low_bpm:.0f}", f"{high_bpm:.0f}")))
    today = f"today's baseline of {rate_bpm:.0f} beats/min is far"
    if rate_bpm < low_bpm:
        return f"{today} below the usual {usual}: if the driver set off tired, that won't be seen"
    return f"{today} above the usual {usual}: calming down may be taken for drowsiness"


def _age_s(since_s: float | None, now_s: float) -> float:
    return now_s - since_s if since_s is not None and since_s <= now_s else math.nan
