"""Reading what the live graph recorded, and comparing one set of results with another."""

import io
import struct
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise

import pytest
import yaml
from mcap.exceptions import EndOfFile
from mcap.reader import make_reader
from mcap.records import Channel, Message
from mcap.stream_reader import StreamReader

from ecg_common import messages, topics
from ecg_recording.bags.definitions import typestore
from ecg_recording.runs import open_run
from support import wait_for
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.configuration import Configuration

# A whole drive, from calibration to an alert, in about a minute.
QUICK = {
    "baseline_skip_s": 0,
    "baseline_s": 20,
    "drowsiness_window_s": 10,
    "drowsy_hold_s": 3,
    "alert_repeat_s": 8,
    "drowsy_after_s": 38,
    "drowsy_onset_s": 2,
    "drowsy_slowing": 0.25,
    "duration_s": 68,
}


def options(settings):
    return [f"--set={name}={value}" for name, value in settings.items()]


def bags_in(folder):
    return sorted(path.parent for path in folder.rglob("*.mcap"))


def raw_messages(bag):
    """Each message with its topic's name, as far as the file goes: it may still be growing."""
    names, last = {}, []
    (path,) = bag.glob("*.mcap")
    with suppress(EndOfFile, struct.error):
        # A copy, or the reader would go on in the middle of a message that was cut when it came.
        for entry in StreamReader(io.BytesIO(path.read_bytes())).records:
            if isinstance(entry, Channel):
                names[entry.id] = entry.topic
            elif isinstance(entry, Message):
                yield from last
                last = [(names[entry.channel_id], entry)]
        yield from last  # only from a whole file: the reader returns a cut message as it is


def read_bag(bag, namespace="/driver"):
    """The records of each of our topics."""
    known = {f"{namespace}/{topic.name}": topic for topic in (*topics.INPUTS, *topics.RESULTS)}
    found = defaultdict(list)
    for name, message in raw_messages(bag):
        if topic := known.get(name):
            decoded = typestore().deserialize_cdr(message.data, topic.message_type)
            found[topic] += messages.read(topic.record, [decoded])
    return found


def analyse(bag):
    run = open_run(bag)
    found = defaultdict(list)
    for _, results in Pipeline(Configuration(), run.run_info).run(run.slices()):
        for topic, record in results:
            found[topic].append(record)
    return found


def assert_whole(blocks):
    assert blocks[0].first_index == 0
    assert all(after.first_index == before.end_index for before, after in pairwise(blocks))


def assert_same_results(one, other, until_s):
    """The same beats, states and alerts. A live graph never learns of the end, so stop short."""
    compared = {
        topics.BEATS: lambda beat: beat.trusted,
        topics.DRIVER_STATE: lambda state: state.state,
        topics.ALERTS: lambda alert: (alert.kind, alert.level, alert.episode_id),
    }
    for topic, essence in compared.items():
        ours, theirs = ([r for r in side[topic] if r.time_s < until_s] for side in (one, other))
        assert [r.time_s for r in ours] == pytest.approx(
            [r.time_s for r in theirs], abs=1e-4, rel=0
        )
        assert list(map(essence, ours)) == list(map(essence, theirs)), topic


def rounds(records):
    """The records of a looped replay, split where their stamps start again."""
    starts = [n + 1 for n, (a, b) in enumerate(pairwise(records)) if b.time_s <= a.time_s]
    return [records[a:b] for a, b in pairwise([0, *starts, len(records)])]


def assert_compacted(bag):
    """Chunked, compressed and indexed, with every message that the metadata counts."""
    (path,) = bag.glob("*.mcap")

    def summary():
        with path.open("rb") as file:
            found = make_reader(file).get_summary()
        return found and found.chunk_indexes and found

    chunks = wait_for(summary, "the bag to be compacted").chunk_indexes
    assert all(chunk.compression == "zstd" and chunk.message_index_offsets for chunk in chunks)
    metadata = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    with path.open("rb") as file:
        assert sum(1 for _ in make_reader(file).iter_messages()) == metadata["message_count"]
