"""Means and differences of means, with their confidence intervals."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A value and its confidence interval, which is NaN if there are too few drivers for one."""

    mean: float
    low: float
    high: float
    n: int  # drivers
    pairs: int = 0  # for a difference: those of them who are in both groups

    def within(self, lowest: float, highest: float) -> "Estimate":
        """With its interval cut to what is possible."""
        low, high = np.clip((self.low, self.high), lowest, highest).tolist()
        return self._replace(low=low, high=high)


def mean_of(values: Sequence[float]) -> Estimate:
    """The mean, with Student's interval."""
    mean = float(np.mean(values))
    reach = _reach(_variance_of_mean(values), len(values) - 1)
    return Estimate(mean, mean - reach, mean + reach, len(values))


def difference_of(first: Mapping[str, float], other: Mapping[str, float]) -> Estimate:
    """The mean of `other` less the mean of `first`. Both hold a value for each driver.

    Any drivers may be in both groups, and nobody is left out. The interval is that of the t-test
    for partially overlapping samples with unequal variances (Derrick, Russ, Toher and White, 2017).
    It is the paired one if everybody is in both groups, and Welch's if nobody is.
    """
    groups = list(first.values()), list(other.values())
    both = sorted(first.keys() & other.keys())
    pairs, singles = len(both), len(first.keys() ^ other.keys())
    variances = [_variance_of_mean(group) for group in groups]
    correlation = _correlation([first[name] for name in both], [other[name] for name in both])
    overlap = pairs / math.sqrt(len(first) * len(other))
    variance = sum(variances) - 2 * correlation * overlap * math.sqrt(math.prod(variances))

    # The degrees of freedom lie between the paired test's and Welch's, by the share of singles.
    spread = sum(v**2 / max(len(group) - 1, 1) for v, group in zip(variances, groups, strict=True))
    welch = sum(variances) ** 2 / spread if spread else 1.0
    freedom = pairs - 1 + (welch - pairs + 1) * singles / (singles + 2 * pairs)

    mean = float(np.mean(groups[1]) - np.mean(groups[0]))
    reach = _reach(variance, freedom)
    return Estimate(mean, mean - reach, mean + reach, pairs + singles, pairs)


def _variance_of_mean(values: Sequence[float]) -> float:
    return float(np.var(values, ddof=1)) / len(values) if len(values) > 1 else math.nan


def _correlation(firsts: Sequence[float], others: Sequence[float]) -> float:
    """0 where there is too little to tell."""
    if len(set(firsts)) < 2 or len(set(others)) < 2:
        return 0.0
    return float(np.corrcoef(firsts, others)[0, 1])


def _reach(variance: float, freedom: float) -> float:
    """Half the width of the interval."""
    if math.isnan(variance):
        return math.nan
    return math.sqrt(max(variance, 0.0)) * float(stdtrit(freedom, (1 + CONFIDENCE) / 2))
