"""Carries out the page's commands: each once, in order, and for the right driver."""

import os
from collections import deque
from dataclasses import replace
from typing import Any

from drowsiness_monitor.storage import state_file
from ecg_common.errors import UserError
from ecg_common.records import Alert, DriverState, Event, Kss, MonitorStatus, Record, RecorderState
from ecg_common.ros.node import WheelbeatNode
from ecg_common.topics import BY_HAND, Item
from ecg_views.dashboard.bag_watch import OPENING_S, WORTH_SAVING, BagWatch
from ecg_views.dashboard.commands import Command, SleepCommand, check_allowed, read_command, stamp
from ecg_views.dashboard.feed import Feed
from ecg_views.dashboard.journal import (
    DRIVER_CHANGE,
    DRIVER_KINDS,
    NOT_SAVED,
    RATING,
    SLEPT,
    START_RECORDING,
    Journal,
    JournalEntry,
)
from ecg_views.dashboard.service_calls import ServiceCalls

MAX_WAITING_COMMANDS = 20  # judged: each page sends one at a time


class EntryHandler:
    def __init__(self, node: WheelbeatNode[Any], feed: Feed) -> None:
        self._node, self._feed = node, feed
        self._made_s = node.now_s()
        domain = os.environ.get("ROS_DOMAIN_ID", "0")
        path = None if node.replaying else state_file("log", domain, node.get_namespace())
        self.journal = Journal(path, self._made_s)
        self._bags = BagWatch(self.journal, self._made_s)
        self._calls = ServiceCalls(node, replaying=node.replaying)
        self._commands: deque[Command] = deque()
        self._status: MonitorStatus | None = None
        self._sleep_set_for: tuple[str, float] | None = None  # a driver, and since when they drive
        if not node.replaying:
            node.advertise(*BY_HAND)

    def accept(self, text: str) -> None:
        """Runs on the server's thread, which mustn't touch ROS."""
        command = read_command(text)
        check_allowed(command, replaying=self._node.replaying)
        if len(self._commands) >= MAX_WAITING_COMMANDS:
            raise UserError("too many commands at once; try again")
        self._commands.append(command)

    def follow(self, record: Record) -> None:
        """Take note of any record that the node has heard."""
        if isinstance(record, Kss | Event | Alert):
            self._enter(JournalEntry.of(record))
        elif isinstance(record, DriverState):
            self.journal.follow_driver(record)
        elif isinstance(record, RecorderState):
            self._bags.follow_recorder(record, self._node.now_s())
        elif isinstance(record, MonitorStatus) and not self._node.replaying:
            self._status = record

    def poll(self) -> None:
        while self._commands and not self._must_wait(self._commands[0]):
            command = self._commands.popleft()
            try:
                self._obey(command)
            except UserError as error:
                self._answer(command, str(error))
        for command, cause in self._calls.answers():
            if isinstance(command.action, SleepCommand) and not cause:
                slept = command.action.slept
                self._enter(JournalEntry(self._node.now_s(), SLEPT, slept, command_id=command.id))
            self._answer(command, cause)
        self._keep_sleep_with_driver()
        self._bags.give_up_waiting(self._node.now_s())
        self._tell_journal()

    def _must_wait(self, command: Command) -> bool:
        """For a graph that is starting, or for a bag that is about to open."""
        now_s = self._node.now_s()
        is_early = command.time_s is not None and command.time_s < self._made_s
        if is_early and self.journal.watched_id is None and 0 <= now_s - self._made_s < OPENING_S:
            return True
        if not isinstance(command.action, tuple):
            return False
        needs_bag = JournalEntry.of(command.action[1]).kind in WORTH_SAVING
        return needs_bag and self._bags.is_opening(now_s) and (is_early or self._bags.has_recorder)

    def _obey(self, command: Command) -> None:
        if self.journal.holds(command.id):
            self._answer(command)
            return
        time_s = stamp(command, self._node.now_s())
        if isinstance(command.action, tuple):
            self._send(command.action, time_s, command.id)
            self._answer(command)
        else:
            self._calls.ask(command)

    def _send(self, item: Item, time_s: float, command_id: str) -> None:
        topic, record = item
        journal, kind = self.journal, JournalEntry.of(record).kind
        predates_bag = time_s < max(self._made_s, journal.latest_s(START_RECORDING))
        if kind == DRIVER_CHANGE:
            if time_s < journal.latest_s(DRIVER_CHANGE):
                raise UserError("the driver has been changed again since")
            if predates_bag:  # the monitor has said since who is driving, and that would stand
                time_s = self._node.now_s()
        record = replace(record, time_s=time_s)
        entry = JournalEntry.of(record, command_id)
        if kind == RATING and predates_bag and time_s < journal.latest_s(*DRIVER_KINDS):
            journal.add(replace(entry, fate=NOT_SAVED))  # this bag would give it to another driver
            return
        if self._node.replaying:  # its monitor must hear only the bag, so the page alone is told
            self._feed.add(topic, record)
        else:
            self._node.publish(topic, record)
        self._enter(entry)

    def _enter(self, entry: JournalEntry) -> None:
        if self.journal.add(entry) and not self._node.replaying:
            self._bags.follow_entry(entry, self._node.now_s())

    def _keep_sleep_with_driver(self) -> None:
        """The monitor has one `slept`, whoever drives, and forgets it at a restart."""
        journal, status = self.journal, self._status
        driver = (journal.driver_id, journal.latest_s(*DRIVER_KINDS))
        if not status or status.driver_id != journal.driver_id or driver == self._sleep_set_for:
            return
        self._sleep_set_for = driver
        if (slept := journal.sleep_to_set(status)) is not None:
            self._calls.ask(Command("", None, SleepCommand(slept)))

    def _answer(self, command: Command, cause: str = "") -> None:
        self._tell_journal()  # first, so that the entry never leaves the page's log
        name = "refusal" if cause else "done"
        answer = {"id": command.id, "cause": cause}
        self._feed.put(name, answer, lane="answers", depth=MAX_WAITING_COMMANDS)

    def _tell_journal(self) -> None:
        if self.journal.changed:
            self.journal.changed = False
            self.journal.store()
            self._feed.put("log", {"entries": self.journal.for_page()}, lane="log", depth=1)
