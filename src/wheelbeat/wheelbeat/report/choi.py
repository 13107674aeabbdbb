"""The figures by which Choi, Lee and Kong (2018) grade an electrode, for each driving context."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ecg_common.arrays import Bools, Floats
from ecg_common.records import Condition, Context
from ecg_common.topics import ECG_FILTERED, SIGNAL_QUALITY
from wheelbeat.report.collector import Collected
from wheelbeat.report.expected_beats import beats_that_occurred
from wheelbeat.report.peaks import WINDOW_S, find_threshold, main_lead, measure_peaks
from wheelbeat.report.table import by_second, by_span, median, percent

SNR_FLOOR_DB = 10.0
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

    def __init__(self, run: Collected) -> None:
        self._run = run
        self._quality = run.tables[SIGNAL_QUALITY]
        self.lead = main_lead(run)
        self.threshold = find_threshold(run, self.lead)
        self.occurred = beats_that_occurred(run)
        times_s = self.occurred.times_s
        # While another lead is followed, this electrode is delivering nothing of use.
        seen = self.occurred.located & (by_second(self._quality, "lead", times_s) == self.lead)
        measures = measure_peaks(run.waves[ECG_FILTERED], times_s, self.lead)
        self.heights, self._snr_db = (np.where(seen, values, np.nan) for values in measures)
        self._above = self.heights > self.threshold.height

    def table(self, duration_s: float) -> dict[str, dict[str, float]]:
        """A row for each context that the run had, and one for the whole of it."""
        spans = self._run.spans
        lengths_s = spans["end_s"] - spans["time_s"]
        rows = {}
        if spans["context"].any():
            for context in ROWS:
                if time_s := float(lengths_s[spans["context"] == context].sum()):
                    rows[context.name.lower()] = self._row(time_s, self._during(context))
        rows[WHOLE_RUN] = self._row(duration_s, lambda times_s: np.ones(len(times_s), bool))
        idle_db = rows["idle"]["snr_db"] if "idle" in rows else math.nan
        return {name: {**row, "snr_fall_db": idle_db - row["snr_db"]} for name, row in rows.items()}

    def bumps(self, origin_s: float) -> list[dict[str, Any]]:
        spans = self._run.spans
        chosen = spans["context"] == Context.BUMP
        rows = zip(
            *(spans[n][chosen].tolist() for n in ("time_s", "end_s", "speed_mps")), strict=True
        )
        return [
            {"time_s": start_s - origin_s, "speed_mps": speed_mps, **self._recovery(start_s, end_s)}
            for start_s, end_s, speed_mps in rows
        ]

    def _during(self, context: Context) -> Callable[[Floats], Bools]:
        return lambda times_s: by_span(self._run.spans, times_s) == context

    def _row(self, time_s: float, during: Callable[[Floats], Bools]) -> dict[str, float]:
        beats, seconds = during(self.occurred.times_s), during(self._quality["time_s"] - 0.5)
        good = self._quality["condition"][seconds] == Condition.GOOD
        snr_db = self._snr_db[beats]
        graded = beats.sum() if math.isfinite(self.threshold.height) else 0
        refereed = self.occurred.method == "reference"
        return {
            "time_s": time_s,
            "usable_percent": percent(good.sum(), len(good)),
            "beats": int(beats.sum()),
            "d_percent": percent(self._above[beats].sum(), graded),
            "a_percent": self._attenuation(beats & self._above, self._quality["time_s"][seconds]),
            "detection_percent": percent(self.occurred.found[beats].sum(), beats.sum()),
            "false_beats": int(during(self.occurred.false_s).sum()) if refereed else math.nan,
            "snr_db": median(snr_db),
            "above_floor_percent": percent(
                (snr_db >= SNR_FLOOR_DB).sum(), np.isfinite(snr_db).sum()
            ),
        }

    def _attenuation(self, chosen: Bools, seconds_s: Floats) -> float:
        """Each peak against the highest in its minute, counting only time in the context."""
        heights = self.heights[chosen]
        minutes = np.searchsorted(seconds_s[:-1], self.occurred.times_s[chosen]) // WINDOW_S
        highest = np.zeros(len(seconds_s) // WINDOW_S + 1)
        np.maximum.at(highest, minutes, heights)
        return percent((heights / highest[minutes]).sum(), len(heights))

    def _recovery(self, start_s: float, end_s: float) -> dict[str, Any]:
        """The heart cycles after a bump's end until R peaks are again tall enough, and found."""
        times_s = self.occurred.times_s
        first, after = np.searchsorted(times_s, (start_s, end_s))
        last = after + MAX_RECOVERY_CYCLES + RECOVERED_BEATS
        sound = self._above[first:last] & self.occurred.found[first:last]
        later = sound[after - first :]
        if len(later) >= RECOVERED_BEATS and times_s[after] - end_s < LONGEST_CYCLE_S:
            for cycles in range(len(later) - RECOVERED_BEATS + 1):
                if later[cycles : cycles + RECOVERED_BEATS].all():
                    lost = int((~sound[: after - first + cycles]).sum())
                    return {"recovered": True, "recovery_cycles": cycles, "beats_lost": lost}
            if len(later) == last - after:
                return {"recovered": False, "recovery_cycles": math.nan, "beats_lost": math.nan}
        return {"recovered": None, "recovery_cycles": math.nan, "beats_lost": math.nan}
