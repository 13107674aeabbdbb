"""The three-process model of alertness: sleepiness from the last sleep and the time of day.

It follows Åkerstedt and Folkard, as validated by Ingre et al. (PLoS ONE 9:e108679, 2014).
Nothing earlier is known, so the first sleep is taken to start from the model's bedtime level.
"""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import permutations
from typing import NamedTuple

from drowsiness_monitor.monitor.local_time import TIME_OF_DAY, to_hours
from ecg_common.errors import UserError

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

# All judged.
ORDINARY_NIGHT = "23:00-07:00"
BEDTIME_H = 23.0
GETTING_READY_H = 1.0  # between an assumed waking and an early start
SHORTEST_NIGHT_H = 3.0  # with less time for it, the driver may not have gone to bed at all
ROUNDING_H = 1.0  # a given sleep that ends this soon after the start may be a rounded one
LONGEST_LIKELY_H = 12.0
MAX_SLEEPS = 6

NO_SLEEP = "none"
_SLEEP = re.compile(rf"{TIME_OF_DAY}\s*[-\u2013]\s*{TIME_OF_DAY}", re.ASCII)
_HOUR_S = 3600.0


class Sleep(NamedTuple):
    """One sleep, by the local clock."""

    fell_asleep_h: float
    length_h: float


def parse_sleeps(slept: str) -> list[Sleep]:
    """The setting `slept`: one sleep or several, `none`, or nothing for an ordinary night."""
    if slept.strip().lower() == NO_SLEEP:
        return [Sleep(BEDTIME_H, 0.0)]
    listed = slept.strip() or ORDINARY_NIGHT
    sleeps = []
    for match in _SLEEP.finditer(listed):
        start_h, end_h = to_hours(*match.group(1, 2)), to_hours(*match.group(3, 4))
        length_h = (end_h - start_h) % 24 if max(start_h, end_h) <= 24 else 0.0
        sleeps.append(Sleep(start_h % 24, length_h))
    is_whole = re.fullmatch(r"([\s,;+]|and)*", _SLEEP.sub("", listed))
    if not (is_whole and 0 < len(sleeps) <= MAX_SLEEPS and all(each.length_h for each in sleeps)):
        raise UserError(
            f"slept must be two different times of day, as {ORDINARY_NIGHT}, up to {MAX_SLEEPS} "
            f"such sleeps with commas between, or {NO_SLEEP}, not {slept[:40]!r}"
        )
    for one, other in permutations(sleeps, 2):
        if (other.fell_asleep_h - one.fell_asleep_h) % 24 < one.length_h - 1e-9:
            raise UserError(f"slept must be sleeps that don't overlap, not {slept[:80]!r}")
    return sleeps


def question_sleep(slept: str) -> str:
    """A question to the user if that much sleep is unlikely, and otherwise empty."""
    total_h = sum(sleep.length_h for sleep in parse_sleeps(slept))
    if total_h <= LONGEST_LIKELY_H:
        return ""
    return (
        f"slept is {slept}, which is {total_h:.3g} hours of sleep: is that right? "
        "Give the time of falling asleep first, on the 24-hour clock"
    )


class SleepForecast:
    """Predicts the Karolinska rating of a driver who was at the wheel at the local time `start`.

    Each sleep is the latest that had ended by then. A start in the night may follow a short sleep
    or none, so the two predictions are blended, and no minute's change of the start makes a step.
    """

    def __init__(self, slept: str, start: datetime) -> None:
        self._start_h = start.hour + start.minute / 60 + start.second / _HOUR_S
        before, after = [], []  # the sleeps, without and with one that the start falls in
        self._share_after = 0.0
        for sleep in parse_sleeps(slept):
            fell_h, length_h = -((self._start_h - sleep.fell_asleep_h) % 24), sleep.length_h
            if slept.strip() and length_h:
                woke_h = min(fell_h + length_h, 0.0)
                share = 1 - (fell_h + length_h - woke_h) / min(ROUNDING_H, length_h)
            else:  # nobody said when they woke
                woke_h = max(min(fell_h + length_h, -GETTING_READY_H), fell_h)
                share = (-fell_h - GETTING_READY_H) / SHORTEST_NIGHT_H
            after.append((fell_h, woke_h))
            if share < 1:
                self._share_after = max(share, 0.0)
                before.append((fell_h - 24, fell_h - 24 + length_h))
            else:
                before.append((fell_h, woke_h))
        self._before, self._after = (_waking(sleeps, start) for sleeps in (before, after))

    def kss(self, since_s: float) -> float:
        """What an average person would say, from 1 to 9, that long after the start."""
        since_h = since_s / _HOUR_S
        kss = self._before.kss(since_h, self._start_h + since_h)
        if self._share_after:
            kss += self._share_after * (self._after.kss(since_h, self._start_h + since_h) - kss)
        return kss


class _Waking(NamedTuple):
    """The end of the last sleep."""

    time_h: float  # from the start
    level: float  # of the homeostatic process
    inertia: float

    def kss(self, since_h: float, time_of_day_h: float) -> float:
        awake_h = max(since_h - self.time_h, 0.0)
        daily = math.cos(math.tau * (time_of_day_h - CIRCADIAN_PEAK_H) / 24)
        half_daily = math.cos(math.tau * (time_of_day_h - ULTRADIAN_PEAK_H) / 12)
        alertness = (
            _after_waking(self.level, awake_h)
            + CIRCADIAN_AMPLITUDE * daily
            + ULTRADIAN_AMPLITUDE * (half_daily - 1)
            - self.inertia * math.exp(-INERTIA_DECAY * awake_h)
        )
        return min(max(KSS_INTERCEPT - KSS_SLOPE * alertness, 1.0), 9.0)


def _waking(sleeps: Sequence[tuple[float, float]], start: datetime) -> _Waking:
    """Follow the sleeps, which are given in hours of the wall clock from `start`."""

    def elapsed_h(wall_h: float) -> float:
        """A night in which the clocks change is an hour longer or shorter."""
        return ((start + timedelta(hours=wall_h)).timestamp() - start.timestamp()) / _HOUR_S

    waking = _Waking(elapsed_h(min(sleeps)[0]), AT_BEDTIME, 0.0)
    for sleep in sorted(sleeps):
        fell_h, woke_h = map(elapsed_h, sleep)
        level = _after_sleeping(
            _after_waking(waking.level, fell_h - waking.time_h), woke_h - fell_h
        )
        waking = _Waking(woke_h, level, INERTIA if woke_h > fell_h else 0.0)
    return waking


def _after_waking(level: float, awake_h: float) -> float:
    return LOWEST + (level - LOWEST) * math.exp(-WAKE_DECAY * awake_h)


def _after_sleeping(level: float, slept_h: float) -> float:
    rise_per_h = SLEEP_RECOVERY * (HIGHEST - BRAKE_LEVEL)
    linear_h = min(max(BRAKE_LEVEL - level, 0.0) / rise_per_h, slept_h)
    level += rise_per_h * linear_h
    return HIGHEST - (HIGHEST - level) * math.exp(-SLEEP_RECOVERY * (slept_h - linear_h))
