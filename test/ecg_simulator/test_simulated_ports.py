"""The simulator on its pseudo-terminals, read as a driver reads it."""

import csv
import os
import re
import threading
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest
import serial

from ecg_common.errors import UserError
from ecg_common.topics import ECG_RAW, IMPEDANCE_RAW, IMU
from ecg_driver.formats.registry import make_decoders
from ecg_simulator.playback.player import Player
from ecg_simulator.playback.settings import SimulatorSettings
from ecg_simulator.playback.sources import open_source
from ecg_simulator.playback.terminal import MAX_BACKLOG_BYTES, Terminal
from ecg_simulator.simulation.board import SimulatedBoard
from support import WHEELBEAT, wait_for


def read_to_the_end(port):
    data = b""
    try:
        while True:
            data += port.read(max(port.in_waiting, 1))
    except OSError:  # the simulator has gone
        return data


def decode(data, protocol="wheelbeat"):
    return make_decoders()[protocol].feed(data)


def wire(settings, duration_s):
    """What the source holds, and the frames that its board sends."""
    source = open_source(settings)
    board = SimulatedBoard(source.encoder, source.examples())
    source.begin(1.7e9)
    parts = [source.until(elapsed_s) for elapsed_s in np.linspace(0, duration_s, 38)[1:]]
    return source, parts, decode(b"".join(board.encode(p.items) for p in parts), settings.protocol)


@contextmanager
def playing(settings):
    stop = threading.Event()
    with closing(Player(settings)) as player:
        thread = threading.Thread(target=player.play, args=[stop.is_set])
        thread.start()
        try:
            yield player, thread
        finally:
            stop.set()
            thread.join()


@pytest.mark.parametrize(
    ("protocol", "rate_hz"),
    [("wheelbeat", 500), ("text", 500), ("protocentral", 125), ("olimex", 250)],
)
def test_each_protocol_carries_the_signals(protocol, rate_hz):
    _, parts, frames = wire(SimulatorSettings(protocol=protocol), 10)
    assert len(frames) == 10 * rate_hz
    for name, topic in (("ecg", ECG_RAW), ("impedance", IMPEDANCE_RAW))[: 1 + (rate_hz != 250)]:
        sent = [frame.values[frame.layout.channels.index(name)] for frame in frames]
        made = np.concatenate([part[topic].samples for part in parts])
        late = 80 if (protocol, name) == ("protocentral", "ecg") else 0  # by its sketch's filter
        assert np.corrcoef(sent[late:], made[: len(made) - late])[0, 1] > 0.999


@pytest.mark.parametrize("protocol", ["wheelbeat", "text"])
@pytest.mark.parametrize("form", ["i_q", "level_variation"])
def test_two_channel_impedance_reaches_the_wire(protocol, form):
    settings = SimulatorSettings(protocol=protocol, impedance_form=form, seat_lead=True)
    _, parts, frames = wire(settings, 10)
    names = ("ecg", "ecg_seat", *(f"impedance_{half}" for half in form.split("_")))
    assert frames[0].layout.channels == names
    made = np.concatenate([part[IMPEDANCE_RAW].second for part in parts])
    assert np.corrcoef([frame.values[-1] for frame in frames], made)[0, 1] > 0.999


def test_a_recording_is_played_sample_for_sample_at_its_own_rate(data):
    import wfdb

    record = data / "bidmc" / "bidmc09"
    settings = SimulatorSettings(protocol="wheelbeat", recording=f"{record}.hea")
    source, parts, frames = wire(settings, 60)
    truth = wfdb.rdrecord(str(record)).p_signal
    assert source.encoder.rate_hz == 125
    assert np.ceil(source.length_s * 125) == len(truth)
    sent = np.array([frame.values for frame in frames])
    for channel in (0, 1):
        assert np.corrcoef(sent[:, channel], truth[:7500, channel])[0, 1] > 0.99999
    assert any(part.truth.spans for part in parts)  # the simulated car drives along
    assert not any(part.truth.beats for part in parts)


def test_a_recording_keeps_its_gaps_and_its_own_car(tmp_path):
    times_s = np.r_[0:4:0.01, 6:10:0.01]
    rows = "".join(f"{t:.2f},{np.sin(t):.4f},0.25\n" for t in times_s)
    (tmp_path / "run.csv").write_text("time_s,ecg,gyro_z\n" + rows)
    settings = SimulatorSettings(protocol="wheelbeat", recording=str(tmp_path / "run.csv"))
    _, parts, frames = wire(settings, 10)
    missing = np.flatnonzero(np.isnan([frame.values[0] for frame in frames]))
    assert (missing[0], missing[-1], len(frames)) == (400, 599, 1000)
    yaw_rates = [dict(part.items)[IMU].gyro[:, 2] for part in parts if IMU in dict(part.items)]
    assert np.concatenate(yaw_rates).tolist() == [0.25] * 800


def test_the_node_waits_for_its_reader_loses_nothing_and_ends(start_node, probe, tmp_path):
    imu, health = probe.collect(IMU), probe.collect_health()
    board, gnss, truth = tmp_path / "board", tmp_path / "gnss", tmp_path / "truth"
    node = start_node("simulator", board_link=board, gnss_link=gnss, truth_dir=truth, duration_s=3)
    wait_for(lambda: "simulator" in health, "the simulator's diagnostics")
    assert "waiting" in health["simulator"].message
    with serial.Serial(str(gnss)) as receiver, serial.Serial(str(board)) as port:
        sentences = [receiver.readline() for _ in range(60)]
        frames = decode(read_to_the_end(port))
    assert node.wait() == 0
    assert [frame.counter for frame in frames] == list(range(1500))
    assert sum(line.startswith(b"$GNRMC") for line in sentences) == 30
    assert not board.is_symlink()

    wait_for(lambda: sum(len(record.times_s) for record in imu) == 300, "every IMU reading")
    ecg = np.array([frame.values[0] for frame in frames])
    with (truth / "beats.csv").open() as file:
        beats_s = np.array([float(row["time_s"]) for row in csv.DictReader(file)])
    at_beats = ecg[((beats_s - imu[0].time_s) * 500).astype(int)]
    assert len(beats_s) >= 3
    assert (at_beats - np.median(ecg)).min() > 0.7 * (ecg.max() - np.median(ecg))


def test_a_late_reader_of_the_named_gnss_port_gets_the_first_fix(tmp_path):
    settings = SimulatorSettings(gnss_link=str(tmp_path / "gnss"), duration_s=0.5)
    with playing(settings) as (player, _), serial.Serial(player.board.port):
        time.sleep(2)  # longer than an unnamed port is waited for
        with serial.Serial(player.gnss.port, timeout=30) as receiver:
            sentences = [receiver.readline() for _ in range(10)]
            assert sum(line.startswith(b"$GNRMC") for line in sentences) == 5


def test_the_drive_goes_on_without_its_reader_and_the_next_one_sees_the_loss():
    with playing(SimulatorSettings(gnss_rate_hz=0)) as (player, _), serial.Serial(player.gnss.port):
        with serial.Serial(player.board.port) as port:
            before = decode(port.read(400))
        gone_s = player.elapsed_s
        wait_for(lambda: player.elapsed_s > gone_s + 0.5, "the drive to go on")
        with serial.Serial(player.board.port) as port:
            after = decode(port.read(400))
    assert before[0].counter == 0
    assert after[-1].counter > 250


def test_a_reader_that_stalls_never_blocks_the_terminal():
    with closing(Terminal()) as terminal, serial.Serial(terminal.port) as port:
        wait_for(terminal.is_listened_to, "the port to be set up")
        terminal.send(b"first")
        wait_for(lambda: not terminal.is_drained(), "bytes to be waiting")
        for _ in range(30):
            terminal.send(bytes(MAX_BACKLOG_BYTES // 10))
        assert terminal.dropped_bytes > MAX_BACKLOG_BYTES
        assert port.read(5) == b"first"


def test_a_link_replaces_only_a_stale_link(tmp_path):
    stale, precious = tmp_path / "stale", tmp_path / "notes.txt"
    stale.symlink_to("/dev/pts/99999")
    with closing(Terminal(str(stale))):
        assert stale.is_char_device()
    precious.write_text("keep")
    with pytest.raises(UserError, match="txt exists already"):
        Terminal(str(precious))
    assert precious.read_text() == "keep"


def test_the_command_prints_its_ports_and_ends_on_ctrl_c(start):
    process = start(*WHEELBEAT, "simulate", "--protocol", "text")
    line = r"wheelbeat run --port (\S+) --gnss-port (\S+)\n"
    board, _ = wait_for(lambda: re.search(line, process.output), "the command to use").groups()
    # A reader that sets nothing up, as `cat` doesn't.
    with os.fdopen(os.open(board, os.O_RDONLY | os.O_NOCTTY), "rb") as port:
        assert re.fullmatch(rb"ecg:-?\d+,z:-?\d+\r\n", port.readline())
    assert process.interrupt() == 0
    assert "Traceback" not in process.output
