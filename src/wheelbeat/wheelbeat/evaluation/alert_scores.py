"""Counting the events that alerts warned of, those that they missed, and the false alerts."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Floats
from wheelbeat.evaluation.sessions import Alerts, RatedSession, Session, SleepySpell

Z_90 = 1.645  # a two-sided 90 % confidence interval reaches this many standard errors each way
KMH_PER_MPS = 3.6
MIN_SECONDS_AT_SPEED = 60  # judged: time enough for a warning, in a spell that is partly slower
# Why a spell doesn't count.
TOO_SLOW = "too slow"
STILL_LEARNING = "still learning"
AFTER_THE_TEST = "after the test"


@dataclass(frozen=True)
class Protocol:
    """Which of a driver's sleepy spells count. The defaults follow EU regulation 2021/1341."""

    min_speed_kmh: float = 70.0
    every_event: bool = False  # otherwise a rated test ends one rating after the first KSS 8


class Event(NamedTuple):
    """A sleepy spell that was warned of, or that needed a warning and had none."""

    spell: SleepySpell
    warned_s: float  # the first alert that was in time; NaN if the event was missed

    @property
    def warned(self) -> bool:
        """Whether an alert came in time."""
        return not math.isnan(self.warned_s)


class Trial:
    """A session under a protocol. It scores the monitor's alerts, or those of any rival."""

    def __init__(self, session: Session, protocol: Protocol) -> None:
        self.session = session
        self.counted: list[SleepySpell] = []
        self.excluded: list[tuple[SleepySpell, str]] = []  # each with the reason
        ends_early = isinstance(session, RatedSession) and not protocol.every_event
        for spell in session.spells:
            if ends_early and any(earlier.needs_warning for earlier in self.counted):
                self.excluded.append((spell, AFTER_THE_TEST))
            elif self._was_too_slow(spell, protocol.min_speed_kmh):
                self.excluded.append((spell, TOO_SLOW))
            elif spell.until_s <= session.learnt_s:
                self.excluded.append((spell, STILL_LEARNING))
            else:
                self.counted.append(spell)

    def events(self, alerts: Alerts) -> list[Event]:
        """The spells that count, less those that neither had a warning nor needed one."""
        events = []
        for spell in self.counted:
            in_time_s = (time_s for time_s, _ in alerts if spell.from_s <= time_s <= spell.until_s)
            events.append(Event(spell, min(in_time_s, default=math.nan)))
        return [event for event in events if event.warned or event.spell.needs_warning]

    def false_alerts_s(self, alerts: Alerts) -> Floats:
        """The start of each episode that began while the driver was awake, at any speed."""
        first_of_each = {episode: time_s for time_s, episode in reversed(alerts)}
        starts_s = np.array(sorted(first_of_each.values()), np.float64)
        return starts_s[self.session.would_be_false(starts_s)]

    def _was_too_slow(self, spell: SleepySpell, speed_kmh: float) -> bool:
        """Time with no known speed is not slow: a driving simulator may record none."""
        times_s, speeds_mps = self.session.times_s, self.session.speeds_mps
        if speeds_mps is None:
            return False
        during = (times_s >= spell.from_s) & (times_s <= spell.until_s)
        slow = KMH_PER_MPS * speeds_mps[during] < speed_kmh
        return bool(slow.any() and np.sum(~slow) < MIN_SECONDS_AT_SPEED)


@dataclass
class AlertScore:
    """Counts that add up over trials. A share of nothing is NaN."""

    warned: int = 0
    missed: int = 0
    false_alerts: int = 0
    awake_hours: float = 0.0
    leads_s: list[float] = field(default_factory=list)  # of each warning on the first KSS 8

    @property
    def events(self) -> int:
        """The number of events, warned of or missed."""
        return self.warned + self.missed

    @property
    def sensitivity(self) -> float:
        """The share of events that were warned of."""
        return self.warned / self.events if self.events else math.nan

    @property
    def false_alerts_per_hour(self) -> float:
        """Over the hours in which the driver was awake and an alert was possible."""
        return self.false_alerts / self.awake_hours if self.awake_hours else math.nan

    @property
    def warning_time_s(self) -> float:
        """The median time by which a warning came before the first rating of 8 or more."""
        return float(np.median(self.leads_s)) if self.leads_s else math.nan


def score_alerts(alerted: Iterable[tuple[Trial, Alerts]]) -> AlertScore:
    """Add up the events and the false alerts of trials, each given with the alerts to score."""
    score = AlertScore()
    for trial, alerts in alerted:
        for event in trial.events(alerts):
            score.warned += event.warned
            score.missed += not event.warned
            if not math.isnan(lead_s := event.spell.severe_s - event.warned_s):
                score.leads_s.append(lead_s)
        score.false_alerts += len(trial.false_alerts_s(alerts))
        score.awake_hours += trial.session.awake_hours
    return score


def wilson_interval(share: float, count: int) -> tuple[float, float]:
    """The 90 % confidence interval of a share of `count` cases, which is sound for few cases."""
    if not count:
        return math.nan, math.nan
    total = count + Z_90**2
    middle = (share * count + Z_90**2 / 2) / total
    reach = Z_90 / total * math.sqrt(count * share * (1 - share) + Z_90**2 / 4)
    return max(middle - reach, 0.0), min(middle + reach, 1.0)


def mean_sensitivity(drivers: Sequence[AlertScore]) -> tuple[float, float]:
    """The mean sensitivity of the drivers who had an event, and its lower 90 % bound.

    The bound uses the sample's standard deviation. Drivers who all score the same have none,
    however few they are, so then it is Wilson's bound for their number of events.
    """
    shares = [driver.sensitivity for driver in drivers if driver.events]
    if len(shares) < 2:
        return (shares[0] if shares else math.nan), math.nan
    mean = float(np.mean(shares))
    if min(shares) == max(shares):
        return mean, wilson_interval(mean, sum(driver.events for driver in drivers))[0]
    standard_error = float(np.std(shares, ddof=1)) / math.sqrt(len(shares))
    return mean, max(mean - Z_90 * standard_error, 0.0)
