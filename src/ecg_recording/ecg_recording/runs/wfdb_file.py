"""WFDB records.

Importing the wfdb library takes longer than analysing half an hour of ECG. So the common layouts
are read here, and the library is called for the others.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecg_common.arrays import Floats, Ints
from ecg_common.errors import UserError
from ecg_recording.runs.names import Label
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.sampled import SampledChannels
from ecg_recording.runs.source import Progress, Source

MAX_HEADER_BYTES = 1_000_000
STRETCH_SAMPLES = 500_000  # over all channels
_BITS = {"16": 16, "212": 12}  # the formats read here
_DEFAULT_GAIN = 200.0
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(rf"[^\s/]+\s+(\d+)\s+({_NUMBER})(?:/\S+)?\s+(\d+)(?:\s.*)?")
_SIGNAL = re.compile(
    rf"(?P<file>[^\s/\\]+)\s+(?P<format>16|212)(?:x(?P<per_frame>[1-9]\d*))?(?:\+(?P<skip>\d+))?\s+"
    rf"(?P<gain>{_NUMBER})(?:\((?P<baseline>-?\d+)\))?(?:/(?P<unit>\S+))?\s+\d+\s+(?P<zero>-?\d+)"
    r"\s+-?\d+\s+-?\d+\s+0(?:\s+(?P<name>.*))?"
)


@dataclass(frozen=True)
class _Layout:
    """A record whose signals share one file and one format."""

    frame_rate_hz: float
    frames: int
    signals: list[re.Match[str]]

    @property
    def per_frame(self) -> list[int]:
        return [int(signal["per_frame"] or 1) for signal in self.signals]


def read_wfdb(source: Source, options: RunOptions, progress: Progress) -> None:
    if layout := _common_layout(source.path):
        labels = [Label(signal["name"] or "", signal["unit"] or "") for signal in layout.signals]
        rates_hz = [layout.frame_rate_hz * count for count in layout.per_frame]
        sink = SampledChannels(source, options, labels, rates_hz)
        for frame, stretch in _stretches(source, layout, sink.wanted):
            sink.add(frame / layout.frame_rate_hz, stretch)
            progress(frame / layout.frames)
    else:
        _read_with_library(source, options, progress)


def _common_layout(path: Path) -> _Layout | None:
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise UserError("too large for a WFDB header, whose limit is 1 MB")
    lines = [line.strip() for line in path.read_text("utf-8-sig", "replace").splitlines()]
    lines = [line for line in lines if line and not line.startswith("#")]
    if not lines:
        raise UserError("the WFDB header is empty")
    record = _RECORD.fullmatch(lines[0])
    signals = [signal for line in lines[1:] if (signal := _SIGNAL.fullmatch(line))]
    if not record or not int(record[1]) == len(signals) == len(lines) - 1:
        return None
    shared = {signal.group("file", "format", "skip") for signal in signals}
    layout = _Layout(float(record[2]), int(record[3]), signals)
    return layout if len(shared) == 1 and layout.frames and layout.frame_rate_hz > 0 else None


def _stretches(
    source: Source, layout: _Layout, wanted: list[int]
) -> Iterator[tuple[int, dict[int, Floats]]]:
    first = layout.signals[0]
    bits, skip = _BITS[first["format"]], int(first["skip"] or 0)
    edges = np.cumsum([0, *layout.per_frame]).tolist()
    path = source.path.with_name(first["file"])
    if not path.is_file():
        raise UserError(f"its samples are in {path.name}, which isn't beside it")
    frames = min(layout.frames, max(path.stat().st_size - skip, 0) * 8 // (bits * edges[-1]))
    if frames < layout.frames:
        source.warn(f"{path.name} is cut short: it has {frames} of {layout.frames} frames")
    step = 2 * max(STRETCH_SAMPLES // edges[-1] // 2, 1)  # even, as format 212 packs pairs
    with path.open("rb") as file:
        file.seek(skip)
        for frame in range(0, frames, step):
            count = min(step, frames - frame) * edges[-1]
            counts = _unpack(file.read(-(-count * bits // 8)), bits)[:count].reshape(-1, edges[-1])
            yield (
                frame,
                {
                    i: _physical(
                        counts[:, edges[i] : edges[i + 1]].ravel(), layout.signals[i], bits
                    )
                    for i in wanted
                },
            )


def _unpack(content: bytes, bits: int) -> Ints:
    if bits == 16:
        return np.frombuffer(content, "<i2").astype(np.int64)
    triples = np.frombuffer(content + bytes(-len(content) % 3), np.uint8).reshape(-1, 3)
    low, shared, high = triples.astype(np.int64).T
    unsigned = np.column_stack((low | (shared & 0x0F) << 8, high | (shared & 0xF0) << 4)).ravel()
    return (unsigned ^ 0x800) - 0x800


def _physical(counts: Ints, signal: re.Match[str], bits: int) -> Floats:
    baseline = float(signal["baseline"] or signal["zero"])
    values = (counts - baseline) / (float(signal["gain"]) or _DEFAULT_GAIN)
    return np.where(counts == -(2 ** (bits - 1)), np.nan, values)  # the lowest means "invalid"


def _read_with_library(source: Source, options: RunOptions, progress: Progress) -> None:
    import wfdb

    name = str(source.path.resolve().with_suffix(""))
    try:
        frames = wfdb.rdheader(name).sig_len or None
        probe = wfdb.rdrecord(name, sampto=frames and 1, smooth_frames=False)
        labels = [Label(n or "", u or "") for n, u in zip(probe.sig_name, probe.units, strict=True)]
        rates_hz = [probe.fs * count for count in probe.samps_per_frame]
        sink = SampledChannels(source, options, labels, rates_hz)
        # A header that leaves out the length allows only reading the whole.
        step = max(STRETCH_SAMPLES // sum(probe.samps_per_frame), 1)
        for frame in range(0, frames or 1, step):
            part = probe
            if frames:
                part = wfdb.rdrecord(name, frame, min(frame + step, frames), smooth_frames=False)
            sink.add(frame / probe.fs, {index: part.e_p_signal[index] for index in sink.wanted})
            progress(frame / (frames or 1))
    except (UserError, OSError):
        raise
    except Exception as error:  # the library raises every kind, and bare ones too
        raise UserError(f"not a readable WFDB record: {error}") from None
