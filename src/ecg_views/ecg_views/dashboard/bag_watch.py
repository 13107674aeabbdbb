"""Whether a rating or a note reached a bag, as far as the recorder's reports tell."""

import math

from ecg_common.records import RecorderState
from ecg_views.dashboard.journal import (
    NOT_SAVED,
    NOTE,
    RATING,
    SAVED,
    START_RECORDING,
    STOP_RECORDING,
    Journal,
    JournalEntry,
)

# All judged.
WRITTEN_S = 0.5  # a recorder has taken an entry by then
OPENING_S = 20.0  # a recorder has opened its bag by then
RECORDER_SILENT_S = 10.0

WORTH_SAVING = (RATING, NOTE)


class BagWatch:
    """An entry is saved once the recorder has outlived it, with the same bag and no problem."""

    def __init__(self, journal: Journal, now_s: float) -> None:
        self.has_recorder = False
        self._journal = journal
        self._bag = ""
        self._asked_s = now_s  # when the bag that is about to open was asked for
        self._recording_at_s = -math.inf  # when the recorder was last known to be recording
        self._stopped_s = -math.inf
        self._unconfirmed: list[tuple[float, JournalEntry]] = []  # with their times of arrival

    def is_opening(self, now_s: float) -> bool:
        return 0 <= now_s - self._asked_s < OPENING_S

    def follow_entry(self, entry: JournalEntry, now_s: float) -> None:
        if entry.kind == START_RECORDING:
            self._asked_s = now_s
        elif entry.kind == STOP_RECORDING:
            self._asked_s = self._recording_at_s = -math.inf
            self._stopped_s = now_s
        elif entry.kind in WORTH_SAVING:
            if now_s - self._recording_at_s < RECORDER_SILENT_S:
                self._unconfirmed.append((now_s, entry))
            else:
                self._journal.settle(entry, NOT_SAVED)

    def follow_recorder(self, state: RecorderState, now_s: float) -> None:
        self.has_recorder = True
        is_other_bag = state.bag != self._bag
        has_restarted = is_other_bag and not self.is_opening(now_s)
        if state.problem or has_restarted:
            self._settle(math.inf, NOT_SAVED)
        self._settle(state.time_s - WRITTEN_S, SAVED)
        if state.problem or (state.recording and is_other_bag):
            self._asked_s = -math.inf
        if state.recording:
            self._bag = state.bag
        if state.time_s > self._stopped_s:
            self._recording_at_s = state.time_s if state.recording else -math.inf

    def give_up_waiting(self, now_s: float) -> None:
        self._settle(now_s - RECORDER_SILENT_S, NOT_SAVED)

    def _settle(self, arrived_by_s: float, fate: str) -> None:
        while self._unconfirmed and self._unconfirmed[0][0] < arrived_by_s:
            _, entry = self._unconfirmed.pop(0)
            self._journal.settle(entry, fate)
