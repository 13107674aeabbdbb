"""Which KSS ratings stand in a run that has no journal to name its corrections."""

from collections.abc import Iterable

from ecg_common.records import Event, EventKind, Kss, Record
from ecg_recording.journal.entries import CORRECTION_S


def replaced_ratings(records: Iterable[Record]) -> set[Kss]:
    """The ratings that a correction replaced, given a run's ratings and events in any order.

    A rating opens a window of `CORRECTION_S`, and only the last one in that window stands.
    Corrections don't prolong the window, and a change of driver closes it.
    """
    replaced = set()
    last: Kss | None = None
    opened_s = 0.0
    # Two bags of one drive may both hold the same message.
    for record in sorted(dict.fromkeys(records), key=lambda record: record.time_s):
        if isinstance(record, Event) and record.kind == EventKind.DRIVER_CHANGE:
            last = None
        elif isinstance(record, Kss) and record.rating:
            if last and record.time_s - opened_s < CORRECTION_S:
                replaced.add(last)
            else:
                opened_s = record.time_s
            last = record
    return replaced
