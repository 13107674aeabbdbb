"""Heart rate variability, from normal intervals alone."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecg_common.records import Beat, Hrv
from ecg_processing.heart.interval_spectrum import NO_POWER_MS2, band_powers
from ecg_processing.heart.settings import HeartSettings

GROMER_INTERVALS = 20  # from the paper; the rest are judged
GROMER_SPAN_S = 60.0  # they are kept at least this long
FEWEST_STEPS = 3
FEWEST_FOR_SPECTRUM = 10
LF_SPAN_S = 95.0  # about four cycles of its slowest wave
SPECTRA_AT_ONCE = 30  # the work grows with the square of their number

# For the first figure that is unknown.
_REASONS = {
    "rmssd_ms": "normal beats cover too little of the window",
    "hf_ms2": "normal beats cover too little of the spectral window",
    "lf_ms2": "the beats span too short a time for LF",
    "sd20_ms": f"no {GROMER_INTERVALS} recent normal intervals",
    "lf_hf": "no HF power to divide by",
}


class _Moment(NamedTuple):
    """A time whose figures are known, but for the spectrum's."""

    time_s: float
    figures: dict[str, float]
    spectral_range: tuple[int, int] | None  # of the intervals, if they are enough
    cause: str  # that last emptied the windows
    emptied_s: float


class HrvWindow:
    """The live HRV figures, over windows that slide along the normal intervals.

    `mark` each moment as the beats reach it, and then `take` their figures. Spectra cost far less
    when several are worked out together.
    """

    def __init__(self, settings: HeartSettings) -> None:
        self._settings = settings
        self._longest_s = max(settings.hrv_window_s, settings.hrv_spectral_window_s, GROMER_SPAN_S)
        self._times_s: list[float] = []  # of each interval's end
        self._intervals_ms: list[float] = []
        self._steps_ms: list[float] = []  # from the interval before; NaN if that wasn't normal
        self._oldest = 0  # those before it are kept only for the marked moments
        self._last_ms = math.nan
        self._cause, self._emptied_s = "", -math.inf
        self._marked: list[_Moment] = []

    def add(self, beat: Beat) -> None:
        """Take the next beat."""
        if beat.normal:
            self._times_s.append(beat.time_s)
            self._intervals_ms.append(beat.interval_ms)
            self._steps_ms.append(beat.interval_ms - self._last_ms)
        self._last_ms = beat.interval_ms if beat.normal else math.nan

    def forget(self, before_s: float, cause: str = "") -> None:
        """Drop the intervals up to a time. `cause` explains what is unknown for want of them."""
        self._oldest = self._first_after(before_s)
        if cause:
            self._cause, self._emptied_s = cause, before_s

    def mark(self, time_s: float, lapsed: bool) -> None:
        """Ask for the figures of the windows that end now. `lapsed`: the beats have stopped."""
        settings, intervals_ms = self._settings, self._intervals_ms
        window_s, spectral_s = settings.hrv_window_s, settings.hrv_spectral_window_s
        self.forget(time_s - self._longest_s)
        first, end = self._first_after(time_s - window_s), len(intervals_ms)
        spectral_first = self._first_after(time_s - spectral_s)

        figures = {"coverage": _coverage(intervals_ms[first:], window_s)}
        figures["spectral_coverage"] = _coverage(intervals_ms[spectral_first:], spectral_s)
        if figures["coverage"] >= settings.hrv_min_coverage:
            figures |= _time_figures(intervals_ms[first:], self._steps_ms[first + 1 :])
        if end - self._oldest >= GROMER_INTERVALS and not lapsed:
            figures["sd20_ms"] = _deviation(intervals_ms[-GROMER_INTERVALS:])
        is_covered = figures["spectral_coverage"] >= settings.hrv_min_coverage
        has_spectrum = is_covered and end - spectral_first >= FEWEST_FOR_SPECTRUM
        spectral_range = (spectral_first, end) if has_spectrum else None
        self._marked.append(_Moment(time_s, figures, spectral_range, self._cause, self._emptied_s))

    def take(self) -> list[Hrv]:
        """The figures of each moment that has been marked since the last call."""
        marked, self._marked = self._marked, []
        ranges = [moment.spectral_range for moment in marked if moment.spectral_range]
        spectra = dict(zip(ranges, self._spectral_figures(ranges), strict=True))
        for moment in marked:
            if moment.spectral_range:
                moment.figures.update(spectra[moment.spectral_range])
        old, self._oldest = self._oldest, 0
        del self._times_s[:old], self._intervals_ms[:old], self._steps_ms[:old]
        return list(map(self._record, marked))

    def _first_after(self, time_s: float) -> int:
        return bisect_right(self._times_s, time_s, self._oldest)

    def _spectral_figures(self, ranges: list[tuple[int, int]]) -> Iterator[dict[str, float]]:
        if not ranges:
            return
        times_s, intervals_ms = np.array(self._times_s), np.array(self._intervals_ms)
        for start in range(0, len(ranges), SPECTRA_AT_ONCE):
            some = ranges[start : start + SPECTRA_AT_ONCE]
            powers = band_powers(times_s, intervals_ms, np.array(some)).tolist()
            for (first, end), (lf_ms2, hf_ms2) in zip(some, powers, strict=True):
                figures = {"hf_ms2": hf_ms2}
                if self._times_s[end - 1] - self._times_s[first] >= LF_SPAN_S:
                    figures["lf_ms2"] = lf_ms2
                    if hf_ms2 > NO_POWER_MS2:
                        figures["lf_hf"] = lf_ms2 / hf_ms2
                yield figures

    def _record(self, moment: _Moment) -> Hrv:
        time_s, figures, _, cause, emptied_s = moment
        reason = next((text for name, text in _REASONS.items() if name not in figures), "")
        if reason and time_s == emptied_s:
            reason = cause
        elif reason and time_s - emptied_s < self._longest_s:
            reason = f"{cause} emptied the windows, and {reason}"
        window_s, spectral_s = self._settings.hrv_window_s, self._settings.hrv_spectral_window_s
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
