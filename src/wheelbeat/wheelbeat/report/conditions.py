"""Runs grouped by their condition: means over drivers, with confidence intervals."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wheelbeat.report.choi import ROWS, WHOLE_RUN
from wheelbeat.report.page import is_known

CONFIDENCE = 0.95
NO_CONDITION = "(none)"
SHARE_UNITS = ("%", "n.u.")

RunSummary = Mapping[str, Any]


class Measure(NamedTuple):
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
MEASURES = (
    *_GRADES,
    *(Measure(f"snr_db_{name}", f"SNR, {name.replace('_', ' ')}", "dB") for name in _CONTEXTS),
    Measure("heart_rate_bpm", "Heart rate", "/min"),
    *_HRV,
    Measure("breaths_per_min", "Measured breathing", "/min"),
)


class Estimate(NamedTuple):
    """A mean and its confidence interval, which is NaN for a single value."""

    mean: float
    low: float
    high: float
    n: int

    def within(self, lowest: float, highest: float) -> "Estimate":
        low, high = np.clip((self.low, self.high), lowest, highest).tolist()
        return self._replace(low=low, high=high)


@dataclass(frozen=True)
class ByCondition:
    measure: Measure
    values: dict[str, dict[str, float]]  # by condition, and then by driver or run
    means: dict[str, Estimate]
    differences: dict[str, Estimate]  # of each later condition from the first
    paired: dict[str, bool]

    def place(self, value: float) -> float:
        """In percent of a scale that holds every value and interval."""
        shown = [value for each in self.values.values() for value in each.values()]
        shown += [end for mean in self.means.values() for end in (mean.low, mean.high)]
        low, high = float(np.nanmin(shown)), float(np.nanmax(shown))
        return round(100 * (value - low) / (high - low), 1) if high > low else 50.0


class Grouping:
    """A driver's runs in one condition are averaged first, since they aren't independent."""

    def __init__(self, runs: Sequence[RunSummary]) -> None:
        self.unit = "driver" if all(driver_of(run) for run in runs) else "run"
        self.runs: dict[str, list[RunSummary]] = {}
        for run in sorted(runs, key=lambda each: (not each.get("condition"), condition_of(each))):
            self.runs.setdefault(condition_of(run), []).append(run)
        self.compared = [name for name in list(self.runs)[1:] if name != NO_CONDITION]
        results = map(self._compare, MEASURES)
        self.results = [result for result in results if result.means]

    def count(self, condition: str) -> int:
        return len({self._unit_of(run) for run in self.runs[condition]})

    def _unit_of(self, run: RunSummary) -> str:
        return driver_of(run) if self.unit == "driver" else str(run["name"])

    def _compare(self, measure: Measure) -> ByCondition:
        values = {}
        for condition, runs in self.runs.items():
            by_unit: dict[str, list[Any]] = defaultdict(list)
            for run in runs:
                if is_known(value := run_measures(run).get(measure.name)):
                    by_unit[self._unit_of(run)].append(value)
            if by_unit:
                values[condition] = {unit: float(np.mean(each)) for unit, each in by_unit.items()}
        means = {condition: _mean(list(each.values())) for condition, each in values.items()}
        if measure.unit in SHARE_UNITS:
            means = {condition: mean.within(0.0, 100.0) for condition, mean in means.items()}
        first = next(iter(self.runs), NO_CONDITION)
        differences, paired = {}, {}
        for condition in self.compared:
            if first in values and condition in values:
                estimate, paired[condition] = _difference(values[first], values[condition])
                differences[condition] = estimate
        return ByCondition(measure, values, means, differences, paired)


def driver_of(run: RunSummary) -> str:
    """Empty unless one named driver drove all of it."""
    drivers = run.get("drivers", ())
    return str(drivers[0]) if len(drivers) == 1 else ""


def condition_of(run: RunSummary) -> str:
    return str(run.get("condition") or NO_CONDITION)


def run_measures(run: RunSummary) -> dict[str, Any]:
    """Without HRV that isn't to be trusted, or breathing that is only estimated."""
    contexts, whole = run["figures"]["contexts"], run.get("whole_run", {})
    values = {each.name: contexts.get(WHOLE_RUN, {}).get(each.name) for each in _GRADES}
    values |= {f"snr_db_{name}": row["snr_db"] for name, row in contexts.items()}
    values["usable_percent"] = run["figures"]["usable_percent"]
    values["heart_rate_bpm"] = whole.get("heart_rate_bpm")
    if whole.get("hrv_trusted"):
        values |= {each.name: whole[each.name] for each in _HRV}
    if whole.get("breathing_source") == "impedance":
        values["breaths_per_min"] = whole["breaths_per_min"]
    return values


def _mean(values: Sequence[float]) -> Estimate:
    error = math.sqrt(_variance_of_mean(values))
    return _student(float(np.mean(values)), error, len(values) - 1, len(values))


def _difference(first: dict[str, float], other: dict[str, float]) -> tuple[Estimate, bool]:
    """Within the drivers who have both, if any do; otherwise Welch's, between two groups."""
    if both := sorted(first.keys() & other.keys()):
        return _mean([other[unit] - first[unit] for unit in both]), True
    groups = list(first.values()), list(other.values())
    variances = [_variance_of_mean(group) for group in groups]
    spread = sum(v**2 / max(len(group) - 1, 1) for v, group in zip(variances, groups, strict=True))
    freedom = sum(variances) ** 2 / spread if spread else 1.0
    difference = float(np.mean(groups[1]) - np.mean(groups[0]))
    return _student(difference, math.sqrt(sum(variances)), freedom, len(first) + len(other)), False


def _variance_of_mean(values: Sequence[float]) -> float:
    return float(np.var(values, ddof=1)) / len(values) if len(values) > 1 else math.nan


def _student(mean: float, error: float, freedom: float, count: int) -> Estimate:
    if math.isnan(error):
        return Estimate(mean, math.nan, math.nan, count)
    from scipy.special import stdtrit  # slow to import

    reach = error * float(stdtrit(freedom, (1 + CONFIDENCE) / 2))
    return Estimate(mean, mean - reach, mean + reach, count)
