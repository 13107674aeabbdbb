"""The full set of HRV measures, for any stretch of a run's beats."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Beat
from ecg_processing.heart.interval_spectrum import (
    HF_HZ,
    LF_HZ,
    LONGEST_FILLED_S,
    NO_POWER_MS2,
    periodograms,
)
from ecg_processing.heart.nonlinear import BOX_SIZES, dfa_alpha1, sample_entropy, unbroken

Span = tuple[float, float]

# From the Task Force's standards (1996).
EPOCH_S = 300.0
HISTOGRAM_BIN_MS = 1000 / 128
TRIANGLE_S = 1200.0
STEP_HZ = 1 / EPOCH_S  # which is also where VLF starts
FREQUENCIES_HZ = np.arange(1.5, round(HF_HZ[1] / STEP_HZ)) * STEP_HZ  # the middle of each step
VLF, HF = LF_HZ[0] > FREQUENCIES_HZ, HF_HZ[0] < FREQUENCIES_HZ
LF = ~VLF & ~HF
# Seconds of normal intervals that a measure needs. Judged: the standards ask for about one minute
# for HF, two for LF and five for VLF, and a little is always lost at the ends.
RMSSD_S, SDNN_S, HF_S, LF_S, VLF_S = 10.0, 30.0, 50.0, 110.0, 270.0
FEWEST_STEPS = 3
FEWEST_EPOCHS = 3

MEASURES = (
    *("intervals", "coverage", "heart_rate_bpm", "mean_interval_ms"),
    *("sdnn_ms", "rmssd_ms", "sdsd_ms", "pnn50_percent"),
    *("sdann_ms", "sdnn_index_ms", "triangular_index"),
    *("spectral_coverage", "vlf_ms2", "lf_ms2", "hf_ms2", "total_power_ms2"),
    *("lf_nu", "hf_nu", "lf_hf"),
    *("sd1_ms", "sd2_ms", "nonlinear_coverage", "sample_entropy", "dfa_alpha1"),
)


class _Epoch(NamedTuple):
    covered_s: float  # by normal intervals
    mean_ms: float
    sdnn_ms: float
    powers_ms2: Floats  # in each step; NaN where the epoch is too short for that band


class IntervalSeries:
    """A run's beats, each with the interval that it ends, or NaN if that isn't normal.

    A stretch is one span of time or several. An interval counts if both its beats lie in one span.
    """

    def __init__(self, times_s: Floats, normal_ms: Floats) -> None:
        self.times_s = times_s
        self.normal_ms = normal_ms
        self._epochs: dict[tuple[int, int], _Epoch | None] = {}  # many stretches share them

    def measures(self, spans_s: Sequence[Span]) -> dict[str, float]:
        """Each of `MEASURES`. Those that the stretch is too short for are NaN."""
        figures = dict.fromkeys(MEASURES, math.nan)
        duration_s = sum(end_s - start_s for start_s, end_s in spans_s)
        if not (duration_s > 0 and len(self.times_s)):
            return figures
        every_ms = self.intervals_ms(spans_s)
        normal_ms = every_ms[~np.isnan(every_ms)]
        covered_s = float(normal_ms.sum()) / 1000
        figures |= {"intervals": len(normal_ms), "coverage": min(covered_s / duration_s, 1.0)}
        epochs = self._epochs_in(spans_s)
        figures |= _time_measures(normal_ms, unbroken(every_ms, 2), covered_s)
        figures |= _long_term_measures(epochs)
        figures |= _frequency_measures(epochs, duration_s)
        figures["nonlinear_coverage"] = min(_in_long_runs_s(every_ms) / duration_s, 1.0)
        figures["sample_entropy"] = sample_entropy(every_ms)
        figures["dfa_alpha1"] = dfa_alpha1(every_ms)
        return figures

    def intervals_ms(self, spans_s: Sequence[Span]) -> Floats:
        """The stretch's intervals in order, with NaN at each break."""
        parts = []
        for first, end in np.searchsorted(self.times_s, spans_s).tolist():
            parts += [self.normal_ms[first + 1 : end], np.full(1, np.nan)]
        return np.concatenate(parts)[:-1]

    def density(self, spans_s: Sequence[Span]) -> Floats:
        """The spectrum in ms²/Hz at `FREQUENCIES_HZ`, of which the band powers are the areas."""
        return _mean_powers(_best(self._epochs_in(spans_s))) / STEP_HZ

    def _epochs_in(self, spans_s: Sequence[Span]) -> list[_Epoch]:
        """Each span in pieces of five minutes, so that the work grows only as the length does."""
        found = []
        for start_s, end_s in spans_s:
            if end_s - start_s >= HF_S:
                first, end = np.searchsorted(self.times_s, (start_s, end_s))
                numbers = (self.times_s[first:end] - start_s) // EPOCH_S
                cuts = (first + np.flatnonzero(np.diff(numbers)) + 1).tolist()
                for key in zip([int(first), *cuts], [*cuts, int(end)], strict=True):
                    if key not in self._epochs:
                        self._epochs[key] = self._measure_epoch(*key)
                    found.append(self._epochs[key])
        return [epoch for epoch in found if epoch]

    def _measure_epoch(self, first: int, end: int) -> _Epoch | None:
        chosen = first + 1 + np.flatnonzero(~np.isnan(self.normal_ms[first + 1 : end]))
        normal_ms = self.normal_ms[chosen]
        covered_s = float(normal_ms.sum()) / 1000
        if covered_s < HF_S:
            return None
        times_s = self.times_s[chosen] - self.times_s[first]
        whole = np.array([(0, len(times_s))])
        (powers_ms2,) = periodograms(times_s, normal_ms, whole, STEP_HZ, STEP_HZ)
        # The periodogram levels each unbroken stretch, which would take the slowest waves out.
        holes_s = np.diff(times_s) - normal_ms[1:] / 1000
        if covered_s < VLF_S or holes_s.max() > LONGEST_FILLED_S:
            powers_ms2[VLF] = np.nan
        if covered_s < LF_S:
            powers_ms2[LF] = np.nan
        return _Epoch(covered_s, float(normal_ms.mean()), _deviation(normal_ms), powers_ms2)


def stretch_figures(beats: Sequence[Beat]) -> dict[str, float]:
    """The measures from the first of these beats to the last."""
    times_s = np.array([beat.time_s for beat in beats])
    normal_ms = np.array([beat.interval_ms if beat.normal else math.nan for beat in beats])
    spans_s = [(times_s[0], np.nextafter(times_s[-1], math.inf))] if beats else []
    return IntervalSeries(times_s, normal_ms).measures(spans_s)


def _deviation(values: Floats) -> float:
    return float(values.std(ddof=1))


def _time_measures(normal_ms: Floats, pairs_ms: Floats, covered_s: float) -> dict[str, float]:
    """The Task Force's and Poincaré's. `pairs_ms` has a row for each two intervals in a row."""
    if covered_s < RMSSD_S:
        return {}
    mean_ms = float(normal_ms.mean())
    figures = {"mean_interval_ms": mean_ms, "heart_rate_bpm": 60_000 / mean_ms}
    if len(pairs_ms) < FEWEST_STEPS:
        return figures
    steps_ms = pairs_ms[:, 1] - pairs_ms[:, 0]
    # The margin keeps rounding out of it, when beat times come in whole milliseconds.
    large = np.count_nonzero(np.abs(steps_ms) > 50.001)
    figures["rmssd_ms"] = math.sqrt(np.mean(steps_ms**2))
    figures["sdsd_ms"] = _deviation(steps_ms)
    figures["pnn50_percent"] = 100 * int(large) / (len(steps_ms) + 1)  # as in `hrv.py`
    figures["sd1_ms"] = figures["sdsd_ms"] / math.sqrt(2)
    if covered_s >= SDNN_S:
        figures["sdnn_ms"] = _deviation(normal_ms)
        figures["sd2_ms"] = _deviation(pairs_ms[:, 1] + pairs_ms[:, 0]) / math.sqrt(2)
    if covered_s >= TRIANGLE_S:
        bins = ((normal_ms - normal_ms.min()) // HISTOGRAM_BIN_MS).astype(int)
        figures["triangular_index"] = len(normal_ms) / int(np.bincount(bins).max())
    return figures


def _long_term_measures(epochs: list[_Epoch]) -> dict[str, float]:
    full = [epoch for epoch in epochs if epoch.covered_s >= EPOCH_S / 2]
    if len(full) < FEWEST_EPOCHS:
        return {}
    return {
        "sdann_ms": _deviation(np.array([epoch.mean_ms for epoch in full])),
        "sdnn_index_ms": float(np.mean([epoch.sdnn_ms for epoch in full])),
    }


def _best(epochs: list[_Epoch]) -> list[_Epoch]:
    """LF and HF come from the same epochs wherever LF is known, so that their ratio is fair."""
    return [epoch for epoch in epochs if epoch.covered_s >= LF_S] or epochs


def _mean_powers(epochs: list[_Epoch]) -> Floats:
    """Each step's power over the epochs that know it, weighted by their coverage."""
    powers_ms2 = np.array([epoch.powers_ms2 for epoch in epochs]).reshape(-1, len(FREQUENCIES_HZ))
    covered_s = np.array([epoch.covered_s for epoch in epochs])
    totals_s = covered_s @ np.isfinite(powers_ms2)
    return np.asarray(covered_s @ np.nan_to_num(powers_ms2) / np.where(totals_s, totals_s, np.nan))


def _frequency_measures(epochs: list[_Epoch], duration_s: float) -> dict[str, float]:
    used = _best(epochs)
    powers_ms2 = _mean_powers(used)
    vlf_ms2, lf_ms2, hf_ms2 = (float(powers_ms2[band].sum()) for band in (VLF, LF, HF))
    figures = {"vlf_ms2": vlf_ms2, "lf_ms2": lf_ms2, "hf_ms2": hf_ms2}
    figures["total_power_ms2"] = vlf_ms2 + lf_ms2 + hf_ms2
    figures["spectral_coverage"] = min(sum(epoch.covered_s for epoch in used) / duration_s, 1.0)
    if hf_ms2 > NO_POWER_MS2:
        figures["lf_hf"] = lf_ms2 / hf_ms2
        figures["lf_nu"] = 100 * lf_ms2 / (lf_ms2 + hf_ms2)
        figures["hf_nu"] = 100 * hf_ms2 / (lf_ms2 + hf_ms2)
    return figures


def _in_long_runs_s(every_ms: Floats) -> float:
    """The time in unbroken runs of intervals that are long enough for DFA's largest box."""
    runs = np.cumsum(np.isnan(every_ms))
    normal = ~np.isnan(every_ms)
    counts = np.bincount(runs[normal])
    lengths_ms = np.bincount(runs[normal], every_ms[normal])
    return float(lengths_ms[counts >= BOX_SIZES[-1]].sum()) / 1000
