"""The figures by which Choi, Lee and Kong (2018) grade an electrode, for each driving context."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecg_common.arrays import Bools, Floats
from ecg_common.records import Condition, Context
from ecg_common.topics import ECG_FILTERED, SIGNAL_QUALITY
from ecg_processing.heart.stretch import Span
from wheelbeat.analysis.columns import by_second, by_span, median, percent, unaccounted_s
from wheelbeat.analysis.results import Results
from wheelbeat.analysis.spans import CONTEXT_SPANS
from wheelbeat.report.expected_beats import beats_that_occurred
from wheelbeat.report.peaks import find_threshold, main_lead, measure_peaks
from wheelbeat.report.r_waves import LOWEST_SNR_DB, measure_r_waves

SNR_FLOOR_DB = 10.0  # the paper's, and the default of `snr_floor_db`
# All judged.
RECOVERED_BEATS = 3  # this many sound beats in a row end a disturbance
MAX_RECOVERY_CYCLES = 10
LONGEST_CYCLE_S = 3.0  # with no beat known this soon after a bump, its recovery is unknown
WHOLE_RUN = "all"
ROWS = (
    *(Context.IDLE, Context.STRAIGHT, Context.CURVE),
    *(Context.BUMP, Context.LANE_CHANGE, Context.UNKNOWN),
)


class Grading:
    """Every beat that occurred, with what the electrode and the detector made of it."""

    def __init__(self, results: Results, snr_floor_db: float = SNR_FLOOR_DB) -> None:
        self._spans = results.tables[CONTEXT_SPANS]
        self._quality = results.unreviewed[SIGNAL_QUALITY]
        self.snr_floor_db = snr_floor_db
        self.lead = main_lead(results)
        self.threshold = find_threshold(results, self.lead)
        self.occurred = beats_that_occurred(results)
        times_s, located = self.occurred.times_s, self.occurred.located
        pieces = results.waves[ECG_FILTERED]
        # While another lead is followed, this electrode is delivering nothing of use.
        graded = by_second(self._quality, "lead", times_s) == self.lead
        peaks, _ = measure_peaks(pieces, times_s, self.lead)
        self.heights = np.where(graded & located, peaks, np.nan)  # artefact and all, as D is
        self._above = self.heights > self.threshold.height
        contexts = by_span(self._spans, times_s)
        self._waves = measure_r_waves(
            pieces, times_s, graded=graded, located=located, groups=contexts
        )
        # Artefact that drives the amplifier to its rail mustn't spare its beats from the median.
        railed = graded & (by_second(self._quality, "condition", times_s) == Condition.CLIPPED)
        railed &= np.isnan(self._waves.snr_db)
        self._snr_db = np.where(railed, LOWEST_SNR_DB, self._waves.snr_db)

    def table(self, duration_s: float) -> dict[str, dict[str, float]]:
        """A row for each context that the run had, and one for the whole of it."""
        spans = self._spans
        lengths_s = spans["end_s"] - spans["time_s"]
        times_s = {context: float(lengths_s[spans["context"] == context].sum()) for context in ROWS}
        times_s[Context.UNKNOWN] += unaccounted_s(duration_s, float(lengths_s.sum()))
        rows = {}
        if spans["context"].any():
            for context, time_s in times_s.items():
                if time_s:
                    rows[context.name.lower()] = self._row(time_s, self._during(context))
        rows[WHOLE_RUN] = self._row(duration_s, lambda times_s: np.ones(len(times_s), bool))
        idle_db = rows["idle"]["snr_db"] if "idle" in rows else math.nan
        return {name: {**row, "snr_fall_db": idle_db - row["snr_db"]} for name, row in rows.items()}

    def table_during(self, spans_s: Sequence[Span]) -> dict[str, dict[str, float]]:
        """The row for some spans of the run, and each context's median SNR within them."""
        edges_s = np.ravel(spans_s)

        def inside(times_s: Floats) -> Bools:
            return np.asarray(np.searchsorted(edges_s, times_s, "right") % 2 == 1)

        rows = {WHOLE_RUN: self._row(float(np.diff(edges_s)[::2].sum()), inside)}
        own = inside(self.occurred.times_s)
        contexts = by_span(self._spans, self.occurred.times_s[own])
        for context in ROWS:
            if context in contexts:
                snr_db = median(self._snr_db[own][contexts == context])
                rows[context.name.lower()] = {"snr_db": snr_db}
        return rows

    def bumps(self, origin_s: float) -> list[dict[str, Any]]:
        """Each bump, with the electrode's recovery from it, or the `cause` if that is unknown."""
        spans = self._spans
        chosen = spans["context"] == Context.BUMP
        rows = zip(
            *(spans[n][chosen].tolist() for n in ("time_s", "end_s", "speed_mps")), strict=True
        )
        return [
            {"time_s": start_s - origin_s, "speed_mps": speed_mps, **self._recovery(start_s, end_s)}
            for start_s, end_s, speed_mps in rows
        ]

    def _during(self, context: Context) -> Callable[[Floats], Bools]:
        return lambda times_s: by_span(self._spans, times_s) == context

    def _row(self, time_s: float, during: Callable[[Floats], Bools]) -> dict[str, float]:
        beats = during(self.occurred.times_s)
        snr_db = self._snr_db[beats & np.isfinite(self._snr_db)]
        measured = beats & np.isfinite(self._waves.heights)
        shares = self._waves.heights[measured] / self._waves.highest[measured]
        graded = beats.sum() if math.isfinite(self.threshold.height) else 0
        has_reference = self.occurred.method == "reference"
        return {
            "time_s": time_s,
            "usable_percent": self._usable_percent(time_s, during),
            "beats": int(beats.sum()),
            "d_percent": percent(self._above[beats].sum(), graded),
            "a_percent": percent(shares.sum(), len(shares)),
            "a_beats": len(shares),
            "quiet_beats": int(self._waves.quiet[beats].sum()),
            "detection_percent": percent(self.occurred.found[beats].sum(), beats.sum()),
            "false_beats": int(during(self.occurred.false_s).sum()) if has_reference else math.nan,
            "snr_db": median(snr_db),
            "snr_beats": len(snr_db),
            "above_floor_percent": percent((snr_db >= self.snr_floor_db).sum(), len(snr_db)),
        }

    def _usable_percent(self, time_s: float, during: Callable[[Floats], Bools]) -> float:
        """Each second is looked at in tenths, since a bump may be shorter than one."""
        moments_s = (self._quality["time_s"][:, None] - np.arange(0.05, 1, 0.1)).ravel()
        tenths = during(moments_s).reshape(-1, 10).sum(axis=1)
        good_s = tenths[self._quality["condition"] == Condition.GOOD].sum() / 10
        judged_s = tenths.sum() / 10
        return percent(good_s, judged_s + unaccounted_s(time_s, judged_s))

    def _recovery(self, start_s: float, end_s: float) -> dict[str, Any]:
        """The heart cycles after a bump's end until R peaks are again tall enough, and found."""
        times_s = self.occurred.times_s
        first, after = np.searchsorted(times_s, (start_s, end_s))
        last = after + MAX_RECOVERY_CYCLES + RECOVERED_BEATS
        sound = self._above[first:last] & self.occurred.found[first:last]
        later = sound[after - first :]
        if len(later) < RECOVERED_BEATS or times_s[after] - end_s >= LONGEST_CYCLE_S:
            return _ungraded("too few beats")
        starts = np.flatnonzero(sliding_window_view(later, RECOVERED_BEATS).all(axis=1))
        cycles = int(starts[0]) if len(starts) else len(later) - 1
        if cycles and (cause := self._lost_contact(start_s, times_s[after + cycles])):
            return _ungraded(cause)
        if len(starts):
            lost = int((~sound[: after - first + cycles]).sum())
            return {"recovered": True, "recovery_cycles": cycles, "beats_lost": lost, "cause": ""}
        if len(later) < last - after:
            return _ungraded("too few beats")
        return {**_ungraded(""), "recovered": False}

    def _lost_contact(self, start_s: float, end_s: float) -> str:
        """What kept the electrode from giving any signal in that time; empty if nothing did."""
        moments_s = np.append(np.arange(start_s, end_s, 0.5), end_s)
        conditions = by_second(self._quality, "condition", moments_s)
        if Condition.HANDS_OFF in conditions:
            return "hands off"
        return "no signal" if Condition.MISSING in conditions or np.isnan(conditions).any() else ""


def _ungraded(cause: str) -> dict[str, Any]:
    return {"recovered": None, "recovery_cycles": math.nan, "beats_lost": math.nan, "cause": cause}
