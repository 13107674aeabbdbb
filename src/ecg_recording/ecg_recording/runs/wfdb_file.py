"""WFDB records.

The two common sample formats are read here, and the wfdb library is called for the others. Its
import takes 1.5 s of CPU time, where all of `wheelbeat inspect` otherwise takes about 0.4 s.
"""

import re
import tempfile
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
# All judged.
MAX_SIGNALS = 1000
MAX_FRAME_SAMPLES = 1_000_000
MAX_DAYS = 100
MAX_GAP_FRAMES = 20_000_000
STRETCH_SAMPLES = 500_000  # over all channels
_BITS = {"16": 16, "212": 12}  # the formats read here
_DEFAULT_GAIN = 200.0
_DEFAULT_RATE_HZ = 250.0
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    r"(?P<name>[^\s/]+)(?:/(?P<segments>\d{1,18}))?\s+(?P<signals>\d{1,18})"
    rf"(?:\s+(?P<rate>{_NUMBER})(?:/\S+)?(?:\s+(?P<frames>\d{{1,18}}))?)?(?:\s.*)?"
)
_FORMAT = re.compile(r"\d+(?:x(?P<per_frame>\d{1,18}))?(?::(?P<skew>\d{1,18}))?(?:\+\d{1,18})?")
_SIGNAL = re.compile(
    rf"(?P<file>[^\s/\\]+)\s+(?P<format>16|212)(?:x(?P<per_frame>[1-9]\d*))?(?:\+(?P<skip>\d+))?\s+"
    rf"(?P<gain>{_NUMBER})(?:\((?P<baseline>-?\d+)\))?(?:/(?P<unit>\S+))?\s+\d+\s+(?P<zero>-?\d+)"
    r"\s+-?\d+\s+-?\d+\s+0(?:\s+(?P<name>.*))?"
)


@dataclass(frozen=True)
class _Layout:
    """A record whose signals share one file and one format."""

    frame_rate_hz: float
    frames: int  # 0 if the header leaves the length out
    signals: list[re.Match[str]]

    @property
    def per_frame(self) -> list[int]:
        return [int(signal["per_frame"] or 1) for signal in self.signals]


def read_wfdb(source: Source, options: RunOptions, progress: Progress) -> None:
    record, lines = _checked_header(source.path)
    if layout := _common_layout(record, lines):
        labels = [Label(signal["name"] or "", signal["unit"] or "") for signal in layout.signals]
        rates_hz = [layout.frame_rate_hz * count for count in layout.per_frame]
        sink = SampledChannels(source, options, labels, rates_hz)
        for frame, stretch in _stretches(source, layout, sink.wanted, progress):
            sink.add(frame / layout.frame_rate_hz, stretch)
    elif record["frames"] and not int(record["frames"]) and not record["segments"]:
        with tempfile.TemporaryDirectory() as folder:
            header = _without_length(source.path, record, lines, Path(folder))
            _read_with_library(header, source, options, progress)
    else:
        _read_with_library(source.path, source, options, progress)


def _checked_header(path: Path, is_segment: bool = False) -> tuple[re.Match[str], list[str]]:
    """The record's line and the others. The library makes room for whatever a header claims."""
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise UserError("too large for a WFDB header, whose limit is 1 MB")
    lines = [line.strip() for line in path.read_text("utf-8-sig", "replace").splitlines()]
    lines = [line[:1000] for line in lines if line and not line.startswith("#")]
    if not lines:
        raise UserError("the WFDB header is empty")
    record = _RECORD.fullmatch(lines.pop(0))
    if not record or (is_segment and record["segments"]):
        raise UserError("not a readable WFDB record: its first line gives no name and signal count")
    kind = "segments" if record["segments"] else "signals"
    if int(record[kind]) > len(lines):
        raise UserError(f"its header claims {record[kind]} {kind}, and describes {len(lines)}")
    if not 0 < int(record["signals"]) <= MAX_SIGNALS:
        raise UserError(f"its header claims {record['signals']} signals, not 1 to {MAX_SIGNALS}")
    lines = lines[: int(record[kind])]
    frames = int(record["frames"] or 0)
    if record["segments"]:
        frames = max(frames, _check_segments(path, lines))
    else:
        _check_signals(lines)
    rate_hz = float(record["rate"] or _DEFAULT_RATE_HZ)
    if not 0 < rate_hz < MAX_FRAME_SAMPLES:
        raise UserError(f"its header claims a rate of {rate_hz:g} Hz")
    if frames / rate_hz > MAX_DAYS * 86_400:
        raise UserError(f"its header claims {frames} frames, and the limit is {MAX_DAYS} days")
    return record, lines


def _check_signals(lines: list[str]) -> None:
    forms = [_FORMAT.fullmatch("".join(line.split()[1:2])) for line in lines]
    if not all(forms):
        raise UserError("not a readable WFDB record: a signal's line gives no file and format")
    samples = sum(int(form["per_frame"] or 1) for form in forms if form)
    skew = max(int(form["skew"] or 0) for form in forms if form)
    if samples * (skew + 1) > MAX_FRAME_SAMPLES:
        claim = f"{samples} samples a frame" + f" and a skew of {skew}" * bool(skew)
        raise UserError(f"its header claims {claim}, and the limit is {MAX_FRAME_SAMPLES} samples")


def _check_segments(path: Path, lines: list[str]) -> int:
    """Returns their frames in all."""
    segments = [re.fullmatch(r"([\w~-]+)\s+(\d{1,18})", line) for line in lines]
    if not all(segments):
        raise UserError("not a readable WFDB record: a segment's line gives no name and length")
    gaps = sum(int(segment[2]) for segment in segments if segment and segment[1] == "~")
    if gaps > MAX_GAP_FRAMES:  # they cost a header nothing, and are read as missing samples
        raise UserError(
            f"its header claims gaps of {gaps} frames, and the limit is {MAX_GAP_FRAMES}"
        )
    for name in {segment[1] for segment in segments if segment} - {"~"}:
        _checked_header(path.with_name(f"{name}.hea"), is_segment=True)
    return sum(int(segment[2]) for segment in segments if segment)


def _common_layout(record: re.Match[str], lines: list[str]) -> _Layout | None:
    signals = [signal for line in lines if (signal := _SIGNAL.fullmatch(line))]
    shared = {signal.group("file", "format", "skip") for signal in signals}
    if len(signals) != len(lines) or len(shared) != 1:
        return None
    return _Layout(float(record["rate"] or _DEFAULT_RATE_HZ), int(record["frames"] or 0), signals)


def _stretches(
    source: Source, layout: _Layout, wanted: list[int], progress: Progress
) -> Iterator[tuple[int, dict[int, Floats]]]:
    first = layout.signals[0]
    bits, skip = _BITS[first["format"]], int(first["skip"] or 0)
    edges = np.cumsum([0, *layout.per_frame]).tolist()
    path = _samples_file(source.path, first["file"])
    present = max(path.stat().st_size - skip, 0) * 8 // (bits * edges[-1])
    frames = min(layout.frames or present, present)
    if frames < layout.frames:
        source.warn(f"{path.name} is cut short: it has {frames} of {layout.frames} frames")
    step = 2 * max(STRETCH_SAMPLES // edges[-1] // 2, 1)  # even, as format 212 packs pairs
    with path.open("rb") as file:
        file.seek(skip)
        for frame in range(0, frames, step):
            count = min(step, frames - frame) * edges[-1]
            counts = _unpack(file.read(-(-count * bits // 8)), bits)[:count].reshape(-1, edges[-1])
            by_signal = {i: counts[:, edges[i] : edges[i + 1]].ravel() for i in wanted}
            yield frame, {i: _physical(by_signal[i], layout.signals[i], bits) for i in wanted}
            progress(frame / frames)


def _samples_file(header: Path, name: str) -> Path:
    if not (path := header.parent / name).is_file():
        raise UserError(f"its samples are in {name}, which isn't beside it")
    return path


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


def _without_length(path: Path, record: re.Match[str], lines: list[str], folder: Path) -> Path:
    """A copy of the header for the library, which takes a length of 0 at its word."""
    for name in {Path(line.split()[0]).name for line in lines} - {""}:
        (folder / name).symlink_to(_samples_file(path, name).resolve())
    header = folder / f"{folder.name}.hea"
    header.write_text("\n".join([f"record {record['signals']} {record['rate']}", *lines]))
    return header


def _read_with_library(
    header: Path, source: Source, options: RunOptions, progress: Progress
) -> None:
    import wfdb

    name = str(header.absolute().with_suffix(""))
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
