"""How sleepy the driver was in a segment: by the monitor, their ratings and a reaction test."""

import math
from collections.abc import Sequence

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import AlertKind, State
from ecg_common.topics import ALERTS, DRIVER_STATE, KSS, REACTIONS
from ecg_processing.heart.stretch import Span
from wheelbeat.analysis.columns import percent
from wheelbeat.analysis.record_tables import RecordTable, TopicTables

# As is usual for the psychomotor vigilance test.
FALSE_START_MS = 100.0
LAPSE_MS = 500.0


def sleepiness(tables: TopicTables, spans_s: Sequence[Span]) -> dict[str, float]:
    """The segment's columns. Those that it has no verdict, rating or trial for are NaN."""
    ratings = _within(tables[KSS], "rating", spans_s)
    reactions_ms = _within(tables[REACTIONS], "reaction_ms", spans_s)
    reactions_ms = reactions_ms[reactions_ms >= FALSE_START_MS]
    tested = len(reactions_ms) > 0
    states = _within(tables[DRIVER_STATE], "state", spans_s)
    judged = np.isin(states, (State.AWAKE, State.DROWSY))
    kinds, episodes = (_within(tables[ALERTS], name, spans_s) for name in ("kind", "episode_id"))
    alerts = len(set(episodes[kinds == AlertKind.DROWSINESS]))  # repeats share their episode
    return {
        "drowsy_percent": percent((states == State.DROWSY).sum(), judged.sum()),
        "drowsiness_alerts": alerts if judged.any() or alerts else math.nan,
        "kss": float(ratings.mean()) if len(ratings) else math.nan,
        "reactions": len(reactions_ms) if tested else math.nan,
        "lapses": int((reactions_ms >= LAPSE_MS).sum()) if tested else math.nan,
        "reaction_speed_per_s": float(np.mean(1000 / reactions_ms)) if tested else math.nan,
    }


def false_starts(tables: TopicTables) -> int:
    """How many of the run's trials are left out, as too quick to be reactions."""
    return int(np.count_nonzero(tables[REACTIONS]["reaction_ms"] < FALSE_START_MS))


def _within(table: RecordTable, name: str, spans_s: Sequence[Span]) -> Floats:
    """Ratings and verdicts speak for the time before them, so a span includes only its end."""
    bounds = np.searchsorted(table["time_s"], spans_s, "right").tolist()
    return np.concatenate([table[name][first:end] for first, end in bounds])
