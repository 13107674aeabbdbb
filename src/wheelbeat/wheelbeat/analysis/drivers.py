"""Who drove when, and what the monitor knew of them."""

from dataclasses import dataclass
from operator import attrgetter, itemgetter

from ecg_common import topics
from ecg_common.records import EventKind, MonitorStatus
from wheelbeat.analysis.columns import RAGGED_S, ByTopic

_WHO = attrgetter("driver_id", "driver_changed", "previous_driver_id", "first_episode_id")
_TOLD = attrgetter("slept", "sleep_assumed", "sensitivity", "notices")


@dataclass(frozen=True)
class Stint:
    """One driver's unbroken time at the wheel."""

    start_s: float
    end_s: float
    driver_id: str  # as the run has it
    name: str  # as the results have it
    statuses: tuple[MonitorStatus, ...]  # the first, and those that say something new

    @property
    def notices(self) -> list[str]:
        return list(dict.fromkeys(text for status in self.statuses for text in status.notices))


class DriverLog:
    def __init__(self) -> None:
        self._ids: list[tuple[float, str]] = []  # each from its time on
        # From one anonymous driver to another, the id doesn't show the change.
        self._changes_s: list[float] = []
        self._statuses: list[MonitorStatus] = []

    def add(self, records: ByTopic) -> None:
        for state in records.get(topics.DRIVER_STATE, ()):
            if not self._ids or state.driver_id != self._ids[-1][1]:
                self._ids.append((state.time_s, state.driver_id))
        for event in records.get(topics.EVENTS, ()):
            if event.kind == EventKind.DRIVER_CHANGE:
                self._changes_s.append(event.time_s)
        for status in records.get(topics.MONITOR_STATUS, ()):
            self._add_status(status)

    def stints(self, start_s: float, end_s: float, lone_name: str = "") -> list[Stint]:
        """They fill the run. The user may name a lone driver; several anonymous are numbered."""
        starts = self._starts(start_s, end_s)
        names = [driver_id or f"#{number}" for number, (_, driver_id) in enumerate(starts, 1)]
        if len(set(names)) == 1:
            names = [lone_name or starts[0][1]] * len(starts)
        ends_s = [*(time_s for time_s, _ in starts[1:]), end_s]
        return [
            Stint(from_s, to_s, driver_id, name, self._statuses_of(driver_id, from_s, to_s))
            for (from_s, driver_id), to_s, name in zip(starts, ends_s, names, strict=True)
        ]

    def _add_status(self, status: MonitorStatus) -> None:
        last = self._statuses[-1] if self._statuses else None
        if last and status.driver_changed and _WHO(status) != _WHO(last):
            self._changes_s.append(status.time_s)
        if not last or (_WHO(status), _TOLD(status)) != (_WHO(last), _TOLD(last)):
            self._statuses.append(status)

    def _starts(self, start_s: float, end_s: float) -> list[tuple[float, str]]:
        starts = [(start_s, self._ids[0][1] if self._ids else "")]
        unnamed = [(time_s, None) for time_s in self._changes_s]
        for time_s, driver_id in sorted([*unnamed, *self._ids[1:]], key=itemgetter(0)):
            last_s, last_id = starts[-1]
            if time_s >= end_s or (driver_id is None and last_id):
                continue
            if time_s - last_s > RAGGED_S:
                starts.append((time_s, driver_id or ""))
            elif driver_id is not None:
                starts[-1] = (last_s, driver_id)
        return starts

    def _statuses_of(self, driver_id: str, from_s: float, to_s: float) -> tuple[MonitorStatus, ...]:
        during = (status for status in self._statuses if from_s <= status.time_s < to_s)
        return tuple(status for status in during if status.driver_id == driver_id)
