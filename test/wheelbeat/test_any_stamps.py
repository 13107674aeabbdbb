"""Whatever one input's stamps are, work and memory stay bounded and the others are unharmed."""

import struct
import tracemalloc
from collections import defaultdict

import numpy as np
import pytest

from bag_making import START_S, as_messages, drive_items, write_mcap
from ecg_common import messages, topics
from ecg_common.records import CameraDrowsiness, TurnRates, TurnSignals
from ecg_common.slicing import joined
from ecg_common.streams.jumps import MAX_BACKLOG_S
from ecg_common.topics import CAR_SENSORS
from ecg_recording.runs import open_run
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.configuration import Configuration

DURATION_S = 24
SEEDS = range(32)
INPUTS = (topics.ECG_RAW, topics.IMPEDANCE_RAW, topics.CAMERA_DROWSINESS, *CAR_SENSORS)
# The results that are compared, each with the inputs that it comes of.
SOURCES = {
    topics.BEATS: {topics.ECG_RAW},
    topics.HEART_RATE: {topics.ECG_RAW},
    topics.BREATHS: {topics.ECG_RAW, topics.IMPEDANCE_RAW},
    topics.DRIVING_CONTEXT: {topics.FIX, topics.VEL, topics.IMU, topics.GYRO},
}


def spoiled(stamps_s, random):
    """An offset of any size, a drift, a step and wild stamps, each of them or not."""

    def any_size(count=None):
        return random.choice([-1, 1], count) * 10 ** random.uniform(-0.5, 9.3, count)

    has_offset, has_drift, has_step, has_wild = random.random(4) < 0.55
    elapsed_s = stamps_s - START_S
    stamps_s = stamps_s + has_offset * any_size()
    stamps_s += has_drift * random.choice([-1, 1]) * 10 ** random.uniform(-5, 3) * elapsed_s
    stamps_s += has_step * any_size() * (elapsed_s > random.uniform(0, DURATION_S))
    wild = random.random(len(stamps_s)) < has_wild * random.choice([0.01, 0.1, 1.0])
    return np.clip(stamps_s + wild * any_size(len(stamps_s)), -(2.0**31) + 1, 2.0**31 - 1)


def with_spoiled_stamps(sent, topic, random):
    stamp = struct.Struct("<4siI")  # every message begins with its encoding and its stamp
    places = [place for place, message in enumerate(sent) if message.name == f"/driver/{topic}"]
    heads = [stamp.unpack_from(sent[place].data) for place in places]
    stamps_s = spoiled(np.array([sec + nanosec / 1e9 for _, sec, nanosec in heads]), random)
    sent = list(sent)
    for place, (encoding, *_), stamp_s in zip(places, heads, stamps_s, strict=True):
        head = stamp.pack(encoding, *messages.stamp_fields(stamp_s).values())
        sent[place] = sent[place]._replace(data=head + sent[place].data[stamp.size :])
    return sent


def analysed(path):
    """The records of every topic, and the most memory that was in use."""
    configuration = Configuration()
    configuration.set("detector", "histogram")
    found = defaultdict(list)
    tracemalloc.start()
    try:
        for inputs, results in Pipeline(configuration).run(open_run(path).slices()):
            for topic, record in inputs + results:
                found[topic].append(record)
        return found, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def times(records):
    return np.hstack([getattr(record, "times_s", record.time_s) for record in records]) - START_S


def within_the_drive(records):
    """Without the ends, since any input may make a stage start or stop a second sooner."""
    inside = (record for record in records if 2 < record.time_s - START_S < DURATION_S - 2)
    return [repr(getattr(record, "context", record)) for record in inside]


@pytest.fixture(scope="module")
def sent():
    rates = {"gnss_rate_hz": 2, "imu_rate_hz": 20, "steering_rate_hz": 5, "lane_offset_rate_hz": 5}
    items = drive_items(DURATION_S, sample_rate_hz=125, **rates)
    camera = [CameraDrowsiness(START_S + second, 0.1) for second in range(1, DURATION_S)]
    imu = dict(joined(item for item in items if item[0] is topics.IMU))[topics.IMU]
    items += [
        (topics.GYRO, TurnRates(imu.time_s, imu.times_s, imu.gyro)),
        (topics.TURN_SIGNAL, TurnSignals(imu.time_s, imu.times_s[::4], 0 * imu.times_s[::4])),
    ]
    return as_messages(items + [(topics.CAMERA_DROWSINESS, record) for record in camera])


@pytest.fixture(scope="module")
def sound(sent, tmp_path_factory):
    path = write_mcap(tmp_path_factory.mktemp("sound") / "a.mcap", sent)
    analysed(path)  # so that what is loaded once doesn't count
    return analysed(path)


@pytest.mark.parametrize("seed", SEEDS)
def test_one_input_with_any_stamps(seed, sent, sound, tmp_path):
    faulty, random = INPUTS[seed % len(INPUTS)], np.random.default_rng(seed)
    path = write_mcap(tmp_path / "a.mcap", with_spoiled_stamps(sent, faulty, random))
    (found, peak_bytes), (expected, usual_bytes) = analysed(path), sound

    assert peak_bytes < 1.5 * usual_bytes
    for topic in filter(found.get, (*INPUTS, *topics.RESULTS)):
        # Stamps that start a little behind and catch up can't be told from a backlog.
        assert times(found[topic]).min() >= -MAX_BACKLOG_S, topic
        assert times(found[topic]).max() < DURATION_S + 3, topic
    for topic in (each for each in topics.RESULTS if each.rate_hz == 1 and found.get(each)):
        assert (np.diff([r.time_s for r in found[topic]]) > 0).all(), topic  # so work is bounded
    assert len(found[topics.DRIVER_STATE]) > DURATION_S - 4

    for topic in set(INPUTS) - {faulty}:
        np.testing.assert_array_equal(times(found[topic]), times(expected[topic]))
    for topic, sources in SOURCES.items():
        if faulty not in sources:
            assert within_the_drive(found[topic]) == within_the_drive(expected[topic]), topic
