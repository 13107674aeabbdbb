"""How the followed lead agrees with the reference, as Bland and Altman (1986) put it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.topics import BEATS
from wheelbeat.analysis.columns import Columns
from wheelbeat.analysis.results import Results
from wheelbeat.evaluation.beat_scores import match
from wheelbeat.report.charts import Chart, Trace, thinned
from wheelbeat.report.page import number

LIMIT_SDS = 1.96
# All judged.
RATE_WINDOW_S = 10
RMSSD_WINDOW_S = 60
LEAST_COVERAGE = 0.5  # of a window, by each lead's intervals
MOST_POINTS = 5000


@dataclass(frozen=True)
class Agreement:
    """One measure, taken from our lead and from the reference at the same times."""

    name: str
    title: str
    unit: str
    pairing: str
    ours: Floats
    reference: Floats
    left_out: int = 0  # intervals that span a missed or a false beat

    def figures(self) -> dict[str, Any]:
        """The bias, the limits of agreement and the errors, as summary.json holds them."""
        errors = self.ours - self.reference
        bias = float(errors.mean())
        reach = LIMIT_SDS * float(errors.std(ddof=1)) if len(errors) > 1 else math.nan
        return {
            "title": self.title,
            "unit": self.unit,
            "pairing": self.pairing,
            "pairs": len(errors),
            "left_out": self.left_out,
            "bias": bias,
            "lower_limit": bias - reach,
            "upper_limit": bias + reach,
            "mean_absolute_error": float(np.abs(errors).mean()),
            "rms_error": math.sqrt(np.mean(errors**2)),
        }

    def chart(self) -> Chart:
        """The Bland–Altman plot: each pair's difference against its mean."""
        shown = thinned(len(self.ours), MOST_POINTS)
        means, errors = (self.ours + self.reference)[shown] / 2, (self.ours - self.reference)[shown]
        figures = self.figures()
        bias, lower, upper = (figures[name] for name in ("bias", "lower_limit", "upper_limit"))
        levels = {f"bias {number(bias, 2)}": [bias]}
        if math.isfinite(lower):
            levels[f"limits {number(lower, 2)} to {number(upper, 2)}"] = [lower, upper]
        return Chart(
            f"bland_altman_{self.name}",
            self.title,
            f"Mean of the two, {self.unit}",
            f"Difference from reference, {self.unit}",
            [Trace("", "dots", "blue", means, errors)],
            levels,
        )


def agreements(results: Results) -> list[Agreement]:
    """Compare intervals, heart rate and RMSSD, where both sides have them.

    Each side picks its own normal intervals, as it would in use.
    """
    if not (results.reference and results.reference.alignment):
        return []
    ours, reference = results.unreviewed[BEATS], results.reference.beats
    if not (len(ours["time_s"]) and len(reference["time_s"])):
        return []
    rates = _paired(*(_rates(beats) for beats in (ours, reference)))
    rmssds = _paired(*(_rmssds(beats) for beats in (ours, reference)))
    found = (
        Agreement("interval", "Interval", "ms", "each beat", *_intervals(ours, reference)),
        Agreement("heart_rate", "Heart rate", "/min", f"each {RATE_WINDOW_S} s", *rates),
        Agreement("rmssd", "RMSSD", "ms", f"each {RMSSD_WINDOW_S} s", *rmssds),
    )
    return [agreement for agreement in found if len(agreement.ours)]


def _trusted_ms(beats: Columns) -> Floats:
    """Each beat's interval, or NaN unless both its beats are trusted."""
    trusted = beats["trusted"] > 0
    return np.where(trusted & np.append(False, trusted[:-1]), beats["interval_ms"], np.nan)


def _intervals(ours: Columns, reference: Columns) -> tuple[Floats, Floats, int]:
    """The intervals that both sides have between the same two beats, and a count of the rest.

    One that spans a missed beat is a whole interval out, and would hide the error of timing.
    """
    partners = match(reference["time_s"], ours["time_s"])
    ours_ms, reference_ms = _trusted_ms(ours)[partners], _trusted_ms(reference)
    both = (partners >= 0) & np.isfinite(ours_ms + reference_ms)
    same = both & (partners == np.append(-2, partners[:-1]) + 1)
    return ours_ms[same], reference_ms[same], int(both.sum() - same.sum())


def _normal_ms(beats: Columns) -> Floats:
    return np.where(beats["normal"] > 0, beats["interval_ms"], np.nan)


def _rates(beats: Columns) -> dict[float, float]:
    means_ms = _window_means(beats, _normal_ms(beats), RATE_WINDOW_S)
    return {window: 60_000 / mean_ms for window, mean_ms in means_ms.items()}


def _rmssds(beats: Columns) -> dict[float, float]:
    steps_ms = np.diff(_normal_ms(beats), prepend=np.nan)
    means_ms2 = _window_means(beats, steps_ms**2, RMSSD_WINDOW_S)
    return {window: math.sqrt(mean_ms2) for window, mean_ms2 in means_ms2.items()}


def _window_means(beats: Columns, values: Floats, window_s: float) -> dict[float, float]:
    """The mean of the known values, for each window that their beats cover well enough."""
    known = np.isfinite(values)
    windows, members = np.unique(beats["time_s"][known] // window_s, return_inverse=True)
    covered_s = np.bincount(members, beats["interval_ms"][known]) / 1000
    means = np.bincount(members, values[known]) / np.bincount(members)
    enough = covered_s >= LEAST_COVERAGE * window_s
    return dict(zip(windows[enough].tolist(), means[enough].tolist(), strict=True))


def _paired(ours: dict[float, float], reference: dict[float, float]) -> tuple[Floats, Floats]:
    windows = sorted(ours.keys() & reference.keys())
    return np.array([ours[w] for w in windows]), np.array([reference[w] for w in windows])
