"""Keeping the drive's journal, whether a bag is open or not."""

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecg_common.errors import UserError
from ecg_common.records import Event, JournalEntry, Kss, MonitorStatus
from ecg_common.ros.node import WheelbeatNode
from ecg_common.topics import JOURNAL, KSS, MONITOR_STATUS
from ecg_recording.journal.entries import (
    ENTERED_KINDS,
    RATING,
    Journal,
    MonitorWatch,
)
from ecg_recording.journal.file import FILE_NAME, append_entries, read_entries

MAX_REMEMBERED = 2000  # judged: entries that are kept in memory, to know a copy and the driver


class JournalKeeper:
    """Writes each entry to the folder's journal, and then publishes it as saved.

    A thread of its own waits for the disk. Entries that can't be written are kept until they can.
    """

    def __init__(self, node: WheelbeatNode[Any], folder: Path) -> None:
        self.problem = ""
        self._node = node
        self._path = folder / FILE_NAME
        earlier: list[JournalEntry] = []
        with suppress(OSError, UserError):  # nothing is lost: a copy in the file counts once
            earlier, _ = read_entries(self._path)
        self._journal = Journal(earlier[-MAX_REMEMBERED:], MAX_REMEMBERED)
        self._monitor = MonitorWatch(node.now_s())
        self._unsaved: list[JournalEntry] = []
        self._writer = ThreadPoolExecutor(1, "journal")
        self._writing: tuple[Future[None], int] | None = None  # and how many entries
        node.advertise(JOURNAL)
        node.subscribe(KSS, self.enter_record)
        node.subscribe(JOURNAL, self._hear_entry)
        node.subscribe(MONITOR_STATUS, self._follow_monitor)

    def enter_record(self, record: Kss | Event) -> None:
        """Enter a rating or an event."""
        self._hear_entry(JournalEntry.of(record))

    def poll(self) -> None:
        """Tell what has reached the disk, and send the rest there."""
        if self._writing and self._writing[0].done():
            self._finish_writing()
        if self._unsaved and not self._writing:
            entries = list(self._unsaved)
            self._writing = self._writer.submit(append_entries, self._path, entries), len(entries)

    def close(self) -> None:
        """Write what is left, and wait for it."""
        self._finish_writing()
        self.poll()
        self._finish_writing()
        self._writer.shutdown()
        if self._unsaved:
            self._node.get_logger().error(f"{self.problem}; entries lost: {len(self._unsaved)}")

    def _hear_entry(self, entry: JournalEntry) -> None:
        is_void = entry.kind == RATING and not 1 <= entry.number <= 9
        if entry.saved or is_void or entry.kind not in ENTERED_KINDS:
            return
        if (known := self._journal.find(entry)) is None:
            self._enter(entry)
        elif known.saved and entry.id:  # the dashboard asks again, as after a restart
            self._node.publish(JOURNAL, known)

    def _follow_monitor(self, status: MonitorStatus) -> None:
        for entry in self._monitor.news(status, self._journal):
            self._enter(entry)

    def _enter(self, entry: JournalEntry) -> None:
        if new := self._journal.enter(entry):
            self._unsaved.append(new)

    def _finish_writing(self) -> None:
        if not self._writing:
            return
        (writing, count), self._writing = self._writing, None
        try:
            writing.result()
        except OSError as error:
            self.problem = f"can't write {self._path}: {error.strerror}"
            return
        saved, self._unsaved, self.problem = self._unsaved[:count], self._unsaved[count:], ""
        for entry in saved:
            self._journal.put(replace(entry, saved=True))
            self._node.publish(JOURNAL, replace(entry, saved=True))
