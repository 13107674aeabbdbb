"""How far sample times are from the truth, over hours and after a replug. Needs no data."""

import math
import os
import tempfile
import time
import tty
from pathlib import Path

import numpy as np

from ecg_common.records import Block
from ecg_driver.board.board import Board
from ecg_driver.board.clock import FittedClock, Pacer
from ecg_driver.board.settings import BoardSettings
from ecg_driver.formats.frames import Signals
from ecg_driver.formats.names import PROTOCOLS
from ecg_driver.formats.registry import make_encoder

RATE_HZ = 500.0
LINK_DELAY_S = 0.003
SETTLE_S = 30.0
TARGET_S = 0.010


def worst_error_s(hours: float, error: float, burst_s: float, warming: float = 0.0) -> float:
    """The worst error of a stamp after the first 30 s, apart from the link's fixed delay.

    The board's rate is off by the fraction `error`, and by `warming` more as it warms over minutes.
    The host reads each burst about a millisecond late, and one in a hundred up to 0.2 s late.
    """
    random = np.random.default_rng(0)
    sent_s = np.arange(burst_s, hours * 3600, burst_s)
    counted = RATE_HZ * ((1 + error) * sent_s + warming * (sent_s + 300 * np.expm1(-sent_s / 300)))
    delays_s = LINK_DELAY_S + random.exponential(0.001, len(sent_s))
    delays_s += random.uniform(0, 0.2, len(sent_s)) * (random.random(len(sent_s)) < 0.01)
    arrivals_s = np.maximum.accumulate(sent_s + delays_s)

    clock = FittedClock(1 / RATE_HZ)
    pacer, block = Pacer(clock), round(RATE_HZ / 25)
    stamps_s: list[float] = []
    for newest, arrival_s in zip(counted.astype(int).tolist(), arrivals_s.tolist(), strict=True):
        clock.observe(newest, arrival_s)
        while (len(stamps_s) + 1) * block <= newest:
            stamps_s.append(pacer.place(len(stamps_s) * block, block)[0])
    truth_s = np.interp(np.arange(len(stamps_s)) * block, counted, sent_s)
    return float(np.abs(stamps_s - truth_s - LINK_DELAY_S)[truth_s > SETTLE_S].max())


def replug(protocol: str, link: Path) -> tuple[float, float]:
    """On a real pseudo-terminal: the wait for samples after a replug, and their error by 5 s."""
    received: list[tuple[float, Block]] = []
    board = Board(
        BoardSettings(port=str(link), ecg_delay_s=0),
        lambda _, block: received.append((time.time(), block)),
    )
    board.link.start()
    _plug_in(protocol, link, 2.0)
    time.sleep(0.5)
    received.clear()
    plugged_s, rate_hz = _plug_in(protocol, link, 5.0)
    board.link.stop()
    last = next(block for _, block in reversed(received) if block.samples[0] > 0)
    off_by = math.remainder((last.time_s - plugged_s) * rate_hz - last.samples[0], 1000)
    return received[0][0] - plugged_s, abs(off_by) / rate_hz


def _plug_in(protocol: str, link: Path, seconds: float) -> tuple[float, float]:
    """Be a board that is 1 % fast, whose samples count up. Returns its start and its rate."""
    encoder = make_encoder(protocol, RATE_HZ)
    rate_hz = 1.01 * encoder.rate_hz
    master, slave = os.openpty()
    tty.setraw(slave)
    link.symlink_to(os.ttyname(slave))
    plugged_s = time.time()
    while (elapsed_s := time.time() - plugged_s) < seconds:
        indices = np.arange(encoder.count, int(elapsed_s * rate_hz) + 1, dtype=float)
        os.write(master, encoder.encode(Signals(indices % 1000)))
        time.sleep(0.016)
    link.unlink()
    os.close(slave)
    os.close(master)
    return plugged_s, rate_hz


def main() -> None:
    print(f"Worst error of a sample time over four simulated hours (target {TARGET_S * 1e3:g} ms)")
    for name, error, burst_s, warming in (
        ("1 % fast, 16 ms bursts", 0.01, 0.016, 0.0),
        ("1 % slow, 16 ms bursts", -0.01, 0.016, 0.0),
        ("1 % fast and warming by 0.1 %, 16 ms bursts", 0.01, 0.016, 0.001),
        ("499.31 Hz for 500, 500 ms bursts", 499.31 / 500 - 1, 0.5, 0.0),
    ):
        print(f"  {name:46} {worst_error_s(4, error, burst_s, warming) * 1e3:5.1f} ms")
    print("After a replug: the wait for samples (target 2 s), and their error by 5 s (30 ms)")
    with tempfile.TemporaryDirectory() as folder:
        for protocol in PROTOCOLS:
            wait_s, error_s = replug(protocol, Path(folder, "board"))
            print(f"  {protocol:14} {wait_s:4.2f} s {error_s * 1e3:5.1f} ms")


if __name__ == "__main__":
    main()
