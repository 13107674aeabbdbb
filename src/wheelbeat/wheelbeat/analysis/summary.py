"""summary.json: the run in a few figures, and what it was analysed with."""

import json
import math
from array import array
from collections import Counter
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from ecg_common import __version__, topics
from ecg_common.records import BreathSource, Condition, State
from ecg_common.topics import Item
from ecg_recording.runs import Run
from wheelbeat.analysis.columns import by_topic, median, unaccounted_s
from wheelbeat.analysis.pipeline import Pipeline

FORMAT_VERSION = 1  # of the summary and of the result tables


class Summary:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._beats: Counter[bool] = Counter()  # by whether they are trusted
        self._seconds: Counter[Condition] = Counter()
        self._states: Counter[State] = Counter()
        self._heart_rates = array("d")
        self._breathing_rates = array("d")
        self._breathing_sources: Counter[BreathSource] = Counter()  # seconds with a rate
        self._breaths = 0
        self._episodes: set[tuple[str, int]] = set()

    def add(self, results: Sequence[Item]) -> None:
        records = by_topic(results)
        breathing = [r for r in records[topics.VENTILATION] if math.isfinite(r.breaths_per_min)]
        self._beats.update(bool(beat.trusted) for beat in records[topics.BEATS])
        self._seconds.update(map(attrgetter("condition"), records[topics.SIGNAL_QUALITY]))
        self._states.update(map(attrgetter("state"), records[topics.DRIVER_STATE]))
        self._heart_rates.extend(map(attrgetter("heart_rate_bpm"), records[topics.HEART_RATE]))
        self._breathing_rates.extend(map(attrgetter("breaths_per_min"), breathing))
        self._breathing_sources.update(map(attrgetter("source"), breathing))
        self._breaths += len(records[topics.BREATHS])
        self._episodes.update((a.kind.name.lower(), a.episode_id) for a in records[topics.ALERTS])

    def document(self, pipeline: Pipeline) -> dict[str, Any]:
        run = self._run
        return {
            "format_version": FORMAT_VERSION,
            "software_version": __version__,
            "name": run.name,
            "start_utc": run.start_utc,
            "origin_s": run.origin_s,
            "start_s": round(run.start_s - run.origin_s, 6),
            "duration_s": round(run.end_s - run.start_s, 6),
            "files": [{"path": str(s.path), "signals": s.origins} for s in run.sources],
            "warnings": run.warnings,
            "heart": {
                "beats": self._beats.total(),
                "trusted_beats": self._beats[True],
                "usable_share": self._usable_share(),
                "median_rate_bpm": _median(self._heart_rates),
            },
            "breathing": {
                "breaths": self._breaths,
                "median_breaths_per_min": _median(self._breathing_rates),
                "seconds_measured": self._breathing_sources[BreathSource.IMPEDANCE],
                "seconds_estimated_from_ecg": self._breathing_sources[BreathSource.ECG],
            },
            "seconds_in_state": {state.name.lower(): n for state, n in self._states.items()},
            "alerts": dict(sorted(Counter(kind for kind, _ in self._episodes).items())),
            "recorded_with": sorted({info.software_version for info in run.run_info}),
            "settings": {n: json.loads(s.to_json()) for n, s in pipeline.settings.items()},
            "counters": pipeline.counters(),
        }

    def _usable_share(self) -> float:
        """Of the whole run, however little of it the heart signal spans."""
        if not (judged := self._seconds.total()):
            return math.nan
        missing_s = unaccounted_s(self._run.end_s - self._run.start_s, judged)
        return self._seconds[Condition.GOOD] / (judged + missing_s)


def plain(value: Any) -> Any:
    """The value in the types of strict JSON, which has null for NaN."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _median(rates: Sequence[float]) -> float:
    return median(np.round(rates, 1))
