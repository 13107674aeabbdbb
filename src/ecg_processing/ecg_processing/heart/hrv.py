"""Heart rate variability, from normal intervals alone."""

import math
from bisect import bisect_right

import numpy as np

from ecg_common.records import Beat, Hrv
from ecg_processing.heart.interval_spectrum import band_powers
from ecg_processing.heart.settings import HeartSettings

GROMER_INTERVALS = 20  # from the paper; the rest are judged
GROMER_SPAN_S = 60.0  # they are kept at least this long
FEWEST_STEPS = 3
FEWEST_FOR_SPECTRUM = 10
LF_SPAN_S = 95.0  # about four cycles of its slowest wave


class HrvWindow:
    """The live HRV figures, over windows that slide along the normal intervals."""

    def __init__(self, settings: HeartSettings) -> None:
        self._settings = settings
        self._times_s: list[float] = []  # of each interval's end
        self._intervals_ms: list[float] = []
        self._steps_ms: list[float] = []  # from the interval before; NaN if that wasn't normal
        self._last_ms = math.nan
        self._cause, self._emptied_s = "", -math.inf

    def add(self, beat: Beat) -> None:
        """Take the next beat."""
        if beat.normal:
            self._times_s.append(beat.time_s)
            self._intervals_ms.append(beat.interval_ms)
            self._steps_ms.append(beat.interval_ms - self._last_ms)
        self._last_ms = beat.interval_ms if beat.normal else math.nan

    def forget(self, before_s: float, cause: str = "") -> None:
        """Drop the intervals up to a time. `cause` explains what is unknown for want of them."""
        old = bisect_right(self._times_s, before_s)
        del self._times_s[:old], self._intervals_ms[:old], self._steps_ms[:old]
        if cause:
            self._cause, self._emptied_s = cause, before_s

    def at(self, time_s: float, lapsed: bool) -> Hrv:
        """The figures for the windows that end now. `lapsed`: the beats have stopped."""
        window_s, spectral_s = self._settings.hrv_window_s, self._settings.hrv_spectral_window_s
        longest_s = max(window_s, spectral_s, GROMER_SPAN_S)
        self.forget(time_s - longest_s)
        intervals_ms = self._intervals_ms
        first, spectral_first = (
            bisect_right(self._times_s, time_s - s) for s in (window_s, spectral_s)
        )

        figures = {"coverage": _coverage(intervals_ms[first:], window_s)}
        figures["spectral_coverage"] = _coverage(intervals_ms[spectral_first:], spectral_s)
        if figures["coverage"] >= self._settings.hrv_min_coverage:
            figures |= _time_figures(intervals_ms[first:], self._steps_ms[first + 1 :])
        if len(intervals_ms) >= GROMER_INTERVALS and not lapsed:
            figures["sd20_ms"] = _deviation(intervals_ms[-GROMER_INTERVALS:])
        if figures["spectral_coverage"] >= self._settings.hrv_min_coverage:
            times_s = self._times_s[spectral_first:]
            figures |= _spectral_figures(times_s, intervals_ms[spectral_first:])
        reason = _reason(figures)
        if reason and time_s == self._emptied_s:
            reason = self._cause
        elif reason and time_s - self._emptied_s < longest_s:
            reason = f"{self._cause} emptied the windows, and {reason}"
        return Hrv(time_s, window_s, spectral_window_s=spectral_s, reason=reason, **figures)


def _coverage(intervals_ms: list[float], window_s: float) -> float:
    return min(sum(intervals_ms) / 1000 / window_s, 1.0)


def _deviation(intervals_ms: list[float]) -> float:
    count = len(intervals_ms)
    return math.dist(intervals_ms, [sum(intervals_ms) / count] * count) / math.sqrt(count - 1)


def _time_figures(intervals_ms: list[float], steps_ms: list[float]) -> dict[str, float]:
    steps_ms = list(filter(math.isfinite, steps_ms))
    if len(steps_ms) < FEWEST_STEPS:
        return {}
    # The margin keeps rounding out of it, when beat times come in whole milliseconds.
    large = len([step for step in steps_ms if abs(step) > 50.001])
    return {
        "mean_interval_ms": sum(intervals_ms) / len(intervals_ms),
        "sdnn_ms": _deviation(intervals_ms),
        "rmssd_ms": math.hypot(*steps_ms) / math.sqrt(len(steps_ms)),
        "pnn50_percent": 100 * large / (len(steps_ms) + 1),  # of the intervals, by convention
    }


def _spectral_figures(times_s: list[float], intervals_ms: list[float]) -> dict[str, float]:
    if len(times_s) < FEWEST_FOR_SPECTRUM:
        return {}
    lf_ms2, hf_ms2 = band_powers(np.array(times_s), np.array(intervals_ms))
    if times_s[-1] - times_s[0] < LF_SPAN_S:
        return {"hf_ms2": hf_ms2}
    # A paced or simulated heart has no variability, and what rounding leaves has no ratio.
    return {"lf_ms2": lf_ms2, "hf_ms2": hf_ms2} | (
        {"lf_hf": lf_ms2 / hf_ms2} if hf_ms2 > 1e-4 else {}
    )


def _reason(figures: dict[str, float]) -> str:
    reasons = {
        "rmssd_ms": "normal beats cover too little of the window",
        "hf_ms2": "normal beats cover too little of the spectral window",
        "lf_ms2": "the beats span too short a time for LF",
        "sd20_ms": f"no {GROMER_INTERVALS} recent normal intervals",
        "lf_hf": "no HF power to divide by",
    }
    return next((reason for name, reason in reasons.items() if name not in figures), "")
