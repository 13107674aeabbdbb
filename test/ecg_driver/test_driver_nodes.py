"""The board's and the receiver's nodes, each as its own process."""

import signal

import numpy as np
import pytest

from boards import Schedule, nmea_epoch, numbered
from ecg_common.records import Form, Site
from ecg_common.topics import ECG_RAW, FIX, IMPEDANCE_RAW, VEL
from support import wait_for


def wait_for_health(health, node, words):
    wait_for(lambda: node in health and words in health[node].message, f"{node}: {words}")
    return {pair.key: pair.value for pair in health[node].values}


def test_a_board_that_is_plugged_in_late_and_a_host_that_stalls(terminal, start_node, probe):
    blocks, health = probe.collect(ECG_RAW), probe.collect_health()
    terminal.unplug()
    node = start_node("board", port=terminal.path)
    wait_for_health(health, "board", "there is no port")
    terminal.plug()
    wait_for_health(health, "board", "listening")

    with terminal.playing(Schedule("protocentral", 120).writes()):
        wait_for(lambda: len(blocks) > 30, "blocks")
        node.signal(signal.SIGSTOP)
        stopped_s = probe.now_s()
        wait_for(lambda: probe.now_s() > stopped_s + 1.5, "the stall to last")
        node.signal(signal.SIGCONT)
        wait_for(lambda: blocks[-1].time_s > stopped_s + 3, "blocks after the stall")
        figures = wait_for_health(health, "board", "ADS1292R")
    assert node.interrupt() == 0
    samples = np.concatenate([block.samples for block in blocks])
    np.testing.assert_array_equal(samples, numbered(len(samples)))
    assert (blocks[-1].end_index, blocks[-1].site) == (len(samples), Site.WHEEL_WHEEL)
    assert float(figures["measured_rate_hz"]) == pytest.approx(125, rel=0.02)
    assert (figures["lost_frames"], figures["ecg contact"]) == ("0", "1")
    assert node.output.count("there is no port") == 1
    assert "Traceback" not in node.output


def test_a_second_board_gives_impedance(terminal, start_node, probe):
    ecg, impedance = probe.collect(ECG_RAW), probe.collect(IMPEDANCE_RAW)
    start_node("impedance_board", port=terminal.path, impedance_only=True, carrier_hz=62500)
    with terminal.playing([(step / 25, b"600,%d\r\n" % (step % 99)) for step in range(3000)]):
        wait_for(lambda: len(impedance) > 5, "impedance")
    block = impedance[-1]
    assert (block.form, block.carrier_hz, ecg) == (Form.LEVEL_VARIATION, 62500, [])
    assert block.nominal_rate_hz == pytest.approx(25, rel=0.05)
    assert (set(block.samples), len(block.second)) == ({600}, len(block.samples))


def test_a_receiver_that_gets_its_fix_at_another_baud_rate(terminal, start_node, probe):
    fixes, velocities, health = probe.collect(FIX), probe.collect(VEL), probe.collect_health()
    node = start_node("gnss", gnss_port=terminal.path)
    seconds = np.arange(0, 120, 0.2)
    with terminal.playing([(s, nmea_epoch(s, fix=False)) for s in seconds], baud=115200):
        wait_for_health(health, "gnss", "no fix")
        wait_for(lambda: len(fixes) > 10, "fixes with no position")
        assert node.output.count("no fix") == 1
    assert np.isnan([fix.latitude for fix in fixes]).all()
    assert not velocities
    with terminal.playing([(s, nmea_epoch(200 + s)) for s in seconds], baud=115200):
        figures = wait_for_health(health, "gnss", "fix from")
        wait_for(lambda: velocities and fixes[-1].latitude[0] == 48.125, "position and velocity")
    assert (figures["fix"], figures["baud"]) == ("1", "115200")
    assert velocities[-1].course_deg[0] == pytest.approx(45)
    assert probe.now_s() - 60 < fixes[-1].time_s < probe.now_s()


def test_no_port_is_refused_in_one_line(start_node):
    node = start_node("board")
    assert node.wait() == 2
    assert "port must name" in node.output
