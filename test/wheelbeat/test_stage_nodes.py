"""The stages' nodes on their own: bad parameters, and input as a fast, looped replay gives it."""

from collections import defaultdict

import pytest

from ecg_common import topics
from ecg_common.records import RunInfo
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario
from recorded import QUICK, assert_same_results, rounds
from support import wait_for
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.configuration import Configuration
from wheelbeat.graph import STAGES

START_S = 1_700_000_000.25
MAX_LEAD_S = 30


def test_a_bad_parameter_stops_a_node_with_one_line(start_node):
    node = start_node("monitor", baseline_skip_s=-5)
    assert node.wait() == 2
    assert node.output == "monitor: baseline_skip_s must be a number from 0 to 3600, not -5\n"


@pytest.fixture
def configuration():
    configuration = Configuration()
    for name, value in QUICK.items():
        configuration.set(name, value)
    return configuration


def test_both_rounds_of_a_fast_looped_replay_equal_the_analysis(configuration, probe, start_node):
    knobs = {name: value for name, value in QUICK.items() if name in Scenario.specs()}
    drive = Drive(Scenario(imu_rate_hz=25, **knobs), start_s=START_S)
    slices = [part.items for part in drive.slices(QUICK["duration_s"], slice_s=1)]
    offline = defaultdict(list)
    for _, results in Pipeline(configuration).run(slices):
        for topic, record in results:
            offline[topic].append(record)
    assert offline[topics.ALERTS]

    for name in STAGES:
        start_node(name, replaying=True, **configuration.values(name))
    live = {t: probe.collect(t) for t in (topics.BEATS, topics.DRIVER_STATE, topics.ALERTS)}
    health = probe.collect_health()
    wait_for(lambda: set(STAGES) <= health.keys(), "the nodes")
    for topic, _ in slices[0]:
        probe.wait_for_subscribers(topic)
    # Without it the monitor waits for seconds, and the other nodes take that for a silence.
    probe.publish(topics.RUN_INFO, RunInfo(START_S, "monitor", "1", "{}"))
    states = live[topics.DRIVER_STATE]
    for sent_s, items in enumerate(slices * 2):
        # A state comes for each second of input. Further ahead, the queues would overflow.
        wait_for(lambda sent_s=sent_s: sent_s < len(states) + MAX_LEAD_S, "the nodes to keep up")
        probe.publish_all(items)

    until_s = START_S + QUICK["duration_s"] - 6
    wait_for(lambda: len(rounds(states)) == 2 and states[-1].time_s > until_s + 1, "two rounds")
    for number in (0, 1):
        one_round = {topic: rounds(records)[number] for topic, records in live.items()}
        assert_same_results(one_round, offline, until_s)
