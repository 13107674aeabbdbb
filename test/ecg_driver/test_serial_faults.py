"""What goes wrong on serial ports, over real pseudo-terminals."""

import os
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest

from boards import Schedule, nmea_epoch, numbered
from ecg_common.topics import ECG_RAW
from ecg_driver.formats.names import PROTOCOLS
from support import wait_for


def wait_for_samples(published, count):
    wait_for(lambda: len(published.samples()) >= count, f"{count} samples")


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_board_that_resets_on_open(terminal, open_board, protocol):
    board, published = open_board()
    stale, fresh = Schedule(protocol, 0.05), Schedule(protocol, 1.2, start_s=1.1)
    terminal.play([*stale.writes(), (1.0, b"\x00\xfe\x80Ready\r\n"), *fresh.writes()])
    sent = np.r_[numbered(len(stale.packets)), numbered(len(fresh.packets))]
    wait_for_samples(published, len(sent))
    np.testing.assert_array_equal(published.samples(), sent)
    figures = board.figures()
    assert (figures["protocol"], figures["lost_frames"], published.gaps()) == (protocol, 0, [])


@pytest.mark.parametrize("protocol", ["text", "protocentral"])
def test_a_frame_split_by_a_pause_is_one_sample(terminal, open_board, protocol):
    board, published = open_board()
    sent = Schedule(protocol, 0.2).packets
    whole, cut = b"".join(sent), len(b"".join(sent[:-1])) + 5
    terminal.play([(0.0, whole[:cut]), (0.4, whole[cut:])])
    wait_for_samples(published, len(sent))
    np.testing.assert_array_equal(published.samples(), numbered(len(sent)))
    assert board.figures()["corrupt_frames"] == 0


def test_a_board_that_comes_back_under_another_name(terminals, terminal, open_board):
    board, published = open_board()
    terminal.play(Schedule("wheelbeat", 1).writes())
    wait_for_samples(published, 500)
    terminal.unplug()
    wait_for(lambda: "no port" in board.fault(), "the unplugging to be reported")
    terminals("takes the old name")
    terminal.plug()
    wait_for(lambda: board.link.reconnects == 1, "the port to be reopened")

    after = Schedule("wheelbeat", 2, rate_hz=505)
    began_s = terminal.play(after.writes())
    wait_for_samples(published, 500 + len(after.packets))
    assert (published.streams(), board.figures()["lost_frames"]) == (2, 0)
    assert published.times_s()[-1] == pytest.approx(began_s + after.times_s[-1], abs=0.03)


@pytest.mark.parametrize("burst_s", [0.016, 0.5])
def test_bursts_from_a_slow_clock_give_even_times(terminal, open_board, burst_s):
    board, published = open_board(sample_rate_hz=500)
    sent = Schedule("wheelbeat", 4, rate_hz=499.31)
    began_s = terminal.play(sent.writes(burst_s))
    wait_for_samples(published, len(sent.packets))
    times_s = published.times_s()
    np.testing.assert_allclose(np.diff(times_s), 0.002, rtol=0.1)
    assert times_s[-1] == pytest.approx(began_s + sent.times_s[-1], abs=0.03)
    assert board.stream.rate_hz == pytest.approx(499.31, rel=0.01)
    assert board.warnings() == []


def test_a_rate_far_from_the_declared_one_is_reported(terminal, open_board):
    board, published = open_board(sample_rate_hz=500)
    with terminal.playing(Schedule("text", 60, rate_hz=250).writes()):
        [warning] = wait_for(board.warnings, "a warning")
    assert "not the declared 500" in warning
    assert published.blocks[ECG_RAW][-1].nominal_rate_hz == pytest.approx(250, rel=0.05)


@pytest.mark.parametrize(("protocol", "baud"), [("olimex", 57600), ("text", 38400)])
def test_the_baud_rate_is_found(terminal, open_board, protocol, baud):
    board, _ = open_board()
    with terminal.playing(Schedule(protocol, 60, rate_hz=250).writes(), baud):
        wait_for(lambda: board.stream, "samples")
    assert (board.figures()["protocol"], board.link.baud) == (protocol, baud)


def test_each_fault_of_a_working_port_is_named_with_its_cure(terminals, open_board):
    olimex = Schedule("olimex", 60).writes()
    nmea = [(second, nmea_epoch(second)) for second in np.arange(0, 60, 0.1)]
    later = [
        (t, data.replace(b"\xb7\x57\x01", b"\xb7\x57\x02"))
        for t, data in Schedule("wheelbeat", 60).writes()
    ]
    cases = {
        "at 9600 baud: set baud": (olimex, 57600, {"baud": 9600}),
        "speaks olimex, so set protocol": (olimex, None, {"protocol": "text"}),
        "give it as gnss_port": (nmea, None, {}),
        "later version": (later, None, {}),
        "is silent: check": ([], None, {}),
    }
    with ExitStack() as stack:
        boards = {}
        for number, (words, (writes, baud, settings)) in enumerate(cases.items()):
            terminal = terminals(f"port{number}")
            boards[words], _ = open_board(port=str(terminal.path), **settings)
            stack.enter_context(terminal.playing(writes, baud))
        for words, board in boards.items():
            wait_for(lambda words=words, board=board: words in board.fault(), words)


def test_a_port_that_cannot_be_opened_is_named_with_its_cure(tmp_path, terminal, open_board):
    (tmp_path / "notes.txt").touch()
    open_board()
    for port, words in (
        (tmp_path / "absent", "there is no port"),
        (tmp_path / "notes.txt", "not a serial port"),
        (tmp_path, "not a serial port"),
        (terminal.path, "is in use: close the other program"),
    ):
        fault = open_board(port=str(port))[0].fault()
        assert words in fault
        assert str(port) in fault


def test_no_permission(terminal):
    os.chmod(terminal.device, 0)  # noqa: PTH101
    script = f"""
import os, time
from ecg_driver.link import Link
if os.geteuid() == 0:
    os.seteuid(65534)  # root may open anything
link = Link({terminal.device!r}, [9600], None)
link.start()
while not link.refused:
    time.sleep(0.01)
print(link.fault)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=90
    )
    assert "no permission" in done.stdout
    assert "dialout" in done.stdout
