"""Which of a bag's topics are used, and on which clock."""

from dataclasses import replace

import numpy as np
import pytest

from bag_making import (
    START_S,
    as_messages,
    assert_holds,
    our_writer,
    renamed,
    write_mcap,
    write_sqlite,
)
from cars import car, car_messages
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import Event, EventKind, Kss, RunInfo
from ecg_common.slicing import shifted
from ecg_recording.bags.contents import inspect_bag
from ecg_recording.bags.definitions import serialize
from ecg_recording.bags.writer import Message, serialized
from run_reading import read, records, series, warned, waveform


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


def test_a_replay_plays_the_topic_that_is_named_and_retimes_what_needs_it(tmp_path):
    sent = car_messages(car(duration_s=8, gnss_clock_error_s=18))
    path = write_mcap(tmp_path / "a.mcap", sent)
    assert inspect_bag(path).retimed_inputs == "fix vel"
    path = write_mcap(tmp_path / "b.mcap", renamed(sent, "/vel", "/cmd_vel"))
    assert "/cmd_vel" not in inspect_bag(path, {"vel": "/elsewhere"}).inputs
    assert inspect_bag(path, {"vel": "/cmd_vel"}).inputs["/cmd_vel"] is topics.VEL


def test_a_replay_says_that_it_cant_play_a_type_that_isnt_installed(data):
    warnings = inspect_bag(data / "cases" / "custom_types_bag").warnings
    assert ["isn't installed" in text for text in warnings] == [True, True]


def test_what_a_replay_needs_to_know(messages, tmp_path):
    folder = our_writer(tmp_path / "bag", renamed(messages, "/fix", "/gps/fix"))
    contents = inspect_bag(tmp_path)
    assert (contents.storage_id, contents.play_path) == ("mcap", folder)
    assert contents.inputs["/gps/fix"] is topics.FIX
    (folder / "metadata.yaml").unlink()
    assert inspect_bag(folder).play_path == folder / "bag_0.mcap"
