"""Movesense's JSON, from the Showcase app or the sensor's own log: packets with one stamp each."""

import json
from array import array
from typing import Any

import numpy as np

from ecg_common.errors import UserError
from ecg_common.text import read_text
from ecg_recording.runs.columns import (
    UTC,
    WORN,
    InputFile,
    Label,
    NoSignalError,
    Start,
    Table,
)
from ecg_recording.runs.devices.dates import start_in
from ecg_recording.runs.signals import INTERVAL

MAX_BYTES = 500_000_000


def read_movesense_json(file: InputFile) -> Table:
    """Read the ECG, or else the intervals."""
    packets = _Packets()
    text = read_text(file.path, MAX_BYTES).rstrip("\0\x1a")
    try:
        json.loads(text, object_hook=packets.take)
    except json.JSONDecodeError as error:
        file.warn(f"is cut short or damaged, and was read up to character {error.pos}")
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise UserError(f"not a readable Movesense log: {error!s:.100}") from None
    start = start_in(file.path.stem, is_first_row=True)
    if len(packets.stamps_ms) > 1:
        # A stamp is that of its packet's first sample, since the sensor started.
        times_ms = np.full(len(packets.samples), np.nan)
        times_ms[np.cumsum([0, *packets.sizes[:-1]])] = packets.stamps_ms
        if packets.boot_unix_s is not None:
            start = Start(packets.boot_unix_s, UTC)
        ecg = np.array(packets.samples)
        return Table.of(
            {Label("Timestamp", "ms"): times_ms, Label("Samples", "", "ecg"): ecg}, start
        )
    if packets.intervals_ms:
        return Table.of({Label("rrData", "ms", INTERVAL): np.array(packets.intervals_ms)}, start)
    raise NoSignalError(WORN if '"Array' in text else "holds neither an ECG nor beat intervals")


class _Packets:
    """Keeps the numbers as the parser meets them, so a long log is never held as objects."""

    def __init__(self) -> None:
        self.samples = array("d")
        self.stamps_ms = array("d")
        self.sizes: list[int] = []
        self.intervals_ms = array("d")
        self.boot_unix_s: float | None = None

    def take(self, fields: dict[str, Any]) -> None:
        if "Timestamp" in fields and fields.get("Samples"):
            self.samples.extend(fields["Samples"])
            self.stamps_ms.append(fields["Timestamp"])
            self.sizes.append(len(fields["Samples"]))
        self.intervals_ms.extend(fields.get("rrData", ()))
        if "utcTime" in fields and "relativeTime" in fields:
            self.boot_unix_s = fields["utcTime"] / 1e6 - fields["relativeTime"] / 1e3
