"""The real binary, on a simulated Uno, with voltages going in and its bytes going to the driver."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from boards import receive
from ecg_common.records import Flag, Form
from ecg_common.topics import ECG_RAW, ECG_SEAT_RAW, IMPEDANCE_RAW
from support import require, wait_for

HERE = Path(__file__).parent
PACKAGES = "gcc-avr avr-libc arduino-core-avr libsimavr-dev libelf-dev"
NEEDED = ("/usr/share/arduino/hardware/arduino/avr", "/usr/include/simavr", "/usr/include/libelf.h")
MV_PER_COUNT = 5000 / 1023


@pytest.fixture(scope="module")
def uno(tmp_path_factory):
    """Builds the sketch with options, runs it on rows of inputs, and gives its bursts of bytes."""
    present = shutil.which("avr-g++") and all(Path(path).exists() for path in NEEDED)
    require(present, f"the firmware's tools are missing: apt install {PACKAGES}")
    build = tmp_path_factory.mktemp("firmware")
    libraries = ["-I/usr/include/simavr", "-lsimavr", "-lelf"]
    subprocess.run(["cc", "-O2", "-o", build / "uno", HERE / "uno.c", *libraries], check=True)

    def run(options, rows, commands=""):
        make = ["make", "-s", "-C", HERE.parents[1] / "firmware", f"BUILD={build}"]
        subprocess.run([*make, f"OPTIONS={options}"], check=True)
        output = subprocess.check_output(
            [build / "uno", build / "wheelbeat.elf", commands], input=rows.astype("<u2").tobytes()
        )
        times_us, sent = np.frombuffer(output, "<u4").reshape(-1, 2).T
        ends_ms = times_us // 4000 * 4 + 4
        return [(ms / 1000, bytes(sent[ends_ms == ms].tolist())) for ms in np.unique(ends_ms)]

    return run


def flags(published, topic):
    return np.concatenate([block.flags for block in published.blocks[topic]])


def test_every_input_reaches_the_driver(uno, terminal, open_board):
    time_s = np.arange(1001) / 500
    wheel_mv, seat_mv = 2000 * np.sin(2 * np.pi * 3 * time_s), 1000 + 1500 * time_s
    rows = np.zeros((len(time_s), 6))
    rows[:, 0], rows[:, 1], rows[:, 2] = wheel_mv.clip(0), (-wheel_mv).clip(0), seat_mv
    rows[:, 3], rows[:, 4] = 3000, 2500 + 1000 * np.sin(2 * np.pi * 0.5 * time_s)
    rows[300:400, 5] = 0b10  # D9
    writes = uno("-DWHEEL_CHANNELS=2 -DSEAT=1 -DSEAT_LEAD_OFF=1 -DIMPEDANCE=1", rows)

    board, published = open_board()
    terminal.play(writes)
    wait_for(lambda: len(published.samples(IMPEDANCE_RAW)) == 50, "every sample")
    figures = board.figures()
    assert (figures["frames"], figures["lost_frames"], figures["corrupt_frames"]) == (1000, 0, 0)
    np.testing.assert_allclose(published.samples(), wheel_mv[:-1] / MV_PER_COUNT, atol=1.5)
    seat = published.samples(ECG_SEAT_RAW) + 512
    np.testing.assert_allclose(seat, seat_mv[:-1] / MV_PER_COUNT, atol=1.5)
    assert not flags(published, ECG_RAW).any()
    assert np.flatnonzero(flags(published, ECG_SEAT_RAW)).tolist() == list(range(300, 400))

    blocks = published.blocks[IMPEDANCE_RAW]
    assert (blocks[0].form, blocks[0].nominal_rate_hz) == (Form.LEVEL_VARIATION, 25)
    sums = rows[:-1, 3:5].reshape(50, 20, 2).sum(axis=1) / MV_PER_COUNT
    np.testing.assert_allclose(published.samples(IMPEDANCE_RAW), sums[:, 0], atol=25)
    np.testing.assert_allclose(np.concatenate([b.second for b in blocks]), sums[:, 1], atol=25)


def test_an_ad8232_at_500_hz_with_lead_off_and_clipping(uno):
    rows = np.zeros((1001, 6))
    rows[:, 0] = 1650
    rows[100:110, 0], rows[200:210, 5], rows[300:310, 5] = 3300, 0b100, 0b1000  # rail, D10, D11
    published, sequencer = receive(uno("-DECG_TOP=665", rows))
    expected = np.zeros(1000)
    expected[100:110] = Flag.CLIPPED
    expected[200:210] = expected[300:310] = Flag.LEAD_OFF
    np.testing.assert_array_equal(flags(published, ECG_RAW), expected)
    assert sequencer.stream.rate_hz == pytest.approx(500, rel=0.001)
    assert list(published.blocks) == [ECG_RAW]


def test_the_test_signal_takes_its_rate_noise_and_spikes_from_commands(uno):
    commands = "test 1\nbpm 120\nnoise 20\nhz 25\nspikes 200\nnonsense, and too long to fit 5\n"
    published, sequencer = receive(uno("", np.zeros((1601, 6)), commands))
    assert "test signal" in sequencer.stream.layout.device
    assert (sequencer.received, sequencer.lost) == (1600, 0)

    ecg = published.samples()[-1500:]
    tone = np.exp(2j * np.pi * 25 / 500 * np.arange(len(ecg)))
    spikes = np.flatnonzero(ecg[1:-1] - (ecg[:-2] + ecg[2:]) / 2 > 400) + 1
    assert 3 <= len(spikes) <= 25  # 10 are expected
    ecg[spikes] -= 600
    assert 2 * abs(np.mean(ecg * tone)) == pytest.approx(60, rel=0.15)
    smooth = np.convolve(ecg, np.ones(20) / 20, "valid")  # over one cycle of the noise
    assert set(np.diff(np.flatnonzero(np.diff((smooth > 140).astype(int)) > 0))) == {250}
