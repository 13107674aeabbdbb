"""Bags in every storage and state."""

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
    assert_holds,
    fill_sqlite,
    our_writer,
    renamed,
    write_mcap,
    write_sqlite,
)
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import CameraDrowsiness
from ecg_recording.bags import mcap_file, sqlite_file
from ecg_recording.bags.writer import Message
from run_reading import read, records, series, warned, waveform


def split(folder, messages, write, ending):
    for number, start in enumerate(range(0, len(messages), 200)):
        write(folder / f"bag_{number}{ending}", messages[start : start + 200])
    return folder


def compressed_file(folder, messages):
    plain = write_sqlite(folder / "bag_0.db3", messages)
    plain.with_suffix(".db3.zstd").write_bytes(zstandard.compress(plain.read_bytes()))
    plain.unlink()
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


@pytest.mark.parametrize("kind", ["ours", "zstd chunks", "sqlite"])
def test_a_bag_that_is_read_in_several_batches(kind, messages, tmp_path):
    (score,) = as_messages([(topics.CAMERA_DROWSINESS, CameraDrowsiness(START_S, 0.5))])
    many_rows = [score] * (sqlite_file.BATCH_ROWS - 1000)
    picture = bytes(mcap_file.READ_BYTES // 1000)
    bulk = [Message("/camera", "lab_msgs/msg/Picture", m.arrival_ns, picture) for m in messages]
    mixed = [message for pair in zip(messages, bulk, strict=True) for message in pair]
    assert_holds(read(BAGS[kind](tmp_path / "bag", many_rows + mixed)), messages)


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
