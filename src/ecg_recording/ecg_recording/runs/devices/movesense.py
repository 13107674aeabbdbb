"""The tables and the JSON that Movesense's sensors and apps write."""

import json
import re
from array import array
from dataclasses import replace
from typing import Any

import numpy as np

from ecg_common.errors import UserError
from ecg_common.text import read_text
from ecg_recording.runs.columns import (
    LOCAL,
    UTC,
    WORN,
    InputFile,
    Label,
    NoSignalError,
    Start,
    Table,
)
from ecg_recording.runs.devices.dates import start_in, unix_s
from ecg_recording.runs.signals import INTERVAL, TIME
from ecg_recording.runs.source import UNIX_TIMES_S
from ecg_recording.runs.table.layout import TableLayout
from ecg_recording.runs.table.lines import first_lines
from ecg_recording.runs.table.reader import layout_of, text_table

# The start and the rate, run together in a title of fixed width: 14.03.2509.30.00200
_TITLE_START = re.compile(r" (\d\d)\.(\d\d)\.(\d\d)(\d\d)\.(\d\d)\.(\d\d)")
_MOTION = re.compile(r"(?i)\s*(?:acc|gyro|magn|imu)|.*_(?:acc|gyro|magn|imu)[a-z\d]*(?:_stream)?$")
_SIGNALS = {"sample": "ecg", "samples": "ecg", "count": "ecg", "rrdata": INTERVAL, "rr": INTERVAL}
MAX_BYTES = 500_000_000


def read_movesense(file: InputFile) -> Table:
    """Read an ECG or intervals, with the start that the title or the file's name gives."""
    first_line, stem = first_lines(file.path)[0], file.path.stem
    if (_MOTION.match(first_line) or _MOTION.match(stem)) and not file.options.columns:
        raise NoSignalError(WORN)
    layout = layout_of(file)
    since_boot = _counts_from_boot(layout)
    if since_boot:
        start = start_in(stem, is_first_row=True)
    elif found := _TITLE_START.search(first_line):
        day, month, year, *time = found.groups()
        start = Start(unix_s((year, month, day, *time)), LOCAL)
    else:
        start = start_in("\n".join([*layout.title, stem]))
    labels = [_label(label, since_boot) for label in layout.labels]
    return text_table(file, replace(layout, labels=labels), start)


def _counts_from_boot(layout: TableLayout) -> bool:
    """Showcase's stamps count from the sensor's start. Other apps write Unix times there."""
    for label, first in zip(layout.labels, layout.sample[0], strict=True):
        if label.text.lower() == "timestamp" and re.fullmatch(r"\d+(?:\.\d+)?", first):
            return float(first) < UNIX_TIMES_S[0]
    return False


def _label(label: Label, since_boot: bool) -> Label:
    name = re.sub(r"\W.*", "", label.text.lower())
    if name == "timestamp" and since_boot:
        return replace(label, unit="ms", holds=TIME)
    if name == "elapsed":
        return replace(label, unit="s", holds=TIME)
    signal = _SIGNALS.get(name)
    return replace(label, unit="ms" if signal == INTERVAL else label.unit, holds=signal)


def read_movesense_json(file: InputFile) -> Table:
    """Read the ECG, or else the intervals, from packets that have one stamp each."""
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
