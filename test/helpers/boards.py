"""Boards for the driver's tests: on real pseudo-terminals, or in simulated time."""

import os
import select
import termios
import threading
import time
import tty
from collections import defaultdict
from contextlib import contextmanager, suppress
from functools import reduce
from itertools import pairwise
from operator import xor

import numpy as np

from ecg_common.topics import ECG_RAW
from ecg_driver.board.receiver import BoardReceiver
from ecg_driver.board.settings import BoardSettings
from ecg_driver.formats.frames import Signals
from ecg_driver.formats.registry import make_encoder
from ecg_driver.link import REST_S, WAIT_S

EPOCH_S = 1.8e9


def numbered(count, first=0):
    """Samples that every format carries, and that tell their own place."""
    return 1.0 + np.arange(first, first + count) % 1000


def packets(encoder, count):
    """The encoder's next frames, one by one."""
    values = numbered(count, encoder.count)
    return encoder.encode_each(Signals(values, impedance=-values))


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def nmea_epoch(second, fix=True):
    """GGA and RMC, at 10 m/s to the north-east."""
    clock = time.strftime("%H%M%S", time.gmtime(second)) + f".{round(second % 1 * 100):02}"
    if not fix:
        return sentence(f"GPGGA,{clock},,,,,0,00,,,M,,M,,") + sentence(
            f"GPRMC,{clock},V,,,,,,,,,,N"
        )
    place = "4807.5000,N,01130.0000,E"
    return sentence(f"GNGGA,{clock},{place},1,09,0.9,545.4,M,46.9,M,,") + sentence(
        f"GNRMC,{clock},A,{place},19.438,45.0,150326,,,A,V"
    )


class Published:
    """Collects what a receiver publishes."""

    def __init__(self):
        self.blocks = defaultdict(list)

    def __call__(self, topic, block):
        self.blocks[topic].append(block)

    def samples(self, topic=ECG_RAW):
        return np.concatenate([[], *(block.samples for block in self.blocks[topic])])

    def times_s(self, topic=ECG_RAW):
        return np.concatenate([block.times_s for block in self.blocks[topic]])

    def streams(self, topic=ECG_RAW):
        return len({block.stream_id for block in self.blocks[topic]})

    def gaps(self, topic=ECG_RAW):
        """The index and length of each."""
        return [
            (a.end_index, b.first_index - a.end_index)
            for a, b in pairwise(self.blocks[topic])
            if a.stream_id == b.stream_id and b.first_index != a.end_index
        ]


class Schedule:
    """When each frame of a board is taken, and its bytes."""

    def __init__(self, protocol, seconds, rate_hz=None, start_s=0.0, encoder=None):
        encoder = encoder or make_encoder(protocol, 500.0)
        self.rate_hz = rate_hz or encoder.rate_hz
        self.packets = packets(encoder, round(seconds * self.rate_hz))
        self.times_s = start_s + np.arange(len(self.packets)) / self.rate_hz

    def writes(self, burst_s=0.016, without=()):
        """Each burst's time and bytes."""
        bursts = defaultdict(bytes)
        for index, (time_s, packet) in enumerate(zip(self.times_s, self.packets, strict=True)):
            if index not in without:
                bursts[np.ceil(time_s / burst_s) * burst_s] += packet
        return list(bursts.items())


def receive(writes, stalls=(), clock_step=(np.inf, 0.0), **settings):
    """Play the link's part in simulated time. A write of None is an unplugging."""
    published = Published()
    receiver = BoardReceiver(BoardSettings(**{"ecg_delay_s": 0.0, **settings}), published)
    jitter = np.random.default_rng(0)
    waiting, now_s = sorted(writes, key=lambda write: write[0])[::-1], -0.1
    end_s = waiting[0][0] + 4
    while now_s < end_s:
        now_s += REST_S
        now_s = max(now_s, min(waiting[-1][0] if waiting else np.inf, now_s + WAIT_S))
        now_s += jitter.exponential(0.0005)
        now_s = next((end for start, end in stalls if start <= now_s < end), now_s)
        data = b""
        while waiting and waiting[-1][0] <= now_s:
            if (more := waiting.pop()[1]) is None:
                receiver.disconnect()
            data += more or b""
        receiver.feed(data, now_s, EPOCH_S + clock_step[1] * (now_s > clock_step[0]))
    return published, receiver.sequencer


class Terminal:
    """The far end of a serial port, behind a link as udev would make."""

    def __init__(self, path):
        self.path = path
        self.master = None
        self._stop = threading.Event()

    def plug(self):
        self.master, slave = os.openpty()
        tty.setraw(slave)
        self.device = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(self.master, False)
        self.path.unlink(missing_ok=True)
        self.path.symlink_to(self.device)
        return self

    def unplug(self):
        self.path.unlink(missing_ok=True)
        if self.master is not None:
            os.close(self.master)
            self.master = None

    def write(self, data):
        with suppress(OSError):  # nobody is listening
            while data and not self._stop.is_set():
                if select.select([], [self.master], [], 0.1)[1]:
                    data = data[os.write(self.master, data) :]

    @property
    def baud(self):
        """The code, from termios, of the rate that the driver has set."""
        return termios.tcgetattr(self.master)[4]

    @contextmanager
    def playing(self, writes, baud=None):
        """Play in the background. At any other baud rate than `baud`, junk is what arrives."""
        thread = threading.Thread(target=self.play, args=(writes, baud))
        thread.start()
        try:
            yield
        finally:
            self._stop.set()
            thread.join()
            self._stop.clear()

    def play(self, writes, baud=None):
        """Write each burst at its time, or all that are overdue. Returns the host's time at 0."""
        began_s, host_s = time.monotonic(), time.time()
        waiting = sorted(writes, key=lambda write: write[0])[::-1]
        while waiting and not self._stop.is_set():
            time.sleep(max(began_s + waiting[-1][0] - time.monotonic(), 0))
            data = b""
            while waiting and began_s + waiting[-1][0] <= time.monotonic():
                data += waiting.pop()[1]
            if baud and self.baud != getattr(termios, f"B{baud}"):
                data = bytes(byte | 0xC0 for byte in data)
            self.write(data)
        return host_s
