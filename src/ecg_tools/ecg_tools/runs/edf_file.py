"""EDF, EDF+ and BDF files."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, BinaryIO

import edfio
import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_tools.runs.names import Label
from ecg_tools.runs.options import RunOptions
from ecg_tools.runs.sampled import SampledChannels
from ecg_tools.runs.source import Progress, Source

STRETCH_BYTES = 2_000_000
_ONSET = re.compile(rb"[-+]\d+(?:\.\d*)?(?=\x14)")


class _Header:
    """Just enough of it to hand the library a few data records at a time, and to date them."""

    def __init__(self, file: BinaryIO) -> None:
        fixed = file.read(256)
        self.is_bdf = fixed.startswith(b"\xffBIOSEMI")
        self.discontinuous = fixed[193:197] == b"DF+D"
        self.records, self.record_s = int(fixed[236:244]), float(fixed[244:252])
        count = int(fixed[252:256])
        signals = file.read(256 * max(count, 0))
        self.content = fixed + signals
        samples = [int(signals[216 * count + 8 * index :][:8]) for index in range(count)]
        self.edges = np.cumsum([0, *samples]) * (3 if self.is_bdf else 2)
        self.record_bytes = int(self.edges[-1])
        if not samples or min(samples) < 0 or not self.record_bytes or not self.record_s > 0:
            raise UserError("holds no sampled signal")
        self.labels = [signals[16 * index :][:16].strip() for index in range(count)]

    def onsets_s(self, data: bytes) -> Floats:
        """In a discontinuous file, each record's first annotation says when it starts."""
        at = int(
            self.edges[self.labels.index(b"BDF Annotations" if self.is_bdf else b"EDF Annotations")]
        )
        found = (_ONSET.match(data, start) for start in range(at, len(data), self.record_bytes))
        return np.array([float(onset[0] if onset else "no onset") for onset in found])

    def signals(self, data: bytes) -> Any:
        read = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return read(io.BytesIO(self.content + data), header_encoding="latin-1").signals


def read_edf(source: Source, options: RunOptions, progress: Progress) -> None:
    try:
        with source.path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # each stretch is shorter than the header says
            _read(file, source, options, progress)
    except (ValueError, ArithmeticError, IndexError) as error:
        raise UserError(f"not a readable EDF file: {error}") from None


def _read(file: BinaryIO, source: Source, options: RunOptions, progress: Progress) -> None:
    header = _Header(file)
    records = (source.path.stat().st_size - len(header.content)) // header.record_bytes
    if records < header.records:
        source.warn(f"is cut short: it has {records} of {header.records} data records")
    sink = None
    for number, start_s, data in _stretches(file, header, records):
        signals = header.signals(data)
        sink = sink or SampledChannels(
            source,
            options,
            [Label(signal.label, signal.physical_dimension) for signal in signals],
            [signal.sampling_frequency for signal in signals],
        )
        sink.add(start_s, {index: signals[index].data for index in sink.wanted})
        progress(number / records)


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
