"""The NMEA sentences that a GNSS receiver would send."""

import math
from datetime import datetime, timezone

import numpy as np
from pynmea2 import NMEASentence

from ecg_common.records import Fixes, Velocities

KNOTS_PER_MPS = 3600 / 1852


class SimulatedReceiver:
    """Sends RMC and GGA for each fix, with the latest velocity."""

    def __init__(self) -> None:
        self._speed_mps = np.array([math.nan])
        self._course_deg = np.array([math.nan])

    def encode(self, fixes: Fixes | None, velocities: Velocities | None) -> bytes:
        """The sentences for these fixes. A velocity is kept for the fixes that follow it."""
        speed_mps, course_deg, times_s = self._speed_mps, self._course_deg, np.empty(0)
        if velocities:
            speed_mps = np.concatenate([speed_mps, velocities.speed_mps])
            course_deg = np.concatenate([course_deg, velocities.course_deg])
            times_s = velocities.times_s
        self._speed_mps, self._course_deg = speed_mps[-1:], course_deg[-1:]
        if not fixes:
            return b""
        latest = np.searchsorted(times_s, fixes.times_s, side="right")
        columns = (fixes.latitude, fixes.longitude, speed_mps[latest], course_deg[latest])
        return b"".join(map(_epoch, fixes.times_s, *columns))


def _epoch(time_s: float, latitude: float, longitude: float, mps: float, course: float) -> bytes:
    moment = datetime.fromtimestamp(round(time_s, 2), timezone.utc)
    clock, date = f"{moment:%H%M%S}.{round(moment.microsecond / 1e4):02d}", f"{moment:%d%m%y}"
    if math.isnan(latitude + longitude):
        return _sentence(f"GNRMC,{clock},V,,,,,,,{date},,,N") + _sentence(
            f"GNGGA,{clock},,,,,0,00,99.99,,,,,,"
        )
    place = f"{_angle(latitude, 2, 'NS')},{_angle(longitude, 3, 'EW')}"
    motion = ",".join("" if math.isnan(x) else f"{x:.3f}" for x in (mps * KNOTS_PER_MPS, course))
    return _sentence(f"GNRMC,{clock},A,{place},{motion},{date},,,A") + _sentence(
        f"GNGGA,{clock},{place},1,12,0.80,520.0,M,47.0,M,,"
    )


def _angle(degrees: float, digits: int, hemispheres: str) -> str:
    whole, minutes = divmod(round(abs(degrees) * 60, 6), 60)
    return f"{int(whole):0{digits}d}{minutes:09.6f},{hemispheres[int(degrees < 0)]}"


def _sentence(body: str) -> bytes:
    return f"${body}*{NMEASentence.checksum(body):02X}\r\n".encode()
