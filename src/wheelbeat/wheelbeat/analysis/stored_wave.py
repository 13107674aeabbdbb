"""A whole run's waveform, compressed so that it fits in memory and in the page."""

import base64
import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Block

# All judged.
PIECE_S = 60.0
MAX_DRIFT_S = 0.004  # a block further than this from where a piece expects it starts a new one
STEPS_PER_DEVIATION = 10  # of the median deviation, which is far below an R wave
MAX_LEVEL = 30_000
ABSENT = -32_768


@dataclass(frozen=True)
class WavePiece:
    """Evenly spaced samples, as deflated differences of 16-bit levels. ecg.js unpacks it too."""

    time_s: float
    period_s: float
    count: int
    offset: float
    step: float
    packed: bytes

    @classmethod
    def pack(cls, time_s: float, period_s: float, samples: Floats) -> "WavePiece":
        """Compress samples, with steps that are fine beside their usual size. NaN is kept."""
        known = np.isfinite(samples)
        values = samples[known] if known.any() else np.zeros(1)
        offset = float(np.median(values[::7]))
        deviations = np.abs(values - offset)
        usual = float(np.median(deviations[::7]))
        step = max(usual / STEPS_PER_DEVIATION, float(deviations.max()) / MAX_LEVEL) or 1.0
        levels = np.where(known, np.rint((samples - offset) / step), ABSENT).astype("<i2")
        differences = np.diff(levels, prepend=np.zeros(1, "<i2"))  # they wrap, and so does the sum
        return cls(time_s, period_s, len(samples), offset, step, zlib.compress(differences.data, 1))

    @classmethod
    def from_page(cls, fields: dict[str, Any]) -> "WavePiece":
        """The reverse of `for_page`."""
        return cls(**{**fields, "packed": base64.b64decode(fields["packed"])})

    @property
    def end_s(self) -> float:
        """When the sample after the last would be."""
        return self.time_s + self.count * self.period_s

    def samples(self) -> Floats:
        """Unpack the samples; those that were missing are NaN."""
        levels = np.cumsum(np.frombuffer(zlib.decompress(self.packed), "<i2"), dtype=np.int16)
        return np.where(levels == ABSENT, np.nan, self.offset + self.step * levels.astype(float))

    def for_page(self, origin_s: float) -> dict[str, Any]:
        """The piece as plain values for JSON, with its time counted from `origin_s`."""
        packed = base64.b64encode(self.packed).decode()
        return {**vars(self), "time_s": self.time_s - origin_s, "packed": packed}


def samples_around(pieces: list[WavePiece], times_s: Floats, offsets_s: Floats) -> Floats:
    """A row for each of these sorted times, with the wave at each offset from it, or NaN."""
    rows = np.full((len(times_s), len(offsets_s)), np.nan)
    last_s, last_sample = -math.inf, math.nan
    for piece in pieces:
        reach_s = (piece.time_s - offsets_s[-1] - piece.period_s, piece.end_s - offsets_s[0])
        first, last = np.searchsorted(times_s, reach_s)
        if first == last:
            continue
        grid_s, samples = piece.time_s + piece.period_s * np.arange(piece.count), piece.samples()
        if 0 < piece.time_s - last_s < 2 * piece.period_s + MAX_DRIFT_S:  # a seam is no gap
            grid_s, samples = np.append(last_s, grid_s), np.append(last_sample, samples)
        values = np.interp(times_s[first:last, None] + offsets_s, grid_s, samples, np.nan, np.nan)
        rows[first:last] = np.where(np.isnan(values), rows[first:last], values)
        last_s, last_sample = grid_s[-1], samples[-1]
    return rows


class StoredWave:
    """Collects a waveform's blocks into pieces, averaged down to `max_rate_hz` or under."""

    def __init__(self, max_rate_hz: float) -> None:
        self.unit = ""
        self._max_rate_hz = max_rate_hz
        self._pieces: list[WavePiece] = []
        self._waiting: list[Block] = []
        self._count = 0

    def add(self, block: Block) -> None:
        """Append the next block of the waveform."""
        if not len(block.samples):
            return
        if self._waiting:
            first = self._waiting[0]
            length_s = self._count * first.sample_period_s
            if length_s >= PIECE_S or abs(block.time_s - first.time_s - length_s) > MAX_DRIFT_S:
                self._pack()
        self.unit = block.unit
        self._waiting.append(block)
        self._count += len(block.samples)

    def pieces(self) -> list[WavePiece]:
        """The whole waveform so far, in order of time."""
        if self._waiting:
            self._pack()
        return sorted(self._pieces, key=lambda piece: piece.time_s)

    def _pack(self) -> None:
        first = self._waiting[0]
        group = max(math.ceil(1 / first.sample_period_s / self._max_rate_hz), 1)
        samples = np.concatenate([block.samples for block in self._waiting])
        samples = np.pad(samples, (0, -len(samples) % group), "edge")
        means = np.where(np.isfinite(samples), samples, np.nan).reshape(-1, group).mean(axis=1)
        time_s = first.time_s + (group - 1) / 2 * first.sample_period_s
        self._pieces.append(WavePiece.pack(time_s, group * first.sample_period_s, means))
        self._waiting, self._count = [], 0
