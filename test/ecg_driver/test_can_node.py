"""The CAN node, on a real pseudo-terminal that speaks slcan."""

import cantools
import numpy as np
import pytest

from can_adapters import (
    TOYOTA_SIGNALS,
    commands_to,
    publishers_decoding,
    slcan_writes,
    toyota_frames,
    wait_until_opened,
)
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_driver.can.bus import BusLink
from ecg_driver.can.settings import CanSettings
from ecg_simulator.simulation.scenario import SIMULATED_DBC
from support import wait_for

PLAYED_S = 6.0


def is_subsequence(values, reference, tolerance):
    """Thinning chooses by arrival, so a reading is matched by its order and not by its time."""
    remaining = iter(reference)
    return all(any(abs(value - each) < tolerance for each in remaining) for value in values)


def test_a_real_cars_bus_is_decoded_and_no_frame_is_sent(data, terminals, probe, start_node):
    adapter = terminals("can")
    steering, speeds = probe.collect(topics.STEERING), probe.collect(topics.VEL)
    dbc = data / "can" / "toyota.dbc"
    node = start_node("can", can=adapter.path, dbc=dbc, can_signals=TOYOTA_SIGNALS)
    writes = [write for write in slcan_writes(toyota_frames(data)) if write[0] < PLAYED_S]
    commands = wait_until_opened(adapter)
    began_s = adapter.play(writes)
    wait_for(lambda: steering and steering[-1].time_s > began_s + PLAYED_S - 1, "the steering")
    wait_for(lambda: speeds and speeds[-1].time_s > began_s + PLAYED_S - 1, "the speed")
    assert node.interrupt() == 0

    times_s, true_steering, _ = publishers_decoding(data)
    played = times_s < PLAYED_S + 0.1
    angles = np.concatenate([each.angle_deg for each in steering])
    assert 20 * PLAYED_S < len(angles) < 52 * PLAYED_S
    assert is_subsequence(angles, true_steering[played], 0.1)
    # On a bump one wheel departs from the publishers' speed, so the library decodes that wheel.
    wheels = cantools.database.load_file(dbc, strict=False).get_message_by_name("WHEEL_SPEEDS")
    sent = [frame for frame in toyota_frames(data) if frame.arbitration_id == wheels.frame_id]
    true_speed = [wheels.decode(frame.data)["WHEEL_SPEED_RL"] / 3.6 for frame in sent]
    assert is_subsequence([each.speed_mps[0] for each in speeds], true_speed, 1e-6)
    # Close, set the bit rate, and listen without acknowledging. A frame would start with t or T.
    assert set(commands + commands_to(adapter)) == {b"C", b"S6", b"L"}


def test_it_waits_for_its_adapter_and_comes_back_after_a_replug(terminals, probe, start_node):
    adapter = terminals("can")
    adapter.unplug()
    health, steering = probe.collect_health(), probe.collect(topics.STEERING)
    start_node("can", can=f"slcan:{adapter.path}", dbc=SIMULATED_DBC)
    for angle_deg, line in ((12.3, b"t02527B00\r"), (-12.3, b"t025285FF\r")):
        wait_for(lambda: "can" in health and "plug" in health["can"].message, "the fault")
        wait_until_opened(adapter.plug())
        with adapter.playing([(n / 50, b"t02\xff\r" + line) for n in range(5000)]):
            wait_for(
                lambda angle_deg=angle_deg: (
                    steering and np.isclose(steering[-1].angle_deg, angle_deg)
                ),
                "the angle between the garbled frames",
            )
            wait_for(lambda: "plug" not in health["can"].message, "the fault to clear")
        adapter.unplug()
    figures = {pair.key: pair.value for pair in health["can"].values}
    assert figures["reconnects"] == "1"


def test_a_topic_of_another_type_is_explained(probe, start_node):
    probe.advertise(topics.STEERING)
    health = probe.collect_health()
    start_node("can", can_topic="steering", dbc=SIMULATED_DBC)
    probe.publish(topics.STEERING, topics.STEERING.series(np.ones(1), [np.ones(1)]))
    words = "steering is a ecg_msgs/msg/Steering: name a can_msgs/Frame"
    wait_for(lambda: "can" in health and health["can"].message == words, "the explanation")


def test_an_adapter_that_would_acknowledge_frames_needs_leave():
    with pytest.raises(UserError, match="listen_only=false"):
        BusLink(CanSettings(can="ixxat:0", dbc=str(SIMULATED_DBC)), print)
    assert (
        BusLink(
            CanSettings(can="ixxat:0", dbc=str(SIMULATED_DBC), can_options="listen_only=false"),
            print,
        ).fault
        == ""
    )
