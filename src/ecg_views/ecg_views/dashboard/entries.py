"""Carries out the page's commands, each once and in order, and keeps the page's log."""

import math
import os
import time
from collections import deque
from typing import Any

from drowsiness_monitor.storage import state_file
from ecg_common.errors import UserError
from ecg_common.records import (
    Alert,
    Event,
    EventKind,
    JournalEntry,
    Kss,
    MonitorStatus,
    Record,
    RecorderState,
)
from ecg_common.ros.node import WheelbeatNode
from ecg_common.topics import BY_HAND, EVENTS, JOURNAL
from ecg_recording.journal.checks import amendment
from ecg_recording.journal.entries import (
    DRIVER_CHANGE,
    DRIVER_KINDS,
    ENTERED_KINDS,
    SLEPT,
    START_RECORDING,
    MonitorWatch,
    as_input,
)
from ecg_views.dashboard.commands import (
    ACKNOWLEDGE,
    CORRECT,
    REPLAY_KINDS,
    WITHDRAW,
    Command,
    read_command,
)
from ecg_views.dashboard.feed import Feed
from ecg_views.dashboard.log import ALERT, DISMISSAL, Log
from ecg_views.dashboard.service_calls import ServiceCalls

# All judged.
MAX_WAITING_COMMANDS = 20  # each page sends one at a time
STARTING_S = 20.0  # a graph's monitor has spoken by then
RESEND_S = 5.0


class EntryHandler:
    """Stands between the pages and the graph. Each entry goes to the log and to the journal."""

    def __init__(self, node: WheelbeatNode[Any], feed: Feed) -> None:
        self._node, self._feed = node, feed
        self._started_s = node.now_s()
        domain = os.environ.get("ROS_DOMAIN_ID", "0")
        path = None if node.replaying else state_file("log", domain, node.get_namespace())
        self.log = Log(path, self._started_s)
        self._monitor = MonitorWatch(-math.inf if node.replaying else self._started_s)
        self._calls = ServiceCalls(node, replaying=node.replaying)
        self._commands: deque[Command] = deque()
        self._obeyed_ids: deque[str] = deque(maxlen=100 * MAX_WAITING_COMMANDS)
        self._monitor_due_s = time.monotonic() + STARTING_S  # 0 once it has spoken
        self._resend_at_s = 0.0
        if not node.replaying:
            node.advertise(*BY_HAND, JOURNAL)
            node.subscribe(JOURNAL, self._hear_entry)

    def accept(self, text: str) -> None:
        """Queue a page's message. This runs on the server's thread, which mustn't touch ROS."""
        command = read_command(text)
        if not self._node.replaying and command.kind in REPLAY_KINDS:
            raise UserError("this is no replay")
        if self._node.replaying and command.kind not in (*REPLAY_KINDS, ACKNOWLEDGE, DISMISSAL):
            raise UserError("a replay can't be added to")
        if len(self._commands) >= MAX_WAITING_COMMANDS:
            raise UserError("too many commands at once; try again")
        self._commands.append(command)

    def follow(self, record: Record) -> None:
        """Take note of any record that the node has heard."""
        if isinstance(record, Kss | Event):
            self._hear_entry(JournalEntry.of(record))
        elif isinstance(record, Alert):
            self.log.add(JournalEntry(record.time_s, ALERT, record.kind.name.lower(), record.level))
        elif isinstance(record, RecorderState):
            self.log.note_recorder()
        elif isinstance(record, MonitorStatus):
            self._monitor_due_s = 0.0
            for entry in self._monitor.news(record, self.log.journal):
                self.log.add(entry)

    def poll(self) -> None:
        """Obey the commands that have come, and tell the pages what became of them."""
        while self._commands and not self._must_wait(self._commands[0]):
            command = self._commands.popleft()
            try:
                self._obey(command)
            except UserError as error:
                self._answer(command, str(error))
        for command, cause in self._calls.answers():
            self._answer(command, cause)
        if time.monotonic() > self._resend_at_s and not self._node.replaying:
            self._resend_at_s = time.monotonic() + RESEND_S
            self._node.publish_all((JOURNAL, entry) for entry in self.log.owed())
        self._tell_log()

    def _hear_entry(self, entry: JournalEntry) -> None:
        if entry.kind not in ENTERED_KINDS:
            return
        if entry.saved:
            self.log.confirm(entry)
        else:
            self.log.add(entry)

    def _must_wait(self, command: Command) -> bool:
        """What was tapped while the graph was down waits until the monitor can hear it."""
        is_early = command.time_s is not None and command.time_s < self._started_s
        return is_early and time.monotonic() < self._monitor_due_s

    def _obey(self, command: Command) -> None:
        if command.kind in REPLAY_KINDS:
            self._calls.control_replay(command)
            return
        journal = self.log.journal
        slept_before = journal.sleep_at(math.inf)
        if command.id not in self._obeyed_ids:  # a page sends again what had no answer
            if command.kind in (CORRECT, WITHDRAW):
                value = command.text if command.kind == CORRECT else None
                self._amend(amendment(journal, command.entry_id, value))
            else:
                self._enter(command.entry(self._node.now_s()))
            if command.id:
                self._obeyed_ids.append(command.id)
        slept = journal.sleep_at(math.inf)
        is_amended = command.kind in (CORRECT, WITHDRAW) and slept != slept_before
        if is_amended or (command.kind == SLEPT and slept == command.text):
            self._calls.set_sleep(command, slept)
        else:
            self._answer(command)

    def _enter(self, entry: JournalEntry) -> None:
        journal = self.log.journal
        newest = journal.latest(math.inf, START_RECORDING, *DRIVER_KINDS)
        is_late = entry.time_s < max(self._started_s, newest.time_s if newest else 0.0)
        entered = self.log.add(entry)
        if not entered or entered.kind == DISMISSAL:
            return
        item = as_input(entered)
        if self._node.replaying:  # its monitor must hear only the bag, so the pages alone are told
            if item:
                self._feed.add(*item)
            return
        self._node.publish(JOURNAL, entered)
        # A late entry belongs to an earlier lap or driver, and so only to the journal.
        if item and not is_late:
            self._node.publish(*item)
        elif entered.kind == DRIVER_CHANGE and journal.latest(math.inf, *DRIVER_KINDS) is entered:
            self._change_driver_now(entered.text)

    def _amend(self, entry: JournalEntry) -> None:
        driver_id = self.log.journal.driver_at(math.inf)
        if entered := self.log.add(entry):
            self._node.publish(JOURNAL, entered)
        if (right_id := self.log.journal.driver_at(math.inf)) != driver_id:
            self._change_driver_now(right_id)

    def _change_driver_now(self, driver_id: str) -> None:
        """The journal can say who drove in the past, but the monitor can follow only from now."""
        self._node.publish(EVENTS, Event(self._node.now_s(), EventKind.DRIVER_CHANGE, driver_id))

    def _answer(self, command: Command, cause: str = "") -> None:
        self._tell_log()  # first, so that the entry never leaves the page's log
        name = "refusal" if cause else "done"
        answer = {"id": command.id, "cause": cause}
        self._feed.put(name, answer, lane="answers", depth=MAX_WAITING_COMMANDS)

    def _tell_log(self) -> None:
        if self.log.changed:
            self.log.changed = False
            self.log.store()
            self._feed.put("log", {"entries": self.log.for_page()}, lane="log", depth=1)
