"""A made-up drive with the message types that came with the camera, which every release must read.

It has 40 s of eye opening, with a closure from 35.2 s to 38.6 s, and a left turn signal for 3 s.
"""

from pathlib import Path

from mcap.reader import make_reader
from rosbags.typesys import get_types_from_msg

import wheelbeat
from ecg_common import topics
from ecg_recording.bags.definitions import typestore
from ecg_recording.runs import open_run

BAG = Path(__file__).parents[1] / "formats" / "v2" / "bag"


def test_no_recorded_message_has_changed_its_fields_or_constants():
    with (BAG / "bag_0.mcap").open("rb") as file:
        schemas = make_reader(file).get_summary().schemas.values()
    names = {schema.name.rpartition("/")[2] for schema in schemas}
    assert names >= {"Blink", "EyeOpening", "Eyes", "JournalEntry", "TurnSignal", "Verdict"}
    for schema in schemas:
        for name, stored in get_types_from_msg(schema.data.decode(), schema.name).items():
            constants, fields = typestore().fielddefs[name]
            assert fields == stored[1], name
            assert set(stored[0]) <= set(constants), name


def test_every_input_is_read():
    items = [item for part in open_run(BAG).slices() for item in part]
    assert sum(topic is topics.EYE_OPENING for topic, _ in items) == 40 * 15
    signals = [record for topic, record in items if topic is topics.TURN_SIGNAL]
    assert sum(series.direction.sum() for series in signals) == 3 * 2


def test_the_closure_alerts():
    assert wheelbeat.analyze(BAG).alerts["level"].tolist() == [2, 3]
