"""`wheelbeat run` beside drivers that differ from our simulator's, in real time."""

import time

import numpy as np

from cars import CAR_ARGUMENTS, FIELD_CAR, analysed, assert_recorded_whole, car
from ecg_common import topics
from ecg_common.records import CameraDrowsiness, Context, EcgBlock, ImpedanceBlock
from ecg_recording.runs import open_run
from recorded import bags_in
from support import WHEELBEAT, wait_for


def without_flags(kind, time_s):
    return kind(
        time_s,
        samples=np.zeros(25),
        flags=np.empty(0, np.uint8),
        sample_period_s=0.004,
        nominal_rate_hz=250.0,
    )


def test_no_driver_can_stall_the_graph_and_the_bag_holds_them_all(start, port, probe, tmp_path):
    from live_cars import car_on_the_road

    named = CAR_ARGUMENTS | {"lane_offset_topic": "/lanes"}
    options = [f"--{name.replace('_', '-')}={topic}" for name, topic in named.items()]
    options += ["--record", tmp_path / "runs", "--set", "publish_impedance=false"]
    contexts, states = probe.collect(topics.DRIVING_CONTEXT), probe.collect(topics.DRIVER_STATE)
    graph = start(*WHEELBEAT, "run", "--port", port, *options)
    blocks = {topics.IMPEDANCE_RAW: ImpedanceBlock, topics.ECG_SEAT_RAW: EcgBlock}
    for topic in (topics.CAMERA_DROWSINESS, *blocks):
        probe.wait_for_subscribers(topic, 2)

    with car_on_the_road(probe, car(duration_s=18, **FIELD_CAR), subscribers=2) as (start_s, sent):
        wait_for(lambda: states and states[-1].time_s > start_s, "a state")
        probe.publish(topics.CAMERA_DROWSINESS, CameraDrowsiness(time.time() + 300, 1.0))
        for topic, kind in blocks.items():
            probe.publish(topic, without_flags(kind, time.time() - 0.1))
        wait_for(lambda: states[-1].time_s > start_s + 19, "the drive to end")
    wait_for(lambda: "/lanes: nobody publishes it" in graph.output, "word of the silent topic")
    assert graph.interrupt() == 0

    assert states[-1].time_s < time.time()
    seconds = {round(each.time_s - start_s): each.context for each in contexts}
    assert (seconds[6], seconds[15]) == (Context.IDLE, Context.STRAIGHT)
    said = [
        *(f"/car/{sensor}: its stamps are" for sensor in ("fix", "vel", "imu")),
        "/driver/camera_drowsiness: dropped a message",
        "/lanes: ",
    ]
    log = [line for line in graph.output.splitlines() if line.startswith("[WARN]")]
    assert [sum(words in line for line in log) for words in said] == [1] * len(said)

    (bag,) = bags_in(tmp_path / "runs")
    assert_recorded_whole(bag, sent)
    assert open_run(bag).topics >= blocks.keys()
    recorded = analysed(bag, start_s)
    assert (recorded.seconds[6].context, recorded.seconds[15].context) == (seconds[6], seconds[15])
    assert [len(recorded.said(words)) for words in said] == [1] * len(said)
