"""A simulated drive, recorded in format version 1, which every release must read whole."""

from collections import Counter
from pathlib import Path

import pytest
from mcap.reader import make_reader
from rosbags.typesys import get_types_from_msg

from ecg_common import topics
from ecg_common.records import EventKind
from ecg_recording.bags.definitions import typestore
from ecg_recording.runs import open_run
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.configuration import Configuration

BAG = Path(__file__).parents[1] / "formats" / "v1" / "bag"


def stored_messages():
    with (BAG / "bag_0.mcap").open("rb") as file:
        return list(make_reader(file).iter_messages())


def test_no_recorded_message_has_changed_its_fields_or_constants():
    texts = {schema.name: schema.data.decode() for schema, _, _ in stored_messages()}
    assert len(texts) == 20
    for text_name, text in texts.items():
        for name, (constants, fields) in get_types_from_msg(text, text_name).items():
            constants_now, fields_now = typestore().fielddefs[name]
            assert fields_now == fields, name
            assert set(constants) <= set(constants_now), name


def test_every_input_is_read():
    run = open_run(BAG)
    items = [item for part in run.slices() for item in part]

    def records(wanted):
        return [record for topic, record in items if topic is wanted]

    assert not run.warnings
    assert {topic.name for topic in run.topics} == {
        *("ecg/raw", "impedance/raw", "beat_times", "fix", "vel", "imu"),
        *("kss", "camera_drowsiness", "events", "run_info"),
    }
    assert sum(len(block.samples) for block in records(topics.ECG_RAW)) == 68 * 250
    assert sum(len(block.samples) for block in records(topics.IMPEDANCE_RAW)) == 68 * 25
    for topic, count in {topics.FIX: 68, topics.VEL: 68, topics.IMU: 680}.items():
        assert sum(len(series.times_s) for series in records(topic)) == count
    assert [kss.rating for kss in records(topics.KSS)] == [3, 8]
    assert [(e.kind, e.text) for e in records(topics.EVENTS)] == [(EventKind.NOTE, "Kurve früh")]


def test_its_own_settings_and_model_give_the_recorded_beats_and_an_alert():
    run = open_run(BAG)
    recorded = Counter(channel.topic for _, channel, _ in stored_messages())
    pipeline = Pipeline(Configuration(), run.run_info)
    found = Counter(topic for _, results in pipeline.run(run.slices()) for topic, _ in results)
    assert found[topics.BEATS] == pytest.approx(recorded["/driver/beats"], abs=1)
    assert found[topics.ALERTS]  # only the bag's short windows can alert within a minute
