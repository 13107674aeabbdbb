"""The measures that a study compares, and their means in groups such as conditions."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wheelbeat.report.choi import ROWS, WHOLE_RUN
from wheelbeat.report.estimates import Estimate, difference_of, mean_of
from wheelbeat.report.page import is_known

NO_CONDITION = "(none)"
SHARE_UNITS = ("%", "n.u.")


class Measure(NamedTuple):
    """A figure that is compared, and how it is shown."""

    name: str
    title: str
    unit: str
    digits: int = 1


_GRADES = (
    Measure("usable_percent", "Usable signal", "%"),
    Measure("detection_percent", "Beats found", "%"),
    Measure("d_percent", "D", "%"),
    Measure("a_percent", "A", "%"),
    Measure("snr_db", "SNR", "dB"),
)
_CONTEXTS = [context.name.lower() for context in ROWS if context]
_HRV = (
    Measure("sdnn_ms", "SDNN", "ms"),
    Measure("rmssd_ms", "RMSSD", "ms"),
    Measure("lf_nu", "LF", "n.u."),
    Measure("sample_entropy", "Sample entropy", "", 2),
    Measure("dfa_alpha1", "DFA α1", "", 2),  # noqa: RUF001
)
SIGNAL_MEASURES = (
    *_GRADES,
    *(Measure(f"snr_db_{name}", f"SNR, {name.replace('_', ' ')}", "dB") for name in _CONTEXTS),
)
MEASURES = (
    *SIGNAL_MEASURES,
    Measure("heart_rate_bpm", "Heart rate", "/min"),
    *_HRV,
    Measure("breaths_per_min", "Measured breathing", "/min"),
    Measure("perclos", "PERCLOS", "", 3),
    Measure("blink_duration_s", "Blink duration", "s", 2),
    Measure("drowsy_percent", "Judged drowsy", "%"),
    Measure("drowsiness_alerts", "Drowsiness alerts", ""),
    Measure("kss", "KSS", ""),
    Measure("lapses_percent", "Lapses", "%"),
    Measure("reaction_speed_per_s", "Reaction speed", "/s", 2),
)


@dataclass(frozen=True)
class Observation:
    """The measures of one stretch: a driver's part of a run, a lap, or a named segment."""

    run: str
    driver: str  # as the results name them; empty or "#2" if anonymous, and "a+b" for several
    condition: str
    label: str
    duration_s: float
    values: Mapping[str, float]  # the known ones, by the measure's name

    @classmethod
    def of(
        cls, summary: Mapping[str, Any], segment: Mapping[str, Any], grades: Mapping[str, Any]
    ) -> "Observation":
        """From a row of the segments, and the electrode's table for the same time.

        HRV that isn't to be trusted, and breathing that is only estimated, are left out.
        """
        values = {each.name: segment.get(each.name) for each in MEASURES}
        values |= {each.name: grades.get(WHOLE_RUN, {}).get(each.name) for each in _GRADES}
        values |= {f"snr_db_{name}": row.get("snr_db") for name, row in grades.items()}
        if not grades and is_known(segment.get("usable_share")):
            values["usable_percent"] = 100 * segment["usable_share"]
        if not segment.get("hrv_trusted"):
            values |= dict.fromkeys(each.name for each in _HRV)
        if segment.get("breathing_source") != "impedance":
            values["breaths_per_min"] = None
        if segment.get("reactions"):
            values["lapses_percent"] = 100 * segment["lapses"] / segment["reactions"]
        return cls(
            run=summary["name"],
            driver=segment.get("driver_id", ""),
            condition=summary.get("condition") or NO_CONDITION,
            label=segment.get("label", ""),
            duration_s=segment.get("duration_s", summary["duration_s"]),
            values={name: value for name, value in values.items() if value is not None},
        )

    @property
    def is_anonymous(self) -> bool:
        """Whether the driver has no name that would mean the same person in another run."""
        return not self.driver or self.driver.startswith("#")

    @property
    def person(self) -> str:
        """Who drove. An anonymous driver is named after their run."""
        return f"{self.run} {self.driver}".strip() if self.is_anonymous else self.driver


@dataclass(frozen=True)
class GroupMeans:
    """One measure in each group."""

    measure: Measure
    values: dict[str, dict[str, float]]  # by group, and then by person
    means: dict[str, Estimate]
    differences: dict[str, Estimate]  # of each later group from the first

    def place(self, value: float) -> float:
        """Where a value lies, in percent of a scale that holds every value and interval."""
        shown = [value for each in self.values.values() for value in each.values()]
        shown += [end for mean in self.means.values() for end in (mean.low, mean.high)]
        low, high = float(np.nanmin(shown)), float(np.nanmax(shown))
        return 50.0 if math.isclose(low, high) else round(100 * (value - low) / (high - low), 1)


class Grouping:
    """Observations in groups, which stand in the order of their first members.

    A driver's observations in one group are averaged first, since they aren't independent.
    """

    def __init__(
        self, observations: Sequence[Observation], group_of: Callable[[Observation], str]
    ) -> None:
        self.groups: dict[str, list[Observation]] = {}
        for observation in observations:
            self.groups.setdefault(group_of(observation), []).append(observation)
        self.first = next(iter(self.groups))
        self.compared = [name for name in list(self.groups)[1:] if name != NO_CONDITION]
        self.has_anonymous = any(each.is_anonymous for each in observations)
        self.unit = "run" if all(not each.driver for each in observations) else "driver"
        self.results = [result for result in map(self._means, MEASURES) if result.means]

    def count(self, group: str, attribute: str) -> int:
        """How many different runs or persons a group has."""
        return len({getattr(each, attribute) for each in self.groups[group]})

    def _means(self, measure: Measure) -> GroupMeans:
        values = {}
        for group, members in self.groups.items():
            by_person: dict[str, list[float]] = defaultdict(list)
            for member in members:
                if measure.name in member.values:
                    by_person[member.person].append(member.values[measure.name])
            if by_person:
                values[group] = {name: float(np.mean(each)) for name, each in by_person.items()}
        means = {group: mean_of(list(each.values())) for group, each in values.items()}
        lowest = -math.inf if measure.unit == "dB" else 0.0
        highest = 100.0 if measure.unit in SHARE_UNITS else math.inf
        means = {group: mean.within(lowest, highest) for group, mean in means.items()}
        differences = {
            group: difference_of(values[self.first], values[group])
            for group in self.compared
            if self.first in values and group in values
        }
        return GroupMeans(measure, values, means, differences)
