"""A live GNSS receiver: its epochs as fixes and velocities on the host's clock."""

import math
from collections import deque
from typing import Any

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_common.records import Fixes, Velocities
from ecg_common.topics import FIX, VEL, Topic
from ecg_driver.gnss.nmea import DAY_S, Epoch, NmeaReader
from ecg_driver.gnss.settings import GnssSettings
from ecg_driver.link import Link, Publish

BAUDS = (9600, 115200, 4800, 38400, 57600, 19200, 230400, 460800)
NO_FIX_AFTER_S = 0.5  # an epoch that has brought no position by then has none
MAX_DELAY_S = 0.5  # more than this is a change of the receiver's clock
SETTLE_S = 0.8  # the first epochs wait this long for a prompt arrival, to be stamped by
MAX_AGE_S = 60.0  # of an epoch that has waited for a stalled host
MAX_CLOCK_ERROR_S = 120.0  # judged: the driver's predicted sleepiness goes by the time of day


class GnssReceiver:
    """The listener of a receiver's `Link`, which publishes each epoch.

    Stamps keep the receiver's own spacing, and are as early as recent arrivals allow. The host is
    busiest as it starts, so the first epochs are held back until several arrivals can be compared.
    """

    patience_s = 1.5

    def __init__(self, publish: Publish) -> None:
        self.reader = NmeaReader()
        self.latest: Epoch | None = None  # whose fix, or lack of one, was published last
        self.epochs = 0
        self.clock_error_s = 0.0  # how far the host's time of day was ahead at the last fix
        self.rate_hz = math.nan
        self._publish = publish
        self._lags_s: deque[float] = deque(maxlen=10)  # arrival less the receiver's time of day
        self._stamps_s: deque[float] = deque(maxlen=10)
        self._offset_s = 0.0
        self._held: list[tuple[Epoch, float]] = []  # each with its earliest stamp so far
        self._settled_at_s = math.inf
        self._open: Epoch | None = None
        self._sent: set[Topic[Any]] = set()

    def feed(self, data: bytes, now_s: float, offset_s: float) -> bool:
        """Take the bytes that have arrived, and say whether they held a sentence."""
        self._offset_s = offset_s
        sentences = self.reader.sentences
        epochs = self.reader.feed(data) if data else []
        if epochs:
            self._note_lag(now_s - epochs[-1].time_of_day_s)
            self._settled_at_s = min(self._settled_at_s, now_s + SETTLE_S)
            self._held += [(epoch, now_s) for epoch in epochs]
            self._held = [(epoch, self._stamp_s(epoch, by_s)) for epoch, by_s in self._held]
        if now_s >= self._settled_at_s:
            self._release()
        if self._open:
            self._send(closing=now_s > self._stamps_s[-1] + NO_FIX_AFTER_S)
        return self.reader.sentences > sentences

    def disconnect(self) -> None:
        """Publish the epochs that were held or still open."""
        self._release()
        self._send(closing=True)
        self.latest = None

    def _note_lag(self, lag_s: float) -> None:
        if not (self._lags_s and abs(lag_s - min(self._lags_s)) < MAX_DELAY_S):
            self._lags_s.clear()
        self._lags_s.append(lag_s)

    def _stamp_s(self, epoch: Epoch, latest_s: float) -> float:
        """When the epoch would have come with the least recent lag, but not after `latest_s`."""
        age_s = math.remainder(latest_s - epoch.time_of_day_s - min(self._lags_s), DAY_S)
        return latest_s - age_s if 0 < age_s < MAX_AGE_S else latest_s  # it may have no time

    def _release(self) -> None:
        held, self._held = self._held, []
        for epoch, stamp_s in held:
            self._send(closing=True)
            self._begin(epoch, stamp_s)

    def _begin(self, epoch: Epoch, stamp_s: float) -> None:
        stamps_s = self._stamps_s
        if stamps_s:
            stamp_s = max(stamp_s, stamps_s[-1] + 0.001)
            self.rate_hz = len(stamps_s) / (stamp_s - stamps_s[0])
        stamps_s.append(stamp_s)
        self._open, self._sent = epoch, set()
        self.epochs += 1

    def _send(self, closing: bool) -> None:
        """Publish what the open epoch has gained."""
        if not (epoch := self._open):
            return
        time_s = self._stamps_s[-1] + self._offset_s
        if FIX not in self._sent and (epoch.has_fix or closing):
            self._sent.add(FIX)
            self.latest = epoch
            if epoch.has_fix:
                self.clock_error_s = math.remainder(time_s - epoch.time_of_day_s, DAY_S)
            self._publish(FIX, Fixes(time_s, *_columns(time_s, epoch.latitude, epoch.longitude)))
        if VEL not in self._sent and not math.isnan(epoch.speed_mps):
            self._sent.add(VEL)
            columns = _columns(time_s, epoch.speed_mps, epoch.course_deg)
            self._publish(VEL, Velocities(time_s, *columns))


def _columns(*values: float) -> list[Floats]:
    return [np.array([value]) for value in values]


class Gnss:
    """A receiver on a serial port. Once `link` is started, its thread calls `publish`."""

    def __init__(self, settings: GnssSettings, publish: Publish) -> None:
        if not settings.gnss_port:
            raise UserError(
                "gnss_port must name the receiver's port; `wheelbeat doctor` lists them"
            )
        self.settings = settings
        self.receiver = GnssReceiver(publish)
        bauds = (settings.gnss_baud,) if settings.gnss_baud else BAUDS
        self.link = Link(settings.gnss_port, bauds, self.receiver)

    @property
    def has_fix(self) -> bool:
        """Whether the receiver is being read, and knows its position."""
        latest = self.receiver.latest
        return latest is not None and latest.has_fix and not self.fault()

    def fault(self) -> str:
        """Why no sentences come, and the cure. Empty if they do, or may yet."""
        port, baud = self.link.port, self.settings.gnss_baud
        if self.link.fault:
            return self.link.fault
        if self.link.silent:
            return f"{port} is silent: check that it is the GNSS receiver's port, and its power"
        if not self.link.unreadable:
            return ""
        if baud:
            return (
                f"no NMEA on {port} at {baud} baud: set gnss_baud to the receiver's, "
                "or to 0 to try the usual ones"
            )
        return f"no NMEA on {port} so far: check that it is the receiver's, and sends RMC or GGA"

    def clock_warning(self) -> str:
        """What to say if the host's clock disagrees with the satellites'; otherwise empty."""
        error_s = self.receiver.clock_error_s
        if not abs(error_s) > MAX_CLOCK_ERROR_S:
            return ""
        side = "ahead of" if error_s > 0 else "behind"
        return (
            f"this computer's time of day is {abs(error_s) / 60:.0f} min {side} the satellites': "
            "set its clock, since the verdict depends on the time of day"
        )

    def figures(self) -> dict[str, float | str]:
        """The counts and rates that go on /diagnostics."""
        receiver = self.receiver
        figures: dict[str, float | str] = {
            "port": self.link.port,
            "baud": self.link.baud,
            "fix": int(self.has_fix),
            "sentences": receiver.reader.sentences,
            "corrupt_sentences": receiver.reader.corrupt,
            "reconnects": self.link.reconnects,
        }
        if (latest := receiver.latest) and not self.fault():
            known = {"measured_rate_hz": receiver.rate_hz, "satellites": latest.satellites}
            figures.update({k: round(v, 2) for k, v in known.items() if not math.isnan(v)})
        return figures
