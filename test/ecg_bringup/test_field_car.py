"""A car with other people's clocks and types, under the real `ros2 launch` and `ros2 bag`."""

import pytest

from cars import (
    CAR_ARGUMENTS,
    FIELD_CAR,
    Outcome,
    analysed,
    assert_recorded_whole,
    assert_same_manoeuvres,
    car,
    true_manoeuvres,
)
from ecg_common import topics
from ecg_common.records import State
from launching import assert_ended_cleanly, launch_command, needs
from recorded import QUICK, bags_in
from support import wait_for
from wheelbeat.configuration import Configuration

pytestmark = needs("launch_ros", "ros2bag")
CORRECTED = [f"/{sensor}: its stamps are" for sensor in ("fix", "vel", "imu")]


def outcome_of(contexts, start_s):
    outcome = Outcome()
    for record in contexts:
        outcome.add(topics.DRIVING_CONTEXT, record, start_s)
    return outcome


def assert_each_logged_once(launched):
    log = [line for line in launched.output.splitlines() if "[WARN]" in line]
    assert [sum(words in line for line in log) for words in CORRECTED] == [1, 1, 1]


@pytest.mark.timeout(900)
def test_it_gets_a_verdict_a_whole_bag_and_the_same_again_in_a_replay(start, port, probe, tmp_path):
    from live_cars import car_on_the_road

    configuration = Configuration()
    for name, value in (QUICK | {"sound": False}).items():
        configuration.set(name, value)
    (tmp_path / "quick.yaml").write_text(configuration.to_yaml())
    contexts, states = probe.collect(topics.DRIVING_CONTEXT), probe.collect(topics.DRIVER_STATE)
    arguments = {"params_file": tmp_path / "quick.yaml", "record": tmp_path / "runs"}
    vehicle = start(*launch_command("vehicle", port=port, **arguments, **CAR_ARGUMENTS))
    settings = car(**FIELD_CAR)
    with car_on_the_road(probe, settings, subscribers=2) as (start_s, sent):
        wait_for(lambda: states and states[-1].time_s > start_s + 91, "the drive to end", 200)
    assert_ended_cleanly(vehicle, vehicle.interrupt())
    assert State.AWAKE in {each.state for each in states}
    live = outcome_of(contexts, start_s).manoeuvres()
    assert_same_manoeuvres(live, true_manoeuvres())
    assert_each_logged_once(vehicle)

    (bag,) = bags_in(tmp_path / "runs")
    assert_recorded_whole(bag, sent)
    assert_same_manoeuvres(analysed(bag, start_s).manoeuvres(), live, within_s=0.3)

    contexts.clear()
    replay = start(*launch_command("replay", bag=bag, rate=3))
    assert_ended_cleanly(replay, replay.wait(300))
    assert_same_manoeuvres(outcome_of(contexts, start_s).manoeuvres(), live, within_s=0.3)
    assert_each_logged_once(replay)
