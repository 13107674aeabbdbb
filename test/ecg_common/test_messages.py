"""Records and messages are two views of the same thing."""

import dataclasses
from dataclasses import fields
from enum import IntEnum
from typing import get_args, get_origin, get_type_hints

import numpy as np
import pytest

from ecg_common import messages, records, topics
from ecg_common.arrays import Bytes, Floats

pytest.importorskip("ecg_msgs.msg", reason="needs the built workspace: use scripts/with-ros")

from rclpy.serialization import deserialize_message, serialize_message

from ecg_common.ros.convert import message_class, to_messages

NOW_S = 1_798_146_000.123456
OWN = [
    topic
    for topic in (*topics.INPUTS, *topics.RESULTS, topics.RECORDER_STATE, topics.JOURNAL)
    if not issubclass(topic.record, records.Series)
]


def hints_of(kind):
    return {field.name: get_type_hints(kind)[field.name] for field in fields(kind)}


def example(hint):
    if hint in (Floats, Bytes):
        return np.array([1.5, np.nan]) if hint == Floats else np.array([0, 4], np.uint8)
    if get_origin(hint) is tuple:
        return (example(get_args(hint)[0]),) * 2
    if issubclass(hint, records.Record):
        return hint(**{name: example(each) for name, each in hints_of(hint).items()})
    if issubclass(hint, IntEnum):
        return list(hint)[-1]
    return {float: NOW_S, int: 3, bool: True, str: "naïve"}[hint]


def over_the_wire(topic, record):
    sent = to_messages(topic, record)
    received = [deserialize_message(serialize_message(each), type(each)) for each in sent]
    [back] = messages.read(topic.record, received)
    return back


@pytest.mark.parametrize("topic", OWN, ids=repr)
def test_a_record_comes_back_exactly(topic):
    record = example(topic.record)
    back = over_the_wire(topic, record)
    np.testing.assert_equal(dataclasses.asdict(back), dataclasses.asdict(record))


@pytest.mark.parametrize("kind", [*dict.fromkeys(t.record for t in OWN), records.ContextSpan])
def test_a_message_has_the_fields_and_constants_of_its_record(kind):
    message = message_class(f"ecg_msgs/{kind.__name__}")
    hints = hints_of(kind)
    names = {messages.TIME_FIELDS.get(name, name) for name in hints if name != "time_s"}
    first, *others = message.get_fields_and_field_types()
    assert (first, set(others)) == ("header", names)

    for name, hint in hints.items():
        if hint is Bytes or (type(hint) is type(IntEnum)):
            prefix, members = ("FLAG", records.Flag) if hint is Bytes else (name.upper(), hint)
            constants = {n: getattr(message, n) for n in dir(message) if n.startswith(prefix + "_")}
            assert constants == {f"{prefix}_{member.name}": member for member in members}
            assert members(0).name == "UNKNOWN"


def test_a_constant_from_a_later_release_reads_as_unknown():
    [message] = to_messages(topics.EVENTS, records.Event(NOW_S, records.EventKind.NOTE))
    message.kind = 200
    assert messages.read(records.Event, [message])[0].kind is records.EventKind.UNKNOWN


def test_velocity_is_east_north_and_keeps_an_unknown_course():
    times_s = NOW_S + np.arange(3.0)
    sent = records.Velocities(NOW_S, times_s, np.full(3, 10.0), np.array([90, 180, np.nan]))
    east, south, _ = (message.twist.linear for message in to_messages(topics.VEL, sent))
    assert (east.x, south.y) == (10, -10)
    np.testing.assert_allclose(over_the_wire(topics.VEL, sent).course_deg, sent.course_deg)


def test_no_fix_and_an_unset_fix_give_no_position():
    sent = records.Fixes(1.0, np.arange(1.0, 4), np.array([48, np.nan, 0]), np.array([9.0, 9, 0]))
    np.testing.assert_equal(over_the_wire(topics.FIX, sent).latitude, [48, np.nan, np.nan])


def test_what_an_imu_says_that_it_lacks_is_unknown():
    sent = records.ImuSamples(1.0, np.ones(1), np.ones((1, 3)), np.ones((1, 3)))
    [message] = to_messages(topics.IMU, sent)
    message.angular_velocity_covariance[0] = -1
    [back] = messages.read(records.ImuSamples, [message])
    assert np.isnan(back.gyro).all()
    assert (back.accel == 1).all()
