"""A patient's ECG and impedance through a pseudo-terminal and every node, each its own process."""

import csv
import subprocess

import numpy as np
import pytest
import wfdb
from wfdb.processing import xqrs_detect

from ecg_common import topics
from recorded import assert_whole, bags_in, read_bag
from support import WHEELBEAT, wait_for
from wheelbeat.graph import STAGES

DURATION_S, RATE_HZ = 60, 125


def column(path, name):
    with path.open() as file:
        return np.array([float(row[name]) for row in csv.DictReader(file) if row[name]])


@pytest.mark.slow
def test_a_real_recording_goes_through_the_whole_graph(data, tmp_path, probe, start_node):
    record, port = data / "bidmc" / "bidmc01", tmp_path / "board"
    health, live_beats = probe.collect_health(), probe.collect(topics.BEATS)
    nodes = [start_node(name) for name in STAGES]
    nodes.append(start_node("recorder", record=tmp_path / "runs", record_with="wheelbeat"))
    wait_for(lambda: {*STAGES, "recorder"} <= health.keys(), "the nodes")
    simulator = start_node(
        "simulator", board_link=port, recording=f"{record}.hea", duration_s=DURATION_S
    )
    nodes.append(start_node("board", port=port))
    assert simulator.wait(200) == 0
    states = probe.collect(topics.DRIVER_STATE)
    wait_for(lambda: states and states[-1].time_s > live_beats[-1].time_s + 1, "the last results")
    assert [node.interrupt() for node in nodes] == [0] * len(nodes)
    assert not any("Traceback" in node.output for node in nodes)

    (bag,) = bags_in(tmp_path / "runs")
    found = read_bag(bag)
    ecg, breathing = wfdb.rdrecord(record, sampto=DURATION_S * RATE_HZ).p_signal.T
    for topic, sent in ((topics.ECG_RAW, ecg), (topics.IMPEDANCE_RAW, breathing)):
        assert_whole(found[topic])
        received = np.concatenate([block.samples for block in found[topic]])
        assert len(received) == len(sent)
        assert np.corrcoef(received, sent)[0, 1] > 0.9999

    start_s = found[topics.ECG_RAW][0].time_s
    true_bpm = 60 * RATE_HZ / np.median(np.diff(xqrs_detect(ecg, RATE_HZ, verbose=False)))
    rates = [rate.heart_rate_bpm for rate in found[topics.HEART_RATE]]
    assert np.median(rates[10:55]) == pytest.approx(true_bpm, abs=1.5)
    who, marks_s = np.loadtxt(f"{record}_breaths.csv", delimiter=",", skiprows=1, unpack=True)
    late = next(tick for tick in found[topics.VENTILATION] if tick.time_s - start_s > 55)
    ages_s = late.time_s - start_s - marks_s[who == 1]
    true_per_min = -60 / np.diff(ages_s[(ages_s > 0) & (ages_s < 32)]).mean()
    assert late.breaths_per_min == pytest.approx(true_per_min, abs=1)

    subprocess.run([*WHEELBEAT, "analyze", bag, "--out", tmp_path, "--no-report"], check=True)
    offline_s = column(tmp_path / bag.name / "beats.csv", "time_s")
    live_s = np.array([beat.time_s for beat in live_beats])
    assert len(live_s) <= len(offline_s) <= len(live_s) + 1  # offline knows that the data has ended
    assert np.diff(offline_s[: len(live_s)]) == pytest.approx(np.diff(live_s), abs=2e-3)
    assert offline_s[0] == pytest.approx(live_s[0] - start_s, abs=0.2)
