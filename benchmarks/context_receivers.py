"""Lane changes from 1 Hz GNSS alone, on a motorway trip of Driessen et al. (2022)."""

from collections import defaultdict
from pathlib import Path

import numpy as np

import wheelbeat
from benchmarks.context_scores import Score, score_lane_changes


def receiver_scores(data: Path, receivers: str = "*") -> dict[str, Score]:
    """Through the whole analysis, since one receiver's speed needs correcting."""
    scores: dict[str, Score] = defaultdict(Score)
    for events in sorted((data / "gnss_lanes").glob(f"*_{receivers}_?_events.csv")):
        trip = events.with_name(events.name.replace("_events", ""))
        crossings_s = np.loadtxt(events, skiprows=1, ndmin=1).tolist()
        scores[trip.stem.split("_")[1]] += score_lane_changes(
            wheelbeat.analyze(trip, report=False), crossings_s
        )
    return dict(scores)
