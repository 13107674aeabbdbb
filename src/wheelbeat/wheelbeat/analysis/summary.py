"""summary.json: the run in a few figures, and what it was analysed with."""

import json
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecg_common import __version__, topics
from ecg_common.records import BreathSource, Condition
from ecg_common.topics import Item
from ecg_recording.runs import Run
from wheelbeat.analysis.columns import unaccounted_s
from wheelbeat.analysis.pipeline import Pipeline

FORMAT_VERSION = 1  # of the summary and of the result tables


class Summary:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._beats: Counter[bool] = Counter()  # by whether they are trusted
        self._seconds: Counter[Condition] = Counter()
        self._states: Counter[str] = Counter()
        self._heart_rates: Counter[float] = Counter()
        self._breathing_rates: Counter[float] = Counter()
        self._breathing_sources: Counter[BreathSource] = Counter()  # seconds with a rate
        self._breaths = 0
        self._episodes: set[tuple[str, int]] = set()

    def add(self, results: Sequence[Item]) -> None:
        for topic, record in results:
            if topic is topics.BEATS:
                self._beats[bool(record.trusted)] += 1
            elif topic is topics.SIGNAL_QUALITY:
                self._seconds[record.condition] += 1
            elif topic is topics.HEART_RATE:
                _count(self._heart_rates, record.heart_rate_bpm)
            elif topic is topics.VENTILATION:
                _count(self._breathing_rates, record.breaths_per_min)
                self._breathing_sources[record.source] += math.isfinite(record.breaths_per_min)
            elif topic is topics.DRIVER_STATE:
                self._states[record.state.name.lower()] += 1
            elif topic is topics.BREATHS:
                self._breaths += 1
            elif topic is topics.ALERTS:
                self._episodes.add((record.kind.name.lower(), record.episode_id))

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
            "seconds_in_state": dict(self._states),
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


def _count(histogram: Counter[float], value: float) -> None:
    if math.isfinite(value):
        histogram[round(value, 1)] += 1


def _median(histogram: Counter[float]) -> float:
    return float(np.median(list(histogram.elements()))) if histogram else math.nan
