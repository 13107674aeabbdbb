"""Bags in the states that recorders leave them in."""

import sqlite3
from contextlib import closing

import numpy as np
from mcap.writer import CompressionType, Writer

from ecg_common import messages as conversion
from ecg_common import topics
from ecg_recording.bags.definitions import typestore
from ecg_recording.bags.writer import BagWriter, serialized
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario
from run_reading import records, series

START_S = 1_800_000_000.25


def drive_items(duration_s, start_s=START_S, **scenario):
    """As a live graph sends them."""
    drive = Drive(Scenario(**scenario), start_s)
    return [item for part in drive.slices(duration_s, 0.04) for item in part.items]


def as_messages(items, namespace="driver"):
    messages = [
        message for topic, record in items for message in serialized(topic, record, namespace)
    ]
    return sorted(messages, key=lambda message: message.arrival_ns)


def renamed(messages, old, new):
    return [m._replace(name=new) if m.name.endswith(old) else m for m in messages]


def write_mcap(path, messages, compression=None):
    """With the mcap library, unchunked unless a compression is named."""
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        writer = Writer(
            file,
            chunk_size=50_000,
            use_chunking=bool(compression),
            compression=CompressionType[compression or "NONE"],
        )
        writer.start("ros2")
        channels = {}
        for name, type_name, arrival_ns, data in messages:
            if name not in channels:
                schema = writer.register_schema(type_name, "ros2msg", b"")
                channels[name] = writer.register_channel(name, "cdr", schema)
            writer.add_message(channels[name], arrival_ns, data, arrival_ns)
        writer.finish()
    return path


def fill_sqlite(database, messages):
    """The tables that every release of rosbag2 has."""
    database.executescript(
        "CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format);"
        "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp INTEGER, data BLOB);"
        "CREATE INDEX timestamp_idx ON messages (timestamp ASC);"
    )
    ids = {key: number for number, key in enumerate(dict.fromkeys(m[:2] for m in messages), 1)}
    database.executemany(
        "INSERT INTO topics VALUES (?, ?, ?, 'cdr')", [(n, *k) for k, n in ids.items()]
    )
    database.executemany(
        "INSERT INTO messages VALUES (NULL, ?, ?, ?)", [(ids[m[:2]], *m[2:]) for m in messages]
    )
    database.commit()


def write_sqlite(path, messages):
    path.parent.mkdir(exist_ok=True)
    with closing(sqlite3.connect(path)) as database:
        fill_sqlite(database, messages)
    return path


def our_writer(folder, messages):
    with BagWriter(folder) as writer:
        for message in messages:
            writer.write(*message)
    return folder


def one_by_one(messages, topic):
    """What a node makes of the same messages."""
    mine = [m.data for m in messages if m.name == f"/driver/{topic.name}"]
    received = [typestore().deserialize_cdr(data, topic.message_type) for data in mine]
    return conversion.read(topic.record, received)


def assert_holds(run, messages):
    for topic in (topics.ECG_RAW, topics.IMPEDANCE_RAW):
        sent, found = one_by_one(messages, topic), records(run, topic)
        for name in ("times_s", "samples", "flags", *["second"] * (topic is topics.IMPEDANCE_RAW)):
            expected, actual = (
                np.concatenate([getattr(b, name) for b in s]) for s in (sent, found)
            )
            np.testing.assert_allclose(actual, expected, rtol=0, atol=2e-6 * (name == "times_s"))
        for name in ("unit", "site", "losses", "stream_id", "first_index", "nominal_rate_hz"):
            assert getattr(found[0], name) == getattr(sent[0], name)
    for topic in (topics.FIX, topics.VEL, topics.IMU):
        (sent,) = one_by_one(messages, topic)
        expected = np.column_stack([getattr(sent, name) for name in sent.__match_args__[1:]])
        expected[:, 0] -= run.origin_s
        np.testing.assert_array_equal(series(run, topic), expected)
