"""WFDB records, which the wfdb library reads once their headers' claims have been checked."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import wfdb

from ecg_common.errors import UserError
from ecg_recording.runs.columns import LOCAL, InputFile, Label, Start, Stretch, Table

MAX_HEADER_BYTES = 1_000_000
# All judged.
MAX_SIGNALS = 1000
MAX_FRAME_SAMPLES = 1_000_000
MAX_DAYS = 100
MAX_GAP_FRAMES = 20_000_000
STRETCH_SAMPLES = 1_500_000  # over all channels
# By format. The others are compressed, so a file's size doesn't tell its length.
_SAMPLE_BITS = {
    **{"8": 8, "80": 8, "212": 12, "310": 32 / 3, "311": 32 / 3},
    **{"16": 16, "61": 16, "160": 16, "24": 24, "32": 32},
}


def read_wfdb(file: InputFile) -> Table:
    """Read a record from its header. Each channel keeps its own rate."""
    with _explained():
        header = _checked_header(file.path)
        frames = _frames(file, header)
        with _readable(file.path, header, frames) as name:
            first = wfdb.rdrecord(name, sampto=1, smooth_frames=False)
    labels = [Label(n or "", u or "") for n, u in zip(first.sig_name, first.units, strict=True)]
    step = 6 * max(
        STRETCH_SAMPLES // sum(first.samps_per_frame) // 6, 1
    )  # some formats pack 2 or 3

    def read(wanted: Mapping[str, int]) -> Iterator[Stretch]:
        channels = sorted(set(wanted.values()))
        with _explained(), _readable(file.path, header, frames) as name:
            for frame in range(0, frames, step):
                end = min(frame + step, frames)
                part = wfdb.rdrecord(name, frame, end, channels, smooth_frames=False).e_p_signal
                values = {signal: part[channels.index(index)] for signal, index in wanted.items()}
                yield Stretch(values, start_s=frame / header.fs)
                file.progress(frame / frames)

    rates_hz = [header.fs * count for count in first.samps_per_frame]
    return Table(labels, read, channel_rates_hz=rates_hz, start=_start(header))


def _checked_header(path: Path, is_segment: bool = False) -> Any:
    """The library makes room for whatever a header claims, when it comes to read the samples."""
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise UserError("too large for a WFDB header, whose limit is 1 MB")
    header = wfdb.rdheader(str(path.absolute().with_suffix("")))
    if isinstance(header, wfdb.MultiRecord):
        _require(not is_segment, "segments within a segment")
        _require_described(header.n_seg, header.seg_name, "segments")
        lengths = zip(header.seg_name, header.seg_len, strict=True)
        gaps = sum(length for name, length in lengths if name == "~")
        _require(
            gaps <= MAX_GAP_FRAMES, f"gaps of {gaps} frames, and the limit is {MAX_GAP_FRAMES}"
        )
        for name in set(header.seg_name) - {"~"}:
            _checked_header(path.with_name(f"{name}.hea"), is_segment=True)
    else:
        _require_described(header.n_sig, header.file_name, "signals")
        samples = sum(count or 1 for count in header.samps_per_frame or ())
        skew = max((skew or 0 for skew in header.skew or ()), default=0)
        claim = f"{samples} samples a frame and a skew of {skew}"
        _require(samples * (skew + 1) <= MAX_FRAME_SAMPLES, f"{claim}, which is too many")
    _require(0 < header.n_sig <= MAX_SIGNALS, f"{header.n_sig} signals, not 1 to {MAX_SIGNALS}")
    _require(0 < header.fs < MAX_FRAME_SAMPLES, f"a rate of {header.fs:g} Hz")
    days = (header.sig_len or 0) / header.fs / 86_400
    _require(days <= MAX_DAYS, f"{header.sig_len} frames, and the limit is {MAX_DAYS} days")
    return header


def _require(is_sound: bool, claim: str) -> None:
    if not is_sound:
        raise UserError(f"its header claims {claim}")


def _require_described(claimed: int, lines: list[str] | None, kind: str) -> None:
    described = len(lines or ())
    _require(claimed == described, f"{claimed} {kind}, and describes {described}")


def _frames(file: InputFile, header: Any) -> int:
    """As many as the header claims and the files of samples hold. It may claim none."""
    frames = header.sig_len or 0
    for name in dict.fromkeys(getattr(header, "file_name", ())):
        if not (path := file.path.with_name(name)).is_file():
            raise UserError(f"its samples are in {name}, which isn't beside it")
        signals = [n for n, each in enumerate(header.file_name) if each == name]
        if bits := _SAMPLE_BITS.get(header.fmt[signals[0]]):
            size = max(path.stat().st_size - (header.byte_offset[signals[0]] or 0), 0)
            present = int(8 * size / bits) // sum(header.samps_per_frame[n] for n in signals)
            if present < frames:
                file.warn(f"{name} is cut short: it has {present} of {frames} frames")
            frames = min(frames or present, present)
    if not frames:
        raise UserError("holds no samples")
    return frames


@contextmanager
def _readable(path: Path, header: Any, frames: int) -> Iterator[str]:
    """The record's name for the library, which reads in parts only if the header gives a length."""
    if header.sig_len:
        yield str(path.absolute().with_suffix(""))
        return
    with tempfile.TemporaryDirectory() as folder:
        for name in set(header.file_name):
            Path(folder, name).symlink_to(path.with_name(name).resolve())
        lines = [line for line in path.read_bytes().splitlines() if line.strip()[:1] not in b"#"]
        lines[0] = f"record {header.n_sig} {header.fs} {frames}".encode()
        Path(folder, "record.hea").write_bytes(b"\n".join(lines))
        yield str(Path(folder, "record"))


def _start(header: Any) -> Start | None:
    if not header.base_date or header.base_time is None:
        return None
    return Start(
        datetime.combine(header.base_date, header.base_time, timezone.utc).timestamp(), LOCAL
    )


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (UserError, OSError):
        raise
    except Exception as error:  # the library raises every kind, and bare ones too
        raise UserError(f"not a readable WFDB record: {error}") from None
