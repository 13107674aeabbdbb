"""A run's alerts, gathered into episodes."""

from dataclasses import dataclass, field

from ecg_common.records import Alert


@dataclass
class AlertEpisode:
    """An alert, with its repeats and rises."""

    first: Alert
    level: int  # the highest
    count: int = 1
    later: list[Alert] = field(default_factory=list)

    @property
    def rises(self) -> list[Alert]:
        """The alerts with which it reached each level."""
        rises = [self.first]
        for alert in self.later:
            if alert.level > rises[-1].level:
                rises.append(alert)
        return rises


def episodes(alerts: list[Alert]) -> list[AlertEpisode]:
    found: dict[tuple[int, int], AlertEpisode] = {}
    for alert in alerts:
        if episode := found.get((alert.kind, alert.episode_id)):
            episode.level = max(episode.level, alert.level)
            episode.count += 1
            episode.later.append(alert)
        else:
            found[alert.kind, alert.episode_id] = AlertEpisode(alert, alert.level)
    return list(found.values())
