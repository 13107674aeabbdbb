"""Movesense's JSON, from the Showcase app or the sensor's own log: packets with one stamp each."""

import json
from array import array
from typing import Any

import numpy as np

from ecg_common.errors import UserError
from ecg_recording.runs import channels
from ecg_recording.runs.channels import WORN, Channel
from ecg_recording.runs.devices.dates import note_start
from ecg_recording.runs.names import INTERVAL, Label
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import NoSignalError, Progress, Source
from ecg_recording.runs.table import beats
from ecg_recording.runs.table.order import RowOrder
from ecg_recording.runs.table.sinks import WaveformSink
from ecg_recording.runs.table.text import whole_text

MAX_BYTES = 500_000_000


def read_movesense_json(source: Source, options: RunOptions, progress: Progress) -> None:
    packets = _Packets()
    text = whole_text(source.path, MAX_BYTES)
    try:
        json.loads(text, object_hook=packets.take)
    except json.JSONDecodeError as error:
        source.warn(f"is cut short or damaged, and was read up to character {error.pos}")
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise UserError(f"not a readable Movesense log: {error!s:.100}") from None
    if len(packets.stamps_ms) > 1:
        _add_ecg(source, packets)
    elif packets.intervals_ms:
        channel = Channel(0, Label("rrData", "ms"))
        source.origins[INTERVAL], source.units[INTERVAL] = channel.name, "ms"
        note_start(source, source.path.stem)
        beats.add_intervals(source, channel, np.array(packets.intervals_ms), None)
    else:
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


def _add_ecg(source: Source, packets: _Packets) -> None:
    """A stamp is that of the packet's first sample, in milliseconds since the sensor started."""
    stamps_s, sizes = np.array(packets.stamps_ms) / 1000, np.array(packets.sizes)
    if not (np.abs(stamps_s) < 1e10).all():
        raise UserError("has a Timestamp that is no time")
    periods_s = np.diff(stamps_s) / sizes[:-1]
    usual = np.abs(periods_s - np.median(periods_s)) <= np.abs(np.median(periods_s)) / 4
    period_s = periods_s[usual].mean() if usual.any() else periods_s.min()
    places = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    times_s = np.repeat(stamps_s, sizes) + places * period_s
    keep = np.repeat(RowOrder(source).keep(stamps_s, np.arange(len(sizes)) + 1), sizes)
    note_start(source, source.path.stem, float(stamps_s[0]))
    if packets.boot_unix_s is not None:
        source.starts_at(packets.boot_unix_s, local_time=False)
    channel = Channel(0, Label("Samples"))
    (group,) = channels.groups_of({"ecg": channel}, source)
    sink = WaveformSink(source, group, channel)
    sink.add(times_s[keep], np.array(packets.samples)[keep, None])
    sink.finish()
