"""Who drove when, and what the monitor knew of them."""

from dataclasses import dataclass
from operator import attrgetter, itemgetter

import numpy as np

from ecg_common import topics
from ecg_common.records import EventKind, MonitorStatus
from wheelbeat.analysis.columns import RAGGED_S
from wheelbeat.analysis.record_tables import TopicTables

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
        """What the monitor had to say about this driver, each thing once."""
        return list(dict.fromkeys(text for status in self.statuses for text in status.notices))


def find_stints(tables: TopicTables, start_s: float, end_s: float, lone_name: str) -> list[Stint]:
    """The stints that fill the run.

    A run with one driver gives them `lone_name`, if that is set. Among several drivers, the
    anonymous ones are numbered.
    """
    statuses, changes_s = _new_statuses(tables)
    events = tables[topics.EVENTS]
    entered_s = events["time_s"][events["kind"] == EventKind.DRIVER_CHANGE].tolist()
    starts = _starts(_driver_ids(tables, entered_s), changes_s + entered_s, start_s, end_s)
    names = [driver_id or f"#{number}" for number, (_, driver_id) in enumerate(starts, 1)]
    if len(set(names)) == 1:
        names = [lone_name or starts[0][1]] * len(starts)
    ends_s = [*(time_s for time_s, _ in starts[1:]), end_s]
    stints = []
    for (from_s, driver_id), to_s, name in zip(starts, ends_s, names, strict=True):
        own = [s for s in statuses if from_s <= s.time_s < to_s and s.driver_id == driver_id]
        stints.append(Stint(from_s, to_s, driver_id, name, tuple(own)))
    return stints


def _driver_ids(tables: TopicTables, entered_s: list[float]) -> list[tuple[float, str]]:
    """Each id that the monitor's verdicts had, with the time from which they had it.

    Between two laps there are no verdicts, so a change there counts from when it was entered.
    """
    states = tables[topics.DRIVER_STATE]
    times_s, ids = states.as_added("time_s"), states.as_added("driver_id")
    is_new = ids != np.append(np.array([None]), ids[:-1])
    starts_s = []
    for index in map(int, np.flatnonzero(is_new)):
        before_s, first_s = times_s[max(index - 1, 0)], float(times_s[index])
        in_pause = [time_s for time_s in entered_s if before_s < time_s < first_s]
        starts_s.append(max(in_pause) if in_pause and first_s - before_s > RAGGED_S else first_s)
    return list(zip(starts_s, ids[is_new], strict=True))


def _new_statuses(tables: TopicTables) -> tuple[list[MonitorStatus], list[float]]:
    """The statuses that say something new, and when the monitor itself saw the driver change."""
    statuses: list[MonitorStatus] = []
    changes_s = []
    for status in tables[topics.MONITOR_STATUS].records():
        last = statuses[-1] if statuses else None
        if last and status.driver_changed and _WHO(status) != _WHO(last):
            changes_s.append(status.time_s)
        if not last or (_WHO(status), _TOLD(status)) != (_WHO(last), _TOLD(last)):
            statuses.append(status)
    return statuses, changes_s


def _starts(
    ids: list[tuple[float, str]], changes_s: list[float], start_s: float, end_s: float
) -> list[tuple[float, str]]:
    """Each stint's start and id. From one anonymous driver to another, only `changes_s` tells."""
    starts = [(start_s, ids[0][1] if ids else "")]
    unnamed = [(time_s, None) for time_s in changes_s]
    for time_s, driver_id in sorted([*unnamed, *ids[1:]], key=itemgetter(0)):
        last_s, last_id = starts[-1]
        if time_s >= end_s or (driver_id is None and last_id):
            continue
        if time_s - last_s > RAGGED_S:
            starts.append((time_s, driver_id or ""))
        elif driver_id is not None:
            starts[-1] = (last_s, driver_id)
    return starts
