"""A whole CAN log: candump's, or Vector's ASC or BLF."""

import re
import struct
import zlib
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, TextIO

import can
import numpy as np
from can.io.blf import BLFParseError

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_common.text import open_text
from ecg_common.topics import CarSensor
from ecg_driver.can.dbc import Dbc, frame_key
from ecg_driver.can.decoder import CanDecoder
from ecg_driver.can.formulas import ROLES
from ecg_driver.can.roles import RoleSource

MAX_LOG_BYTES = 8_000_000_000
HEAD_CHARACTERS = 1000

_ASC_BASE = re.compile(r"(?im)^\s*base\s+(?:hex|dec)")
_ASC_DATE = re.compile(r"(?im)^\s*(?:date|begin triggerblock) +\w+ +(.+)")  # after the weekday


@dataclass
class CanLog:
    """What a log holds of the car's sensors."""

    # Each sensor's rows: the time as the log gives it, and then the sensor's columns.
    rows: dict[CarSensor[Any], Floats] = field(default_factory=dict)
    heard: set[int] = field(default_factory=set)  # the keys of the DBC's messages that it holds
    began: str = ""  # the date and time of its time 0, as text, if it has one
    warnings: list[str] = field(default_factory=list)


class _Channel:
    """One of the buses in a log."""

    def __init__(self, sources: Sequence[RoleSource]) -> None:
        self.decoder = CanDecoder(sources)
        self.lengths: dict[int, int] = {}  # of each frame key that it carries
        self.rows: dict[CarSensor[Any], array[float]] = defaultdict(lambda: array("d"))


def read_can_log(path: Path, dbc: Dbc, sources: Sequence[RoleSource]) -> CanLog:
    """Decode a log. Of several buses, each sensor is read from the one that suits the DBC best."""
    if path.stat().st_size > MAX_LOG_BYTES:
        raise UserError("too large for a CAN log, whose limit is 8 GB")
    log = CanLog()
    channels: dict[Any, _Channel] = defaultdict(lambda: _Channel(sources))
    for frame in _frames(path, log):
        if not (frame.is_error_frame or frame.is_remote_frame):
            channel = channels[frame.channel]
            key = frame_key(frame.arbitration_id, frame.is_extended_id)
            channel.lengths[key] = len(frame.data)
            for sensor, time_s, values in channel.decoder.feed(key, frame.data, frame.timestamp):
                channel.rows[sensor].extend((time_s, *values))
    if not channels:
        raise UserError(
            "holds no CAN frame that can be read; candump writes its logs with -l or -L"
        )

    log.heard = {key for channel in channels.values() for key in channel.lengths} & set(dbc.lengths)
    ranked = sorted(channels.values(), key=lambda c: -len(c.lengths.items() & dbc.lengths.items()))
    for sensor in ranked[0].decoder.sensors:
        carriers = [channel for channel in ranked if channel.rows[sensor]]
        chosen = (carriers or ranked)[0]
        if carriers:
            log.rows[sensor] = np.array(chosen.rows[sensor]).reshape(-1, 1 + len(sensor.columns))
        if len(carriers) > 1:
            log.warnings.append(
                f"{len(carriers)} of its buses carry {sensor.name}, which is read from the one "
                f"that suits {dbc.name} best"
            )
        log.warnings += _left_out(chosen.decoder, sensor)
    return log


def _left_out(decoder: CanDecoder, sensor: CarSensor[Any]) -> Iterator[str]:
    for role in (role for role in decoder.sources if ROLES[role][0] is sensor):
        if invalid := decoder.invalid[role]:
            yield f"left out {invalid} readings of {role} that are marked invalid, or impossible"
        elif not decoder.readings[role]:
            yield f"no frame holds {decoder.sources[role]}"


def _frames(path: Path, log: CanLog) -> Iterator[Any]:
    with path.open("rb") as file:
        is_blf = file.read(4) == b"LOGG"
    try:
        if is_blf:
            yield from _blf_frames(path, log)
            return
        with open_text(path) as text:
            head = text.read(HEAD_CHARACTERS)
            text.seek(0)
            if _ASC_BASE.search(head):
                yield from _asc_frames(text, head, log)
            else:
                yield from _candump_frames(text, log)
    except (BLFParseError, struct.error, zlib.error, ValueError, IndexError):
        log.warnings.append("is cut short or damaged, and is read only up to there")


def _blf_frames(path: Path, log: CanLog) -> Iterator[Any]:
    with can.BLFReader(path) as reader:
        if start_s := reader.start_timestamp:  # python-can takes the wall clock for UTC
            log.began = datetime.fromtimestamp(start_s, timezone.utc).isoformat()[:-6]
        for frame in reader:
            frame.timestamp -= start_s
            yield frame
        if reader.file_size > path.stat().st_size:  # the reader itself stops without a word
            raise BLFParseError


def _asc_frames(text: TextIO, head: str, log: CanLog) -> Iterator[Any]:
    if re.search(r"(?i)timestamps\s+relative", head):
        raise UserError("its times count from frame to frame: save it with absolute timestamps")
    log.began = ["", *_ASC_DATE.findall(head)][-1]
    yield from can.ASCReader(text)


def _candump_frames(text: TextIO, log: CanLog) -> Iterator[Any]:
    skipped = 0
    while True:
        try:
            yield from can.CanutilsLogReader(text)
            break
        except (ValueError, IndexError):  # a new reader takes the file up at the next line
            skipped += 1
    if skipped:
        log.warnings.append(f"skipped {skipped} lines that hold no frame")
