"""A run's alerts, gathered into episodes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecg_common.records import Alert, AlertKind
from ecg_common.topics import ALERTS, DROWSINESS_EVIDENCE, VERDICT, Topic
from wheelbeat.analysis.columns import by_second
from wheelbeat.analysis.results import Results

SENSED = ("eyes", "heart", "breathing", "driving", "camera")  # the parts that need a sensor
# Each part of the evidence, and what an alert needs, with the topic that has it.
EVIDENCE: dict[str, Topic[Any]] = {
    name: VERDICT if name == "eyes" else DROWSINESS_EVIDENCE
    for name in (*SENSED, "other", "needed")
}


@dataclass
class AlertEpisode:
    """An alert, with its repeats and rises."""

    first: Alert
    level: int  # the highest
    count: int = 1
    later: list[Alert] = field(default_factory=list)

    @property
    def rises(self) -> list[Alert]:
        """The first alert, and each later one that reached a higher level."""
        rises = [self.first]
        for alert in self.later:
            if alert.level > rises[-1].level:
                rises.append(alert)
        return rises


def episodes(results: Results) -> list[AlertEpisode]:
    """The run's episodes, in the order in which they began."""
    found: dict[tuple[int, int], AlertEpisode] = {}
    for alert in results.tables[ALERTS].records():
        if episode := found.get((alert.kind, alert.episode_id)):
            episode.level = max(episode.level, alert.level)
            episode.count += 1
            episode.later.append(alert)
        else:
            found[alert.kind, alert.episode_id] = AlertEpisode(alert, alert.level)
    return list(found.values())


def evidence_for(results: Results, alert: Alert) -> dict[str, float]:
    """The evidence from each source when a drowsiness alert was raised, and the total needed."""
    if alert.kind is not AlertKind.DROWSINESS:
        return {}
    tables, at_s = results.tables, np.array([alert.time_s])
    shares = {name: float(by_second(tables[t], name, at_s)[0]) for name, t in EVIDENCE.items()}
    return {name: share for name, share in shares.items() if np.isfinite(share)}
