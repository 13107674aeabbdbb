"""EDF, EDF+ and BDF files.

Read here, as edfio needs a newer NumPy than Ubuntu 22.04 has and closes up an EDF+ file's pauses.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from typing import BinaryIO

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_recording.runs.columns import LOCAL, InputFile, Label, NoSignalError, Start, Stretch, Table
from ecg_recording.runs.devices.dates import unix_s
from ecg_recording.runs.names import meanings

STRETCH_BYTES = 2_000_000
# The header gives each of these for every signal in turn, as text of this width.
_SIGNAL_FIELDS = {
    **{"label": 16, "transducer": 80, "unit": 8},
    **{"physical_min": 8, "physical_max": 8, "digital_min": 8, "digital_max": 8},
    **{"filters": 80, "samples": 8},
}
FIRST_OLD_YEAR = "85"  # EDF's 85 to 99 are the last century's, and 01.01.85 is "not known"
_START = re.compile(r"(\d\d)\D(\d\d)\D(\d\d)" * 2)
_ONSET = re.compile(rb"[-+]\d+(?:\.\d*)?(?=\x14)")


class _Header:
    def __init__(self, file: BinaryIO) -> None:
        fixed = file.read(256)
        self.sample_bytes = 3 if fixed.startswith(b"\xffBIOSEMI") else 2
        self.discontinuous = fixed[193:197] == b"DF+D"
        self.start = fixed[168:184].decode("latin-1")
        self.records, self.record_s = int(fixed[236:244]), _number(fixed[244:252].decode())
        count = max(int(fixed[252:256]), 0)
        text = file.read(256 * count).decode("latin-1")
        if len(text) < 256 * count:
            raise UserError(f"its header claims {count} signals, and ends before it describes them")
        self.size = 256 * (count + 1)
        self.fields: dict[str, list[str]] = {}
        for name, width in _SIGNAL_FIELDS.items():
            self.fields[name] = [
                text[width * n : width * (n + 1)].strip(" \0") for n in range(count)
            ]
            text = text[width * count :]
        self.samples = [int(samples) for samples in self.fields["samples"]]
        self.edges = [self.sample_bytes * int(edge) for edge in np.cumsum([0, *self.samples])]
        self.record_bytes = self.edges[-1]
        if min(self.samples, default=-1) < 0 or not self.record_bytes or not self.record_s > 0:
            raise NoSignalError("holds no sampled signal")

    def onsets_s(self, data: bytes) -> Floats:
        """In a discontinuous file, each record's first annotation says when it starts."""
        index = [label[1:] for label in self.fields["label"]].index("DF Annotations")
        starts = range(self.edges[index], len(data), self.record_bytes)
        found = (_ONSET.match(data, start) for start in starts)
        return np.array([float(onset[0] if onset else "no onset") for onset in found])

    def signal(self, data: bytes, index: int) -> Floats:
        """In its physical unit, from some whole data records."""
        records = np.frombuffer(data, np.uint8).reshape(-1, self.record_bytes)
        packed = records[:, self.edges[index] : self.edges[index + 1]].reshape(
            -1, self.sample_bytes
        )
        counts = packed[:, -1].view(np.int8).astype(float)
        for place in range(self.sample_bytes - 2, -1, -1):  # little-endian
            counts = 256 * counts + packed[:, place]
        low, high, least, most = (
            _number(self.fields[f"{kind}_{end}"][index])
            for kind in ("physical", "digital")
            for end in ("min", "max")
        )
        uncalibrated = low == high or least == most
        return counts if uncalibrated else low + (counts - least) * ((high - low) / (most - least))


def read_edf(file: InputFile) -> Table:
    """Read a recording. Each channel keeps its own rate, and a pause is a gap."""
    with _opened(file) as content:
        header = _Header(content)
    records = (file.path.stat().st_size - header.size) // header.record_bytes
    if records < 1:
        claim = f"{header.record_bytes} bytes for each data record"
        raise UserError(f"its header claims {claim}, and the file doesn't hold one")
    if records < header.records:
        file.warn(f"is cut short: it has {records} of {header.records} data records")

    def read(wanted: Mapping[str, int]) -> Iterator[Stretch]:
        with _opened(file) as content:
            content.seek(header.size)
            for number, start_s, data in _stretches(content, header, records):
                values = {signal: header.signal(data, index) for signal, index in wanted.items()}
                yield Stretch(values, start_s=start_s)
                file.progress(number / records)

    rates_hz = [samples / header.record_s for samples in header.samples]
    return Table(_labels(header), read, channel_rates_hz=rates_hz, start=_start(header))


@contextmanager
def _opened(file: InputFile) -> Iterator[BinaryIO]:
    try:
        with file.path.open("rb") as content:
            yield content
    except (ValueError, ArithmeticError) as error:
        raise UserError(f"not a readable EDF file: {error}") from None


def _start(header: _Header) -> Start | None:
    """The standard asks for the local time at the patient's place."""
    if not (found := _START.fullmatch(header.start)) or found[3] >= FIRST_OLD_YEAR:
        return None
    day, month, year, *time = found.groups()
    return Start(unix_s((year, month, day, *time)), LOCAL)


def _labels(header: _Header) -> list[Label]:
    """In "EKG-Ref", Ref is the amplifier's reference electrode, unless there is another ECG."""
    labels = list(map(Label, header.fields["label"], header.fields["unit"]))
    if any(meaning.signal == "ecg" for meaning in meanings(labels)):
        return labels
    return [
        Label(re.sub("(?i)-ref$", "", each.text), each.unit, alias=each.text) for each in labels
    ]


def _number(text: str) -> float:
    return float(text.replace(",", "."))  # some writers use their locale's mark


def _stretches(file: BinaryIO, header: _Header, records: int) -> Iterator[tuple[int, float, bytes]]:
    """Unbroken runs of data records: the first one's number and time, and their bytes."""
    size = header.record_bytes
    step = max(STRETCH_BYTES // size, 1)
    for first in range(0, records, step):
        count = min(step, records - first)
        data = file.read(count * size)
        onsets_s = (first + np.arange(count)) * header.record_s
        if header.discontinuous:
            onsets_s = header.onsets_s(data)
        breaks = np.flatnonzero(np.abs(np.diff(onsets_s) - header.record_s) > 1e-4) + 1
        for start, stop in pairwise([0, *breaks.tolist(), count]):
            yield first + start, float(onsets_s[start]), data[start * size : stop * size]
