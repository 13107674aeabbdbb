"""The three-process model of alertness: sleepiness from the last sleep and the time of day.

It follows Åkerstedt and Folkard, as validated by Ingre et al. (PLoS ONE 9:e108679, 2014).
Only the last sleep is known, so it is taken to start from the model's usual bedtime level.
"""

import math
from datetime import datetime, timedelta, timezone

from drowsiness_monitor.monitor.local_time import Night, parse_night, parse_time_of_day, parse_zone
from drowsiness_monitor.monitor.settings import MonitorSettings

# All published, as the R package FIPS gives them. Times are hours.
LOWEST, HIGHEST = 2.4, 14.3  # the asymptotes of the homeostatic process
AT_BEDTIME = 7.96
BRAKE_LEVEL = 12.2  # recovery is linear below this, and exponential above
WAKE_DECAY = 0.0353
SLEEP_RECOVERY = 0.3814
CIRCADIAN_AMPLITUDE, CIRCADIAN_PEAK_H = 2.5, 16.8
ULTRADIAN_AMPLITUDE, ULTRADIAN_PEAK_H = 0.5, 19.8
INERTIA, INERTIA_DECAY = 5.72, 1.51
KSS_INTERCEPT, KSS_SLOPE = 10.6, 0.6

DATED_S = (1e9, 1e10)  # stamps outside the years 2001 to 2286 are no Unix times
_HOUR_S = 3600.0


def is_dated(time_s: float) -> bool:
    return DATED_S[0] < time_s < DATED_S[1]


def predict_kss(slept_h: float, awake_h: float, time_of_day_h: float) -> float:
    """The Karolinska rating, 1 to 9, that an average person would give."""
    homeostatic = LOWEST + (_level_on_waking(slept_h) - LOWEST) * math.exp(-WAKE_DECAY * awake_h)
    circadian = CIRCADIAN_AMPLITUDE * math.cos(math.tau * (time_of_day_h - CIRCADIAN_PEAK_H) / 24)
    half_daily = math.cos(math.tau * (time_of_day_h - ULTRADIAN_PEAK_H) / 12)
    ultradian = ULTRADIAN_AMPLITUDE * (half_daily - 1)
    inertia = -INERTIA * math.exp(-INERTIA_DECAY * awake_h)
    alertness = homeostatic + circadian + ultradian + inertia
    return min(max(KSS_INTERCEPT - KSS_SLOPE * alertness, 1.0), 9.0)


class SleepForecast:
    """Predicts through a run that began at `began_s`, from the latest sleep that had ended then."""

    def __init__(self, settings: MonitorSettings, began_s: float) -> None:
        self._began_s = began_s
        self._known = is_dated(began_s) or bool(settings.start_time and abs(began_s) < DATED_S[0])
        if not self._known:
            return
        if is_dated(began_s):
            began = datetime.fromtimestamp(began_s, parse_zone(settings.time_zone))
        else:
            began = datetime.fromtimestamp(
                began_s + parse_time_of_day(settings.start_time) * _HOUR_S, timezone.utc
            )
        self._time_of_day_h = _hours_of_day(began)
        fell_asleep, woke = _last_sleep(parse_night(settings.slept), began)
        self._slept_h = (woke.timestamp() - fell_asleep.timestamp()) / _HOUR_S
        self._awake_h = (began.timestamp() - woke.timestamp()) / _HOUR_S

    def kss(self, time_s: float) -> float:
        """NaN if the time of day isn't known."""
        if not self._known:
            return math.nan
        since_h = max(time_s - self._began_s, 0.0) / _HOUR_S
        return predict_kss(self._slept_h, self._awake_h + since_h, self._time_of_day_h + since_h)


def _level_on_waking(slept_h: float) -> float:
    rise_per_h = SLEEP_RECOVERY * (HIGHEST - BRAKE_LEVEL)
    linear_h = (BRAKE_LEVEL - AT_BEDTIME) / rise_per_h
    if slept_h <= linear_h:
        return AT_BEDTIME + rise_per_h * slept_h
    return HIGHEST - (HIGHEST - BRAKE_LEVEL) * math.exp(-SLEEP_RECOVERY * (slept_h - linear_h))


def _last_sleep(night: Night, before: datetime) -> tuple[datetime, datetime]:
    """By the wall clock, so a night in which the clocks change is an hour longer or shorter."""
    midnight = before.replace(hour=0, minute=0, second=0, microsecond=0)
    woke = midnight + timedelta(hours=night.woke_h)
    if woke > before:
        woke -= timedelta(days=1)
    return woke - timedelta(hours=night.length_h), woke


def _hours_of_day(moment: datetime) -> float:
    return moment.hour + moment.minute / 60 + moment.second / _HOUR_S
