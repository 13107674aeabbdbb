"""Bags: every storage and state, and other people's topics."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import zstandard
from bag_making import (
    START_S,
    as_messages,
    drive_items,
    fill_sqlite,
    renamed,
    write_mcap,
    write_sqlite,
)
from run_reading import read, records, series, warned, waveform

from ecg_common import messages as conversion
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import Event, EventKind, Kss, RunInfo
from ecg_tools.bags import mcap_file, sqlite_file
from ecg_tools.bags.contents import inspect_bag
from ecg_tools.bags.definitions import serialize, typestore
from ecg_tools.bags.writer import BagWriter, Message, serialized
from ecg_tools.runs.cutting import shifted

SENSORS = (topics.FIX, topics.VEL, topics.IMU)


@pytest.fixture(autouse=True)
def _several_batches(monkeypatch):
    monkeypatch.setattr(mcap_file, "READ_BYTES", 200_000)
    monkeypatch.setattr(sqlite_file, "BATCH_ROWS", 700)


@pytest.fixture(scope="module")
def items():
    return drive_items(16, impedance_form="i_q")


@pytest.fixture(scope="module")
def messages(items):
    return as_messages(items)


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
    for topic in SENSORS:
        (sent,) = one_by_one(messages, topic)
        expected = np.column_stack([getattr(sent, name) for name in sent.__match_args__[1:]])
        expected[:, 0] -= run.origin_s
        np.testing.assert_array_equal(series(run, topic), expected)


def split(folder, messages, write, ending):
    for number, start in enumerate(range(0, len(messages), 200)):
        write(folder / f"bag_{number}{ending}", messages[start : start + 200])
    return folder


def compressed_file(folder, messages):
    plain = write_sqlite(folder / "bag_0.db3", messages)
    plain.with_suffix(".db3.zstd").write_bytes(zstandard.compress(plain.read_bytes()))
    plain.unlink()
    return folder


def our_writer(folder, messages):
    with BagWriter(folder) as writer:
        for message in messages:
            writer.write(*message)
    return folder


BAGS = {
    "ours": our_writer,
    "ours, inside the folder given to --record": lambda f, m: our_writer(f / "lap_1", m).parent,
    "plain chunks": lambda f, m: write_mcap(f / "a.mcap", m, "NONE"),
    "zstd chunks": lambda f, m: write_mcap(f / "a.mcap", m, "ZSTD"),
    "lz4 chunks": lambda f, m: write_mcap(f / "a.mcap", m, "LZ4"),
    "sqlite": lambda f, m: write_sqlite(f / "a.db3", m),
    "split mcap": lambda f, m: split(f, m, write_mcap, ".mcap"),
    "split sqlite": lambda f, m: split(f, m, write_sqlite, ".db3"),
    "a compressed file": compressed_file,
    "compressed messages": lambda f, m: write_sqlite(
        f / "a.db3", [each._replace(data=zstandard.compress(each.data)) for each in m]
    ),
    "written topic by topic": lambda f, m: write_mcap(
        f / "a.mcap", sorted(m, key=lambda e: e.name)
    ),
    "another namespace": lambda f, m: write_mcap(
        f / "a.mcap", [e._replace(name=e.name.replace("/driver", "/car/left")) for e in m]
    ),
    "no namespace": lambda f, m: write_mcap(
        f / "a.mcap", [e._replace(name=e.name.replace("/driver", "")) for e in m]
    ),
    "other people's sensors": lambda f, m: write_mcap(
        f / "a.mcap",
        renamed(renamed(renamed(m, "/fix", "/gps/fix"), "/vel", "/gps/vel"), "/imu", "/imu/data"),
    ),
}


@pytest.mark.parametrize("kind", BAGS)
def test_a_bag_gives_what_a_node_would_receive(kind, messages, tmp_path):
    run = read(BAGS[kind](tmp_path / "bag", messages))
    assert_holds(run, messages)
    assert run.start_utc == "2027-01-15T08:00:00.250000Z"
    assert [text for text in run.warnings if "metadata" not in text] == []


def test_blocks_are_joined_only_where_no_sample_moves(items, tmp_path):
    blocks = [record for topic, record in items if topic is topics.ECG_RAW]
    drifting = [replace(b, time_s=b.time_s + 6e-7 * n) for n, b in enumerate(blocks[:100])]
    rest = [replace(b, stream_id=9) if n > 100 else b for n, b in enumerate(blocks[110:])]
    run = read(
        write_mcap(tmp_path / "a.mcap", as_messages((topics.ECG_RAW, b) for b in drifting + rest))
    )
    times_s = np.concatenate([block.times_s for block in drifting + rest]) - run.origin_s
    np.testing.assert_allclose(waveform(run)[0], times_s, rtol=0, atol=1.5e-6)
    found = [b for b in records(run, topics.ECG_RAW) if b.first_index >= rest[0].first_index]
    assert [block.stream_id for block in found] == [blocks[0].stream_id, 9]
    assert warned(run, "/driver/ecg/raw lacks 200 samples (0.4 s)")
    assert warned(run, "restarts of the board or its node on /driver/ecg/raw: 1")


@pytest.mark.parametrize("zeros", [0, 4096])
@pytest.mark.parametrize(
    "kind", ["unchunked", "plain chunks", "zstd chunks", "lz4 chunks", "sqlite"]
)
def test_a_power_cut_loses_only_the_end(kind, zeros, messages, tmp_path):
    write = BAGS.get(kind, lambda f, m: write_mcap(f / "a.mcap", m))
    path = write(tmp_path / "bag", messages)
    whole = waveform(read(path))[1]
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 5] + bytes(zeros))
    before = path.read_bytes()
    run = read(path.parent)
    times_s, values = waveform(run)
    assert 0.5 * len(whole) < len(values) < 0.8 * len(whole)
    np.testing.assert_array_equal(values, whole[np.rint(times_s * 500).astype(int)])
    assert warned(run, "cut short")
    assert warned(run, "no readable metadata.yaml")
    assert [each.read_bytes() for each in path.parent.iterdir()] == [before]


def test_what_a_killed_recorder_left_in_the_wal_file_is_read(messages, tmp_path):
    (live := tmp_path / "live").mkdir()
    with closing(sqlite3.connect(live / "a.db3")) as database:
        database.execute("PRAGMA journal_mode = WAL")
        fill_sqlite(database, messages)
        killed = shutil.copytree(live, tmp_path / "killed")
    before = {path.name: path.read_bytes() for path in killed.iterdir()}
    assert_holds(read(killed), messages)
    assert {path.name: path.read_bytes() for path in killed.iterdir()} == before


def test_a_damaged_chunk_costs_only_its_messages(messages, tmp_path):
    path = write_mcap(tmp_path / "a.mcap", messages, "NONE")
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 0xFF
    path.write_bytes(content)
    run = read(path)
    assert warned(run, "damaged")
    assert run.end_s - run.start_s > 15.9
    assert 7000 < len(waveform(run)[0]) < 8000


def test_unreadable_messages_are_counted(messages, tmp_path):
    spoilt = [m._replace(data=m.data[:-9]) if n % 100 == 0 else m for n, m in enumerate(messages)]
    run = read(write_mcap(tmp_path / "a.mcap", spoilt))
    assert_holds(run, [message for n, message in enumerate(messages) if n % 100])
    assert warned(run, "messages on /driver/imu")


def test_a_missing_or_empty_part_is_reported(messages, tmp_path):
    folder = our_writer(tmp_path / "bag", messages)
    (folder / "bag_1.mcap").touch()
    metadata = folder / "metadata.yaml"
    metadata.write_text(
        metadata.read_text().replace("- bag_0.mcap", "- bag_0.mcap\n  - bag_2.mcap")
    )
    run = read(folder)
    assert warned(run, "bag_1.mcap is empty")
    assert warned(run, "missing: bag_2.mcap")


def test_slices_keep_topics_in_step_whatever_their_arrival(messages, tmp_path):
    late_ns = round((START_S + 14) * 1e9)
    held = [
        m._replace(arrival_ns=max(m.arrival_ns, late_ns)) if "imu" in m.name else m
        for m in messages
    ]
    run = read(write_mcap(tmp_path / "a.mcap", sorted(held, key=lambda m: m.arrival_ns)))
    assert_holds(run, messages)
    for items in list(run.slices(2))[:-1]:
        ends_s = {topic: record.last_s for topic, record in items}
        assert len(ends_s) == 5
        assert np.ptp(list(ends_s.values())) < 0.25


def test_a_clock_that_is_set_back_keeps_the_order_of_events(items, tmp_path):
    def stepped(topic, record):  # the IMU's messages are a little slow to follow
        return shifted(record, -100 * (record.time_s > START_S + 8 + 0.3 * (topic is topics.IMU)))

    messages = [m for topic, record in items for m in serialized(topic, stepped(topic, record))]
    run = read(write_sqlite(tmp_path / "a.db3", messages))
    before = [{record.time_s > START_S - 50 for _, record in each} for each in run.slices()]
    assert before == [{True}, {False}]
    assert len(series(run, topics.IMU)) == 1600


@pytest.mark.parametrize(
    "stamp_s", [lambda t: 0 * t, lambda t: t - START_S + 500, lambda t: t + 18]
)
def test_a_sensor_on_another_clock_is_timed_by_arrival(stamp_s, items, messages, tmp_path):
    imu = [replace(r, times_s=stamp_s(r.times_s)) for t, r in items if t is topics.IMU]
    payloads = iter([m.data for record in imu for m in serialized(topics.IMU, record)])
    theirs = [m._replace(data=next(payloads)) if "imu" in m.name else m for m in messages]
    run = read(write_mcap(tmp_path / "a.mcap", theirs))
    np.testing.assert_allclose(series(run, topics.IMU)[:, 0], np.arange(1600) / 100, atol=0.011)
    assert warned(run, "arrival")


def test_settings_from_long_before_and_ratings_with_no_stamp(messages, tmp_path):
    info = RunInfo(START_S - 3000, "heart", "0.1", '{"detector": "histogram"}')
    (rating,) = serialized(topics.KSS, Kss(0.0, 7))
    extra = [
        *serialized(topics.RUN_INFO, info),
        rating._replace(arrival_ns=round((START_S + 5) * 1e9)),
        *serialized(topics.EVENTS, Event(START_S + 6, EventKind.NOTE, "café")),
    ]
    run = read(path := write_mcap(tmp_path / "a.mcap", [*extra, *messages]))
    assert (run.origin_s, run.run_info, inspect_bag(path).run_info) == (START_S, [info], [info])
    (only,) = run.slices()
    assert only[0] == (topics.RUN_INFO, info)
    assert records(run, topics.KSS) == [Kss(pytest.approx(START_S + 5, abs=1e-6), 7)]
    assert records(run, topics.EVENTS)[0].text == "café"


def test_a_recording_keeps_its_stamps_beside_a_table_of_ratings(messages, tmp_path):
    info = serialized(topics.RUN_INFO, RunInfo(START_S, "heart", "0.1", "{}"))
    folder = our_writer(tmp_path / "bag", [*info, *messages])
    (folder / "kss.csv").write_text("time_s,kss\n5,7\n")
    run = read(folder, offsets_s={"kss.csv": 1})
    assert (run.origin_s, run.start_s) == (START_S, START_S)
    assert records(run, topics.KSS) == [Kss(START_S + 6, 7)]


def test_two_drivers_need_a_choice(items, messages, tmp_path):
    other = as_messages([item for item in items[:200] if item[0] is topics.ECG_RAW], "passenger")
    path = write_mcap(tmp_path / "a.mcap", messages + other)
    with pytest.raises(UserError, match=r"/driver and /passenger.*--topic ecg/raw=/driver/ecg/raw"):
        read(path)
    run = read(path, topics={"ecg/raw": "/passenger/ecg/raw"})
    assert len(waveform(run)[0]) == 20 * len(other)
    assert topics.IMPEDANCE_RAW not in run.topics


def test_a_command_is_not_taken_for_a_velocity(messages, tmp_path):
    path = write_mcap(tmp_path / "a.mcap", renamed(messages, "/vel", "/cmd_vel"))
    assert topics.VEL not in read(path).topics
    assert warned(read(path), "/cmd_vel")
    assert_holds(read(path, topics={"vel": "/cmd_vel"}), messages)


def test_speed_from_odometry(tmp_path):
    kind, twist = "nav_msgs/msg/Odometry", {"twist": {"linear": {"x": 3.0, "y": 4.0}}}
    data = serialize(kind, {"header": {"stamp": {"sec": 9}}, "twist": twist})
    path = write_mcap(tmp_path / "a.mcap", [Message("/odom", kind, 9 * 10**9, data)])
    run = read(path, topics={"vel": "/odom"})
    np.testing.assert_array_equal(series(run, topics.VEL), [[9, 5, np.nan]])


def test_what_a_replay_needs_to_know(messages, tmp_path):
    folder = BAGS["ours"](tmp_path / "bag", renamed(messages, "/fix", "/gps/fix"))
    contents = inspect_bag(tmp_path)
    assert (contents.storage_id, contents.play_path) == ("mcap", folder)
    assert contents.inputs["/gps/fix"] is topics.FIX
    (folder / "metadata.yaml").unlink()
    assert inspect_bag(folder).play_path == folder / "bag_0.mcap"


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.mcap", b"", "is empty"),
        ("a.mcap", b"time_s,ecg\n", "doesn't start as an MCAP"),
        ("a.mcap", mcap_file.MAGIC, "holds no messages; was cut short"),
        ("a.db3", b"time_s,ecg\n" * 99, "isn't a readable rosbag2 database"),
        ("a.bag", b"#ROSBAG V2.0", "ROS 1"),
        ("metadata.yaml", b"{", "no .mcap or .db3"),
    ],
)
def test_a_refusal_gives_the_true_reason(name, content, cause, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(UserError, match=cause):
        read(tmp_path / name)


def test_bags_from_the_real_recorder(data):
    run = read(data / "bags" / "navsatfix_no_metadata")
    assert series(run, topics.FIX)[0] == pytest.approx([0, 51.150438, -114.030685])
    with pytest.raises(UserError, match=r"only /ecg \(probe_msgs/msg/Block, 25 messages\)$"):
        read(data / "bags" / "clean_mcap")
    with pytest.raises(UserError, match=r"probe_msgs/msg/Block, 33 messages.*cut short"):
        read(data / "bags" / "killed_mcap")
