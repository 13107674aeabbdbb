"""Looking up and summing up the columns of results."""

from collections.abc import Mapping

import numpy as np

from ecg_common.arrays import Floats

Columns = Mapping[str, Floats]

# Judged: signals start and end this far apart in any run, and results come for whole seconds only.
RAGGED_S = 2.0


def by_second(seconds: Columns, name: str, times_s: Floats) -> Floats:
    """A column's value at each time, from rows that stand for the second before their stamps."""
    index = np.searchsorted(seconds["time_s"], times_s)
    covered = np.append(seconds["time_s"], np.inf)[index] - times_s <= 1.0
    return np.where(covered, np.append(seconds[name], np.nan)[index], np.nan)


def by_span(spans: Columns, times_s: Floats) -> Floats:
    """The context at each time; unknown, which is 0, outside every span."""
    index = np.searchsorted(spans["time_s"], times_s, "right") - 1
    covered = times_s < np.append(spans["end_s"], -np.inf)[index]
    return np.where(covered, np.append(spans["context"], 0.0)[index], 0.0)


def unaccounted_s(duration_s: float, accounted_s: float) -> float:
    """The time for which a stage gave no results at all, as it had no input."""
    rest_s = duration_s - accounted_s
    return rest_s if rest_s > RAGGED_S else 0.0


def median(values: Floats) -> float:
    """The median of the known values, or NaN if there are none."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def percent(part: float, whole: float) -> float:
    """The part as a percentage of the whole, or NaN if the whole is nothing."""
    return 100 * float(part) / float(whole) if whole else np.nan
