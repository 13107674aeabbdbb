"""Merging streams, following jumps of the clock, and keeping a replay in step."""

import numpy as np
import pytest

from drowsiness_monitor.context.settings import ContextSettings
from drowsiness_monitor.context.stage import ContextStage
from ecg_common import messages, records, topics
from ecg_common.records import Discontinuity, JumpKind
from ecg_common.stage import Stage
from ecg_common.streams.admission import Admission
from ecg_common.streams.gate import Gate
from ecg_common.streams.merger import Merger
from ecg_common.streams.timeline import Timeline
from ecg_recording.bags.definitions import serialize, typestore


def rate(time_s):
    return topics.HEART_RATE, records.HeartRate(time_s, 60.0)


def context(time_s):
    return topics.DRIVING_CONTEXT, records.DrivingContext(time_s, records.Context.STRAIGHT)


def stamps(items):
    return [record.time_s for _, record in items]


def test_a_tick_waits_for_every_live_input():
    merger = Merger("ab", lateness_s=3)
    merger.passed("a", 0.5, 2.5)
    merger.passed("b", 0.5, 1.2)
    assert list(merger.ticks()) == [1]
    merger.passed("b", 1.2, 3.0)
    assert list(merger.ticks()) == [2]


def test_an_input_that_lags_too_far_is_absent_and_then_counted_late():
    merger = Merger("ab", lateness_s=3)
    merger.passed("b", 0.5)
    merger.passed("a", 0.5, 6.0)
    assert list(merger.ticks()) == [1, 2, 3, 4, 5, 6]
    merger.passed("b", 1.5)
    assert (merger.late, list(merger.ticks())) == (1, [])


def test_silence_moves_time_on():
    merger = Merger("a", lateness_s=1)
    merger.passed("a", 0.5)
    merger.advance(4.2)
    assert list(merger.ticks()) == [1, 2, 3]


class Echo(Stage):
    inputs = outputs = (topics.HEART_RATE, topics.DRIVING_CONTEXT, topics.RUN_INFO)

    def __init__(self):
        self.seen, self.inherited = [], False

    def process(self, items):
        self.seen += items
        return list(items)

    def advance(self, now_s):
        return []

    def finish(self):
        return []

    def inherit(self, previous):
        self.inherited = True


@pytest.mark.parametrize("to_s", [50.0, 5000.0])
def test_a_step_of_the_clock_starts_a_stage_that_inherits(to_s):
    timeline = Timeline(Echo)
    timeline.process([rate(100), context(100), rate(101)])
    timeline.process([rate(to_s), context(101), context(to_s)])
    assert stamps(timeline.stage.seen) == [to_s, to_s]
    assert timeline.stage.inherited
    assert timeline.counters() == {"clock_jumps": 1, "dropped_at_clock_jumps": 1}


def test_a_looped_bag_starts_afresh_from_its_run_info():
    info = (topics.RUN_INFO, records.RunInfo(99.0, "monitor", "0.1.0", "{}"))
    timeline = Timeline(Echo)
    timeline.process([info, *map(rate, range(100, 110)), rate(100)])
    assert timeline.stage.seen == [info, rate(100)]
    assert not timeline.stage.inherited


@pytest.mark.parametrize(
    ("stamps_s", "kind"),
    [
        ([100, 110, 5000], JumpKind.PAUSE),
        ([100, 110, 50], JumpKind.CLOCK_SET),
        ([100, 110, 1.8e9], JumpKind.CLOCK_SET),  # the computer has learnt the date
        ([100, 110, 100], JumpKind.LOOP),
    ],
)
def test_admission_says_once_what_kind_of_jump_it_was(stamps_s, kind):
    items = [item for time_s in stamps_s for item in (rate(time_s), context(time_s))]
    jump = (topics.DISCONTINUITY, Discontinuity(stamps_s[-1], 110, kind))
    assert Admission().admit(items) == [*items[:4], jump, *items[4:]]


def test_a_late_input_is_named_with_its_delay_and_the_cure():
    def speeds(time_s):
        return topics.VEL, records.Velocities(time_s, np.array([time_s]), np.ones(1), np.ones(1))

    def angles(time_s):
        return topics.STEERING, records.SteeringAngles(time_s, np.array([time_s]), np.ones(1))

    def warning(lateness_s):
        timeline = Timeline(lambda: ContextStage(ContextSettings(lateness_s=lateness_s)))
        for time_s in np.arange(100.0, 120.0):
            timeline.process([speeds(time_s)])
            timeline.process([angles(time_s - 4.5)])
        count = timeline.counters()["late_inputs"]
        return timeline.describe("late_inputs", count) if count else ""

    assert warning(2).startswith("steering: its messages came 4.5 s behind")
    assert "set lateness_s to 6" in warning(2)
    assert warning(6) == ""


def test_a_batch_of_standard_messages_is_split_where_its_stamps_jump():
    times_s = np.array([10.0, 11.0, 2.0, 3.0])
    kind = topics.FIX.message_type
    fields = messages.write(records.Fixes(10.0, times_s, times_s, times_s))
    received = [typestore().deserialize_cdr(serialize(kind, each), kind) for each in fields]
    series = messages.read(records.Fixes, received)
    assert [part.latitude.tolist() for part in series] == [[10, 11], [2, 3]]


@pytest.fixture
def gate():
    gate = Gate(patience_s=2)
    gate.expect([topics.HEART_RATE, topics.DRIVING_CONTEXT], wall_s=0)
    return gate


def test_the_gate_holds_a_topic_until_the_others_catch_up(gate):
    assert gate.let_through(list(map(rate, range(30))), wall_s=0) == []
    due = gate.let_through([context(0), context(1)], wall_s=1)
    assert stamps(due) == [0, 0, 1, 1]


def test_the_gate_gives_up_on_a_silent_topic(gate):
    for wall_s in (0, 1, 2):
        assert gate.let_through([rate(wall_s)], wall_s) == []
    assert stamps(gate.let_through([rate(3)], wall_s=3)) == [0, 1, 2, 3]


def test_after_a_pause_the_gate_waits_again(gate):
    gate.let_through([rate(0), context(0), rate(1)], wall_s=0)
    assert gate.let_through([], wall_s=3) == [rate(1)]
    assert gate.let_through([rate(2), rate(3)], wall_s=60) == []


def note(time_s):
    return topics.EVENTS, records.Event(time_s, records.EventKind.NOTE)


def test_the_gate_ends_one_round_of_a_loop_before_the_next(gate):
    due = gate.let_through([note(0.5), rate(0), rate(5), rate(9), context(0), context(5)], 0)
    due += gate.let_through([note(0.5), rate(0), rate(1)], wall_s=1)
    due += gate.let_through([context(9), context(0), context(1)], wall_s=1)
    assert stamps(due) == [0, 0, 0.5, 5, 5, 9, 9, 0, 0, 0.5, 1, 1]


def test_two_events_with_one_stamp_are_no_loop(gate):
    due = gate.let_through([rate(0), context(0)], wall_s=0)
    due += gate.let_through([note(0.5), note(0.5), rate(1), context(1)], wall_s=1)
    assert stamps(due) == [0, 0, 0.5, 0.5, 1, 1]
