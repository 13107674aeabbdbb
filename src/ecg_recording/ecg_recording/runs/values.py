"""The checks that every column of measured values passes, whatever file it comes from."""

from collections import Counter

import numpy as np

from ecg_common.arrays import Bools, Floats
from ecg_common.errors import UserError
from ecg_recording.runs.choice import Channel
from ecg_recording.runs.names import stated_unit
from ecg_recording.runs.signals import INTERVAL, SIGNALS, Input
from ecg_recording.runs.source import Source
from ecg_recording.runs.units import ARBITRARY, WEST_OR_SOUTH

# What loggers write for "no value". The ends of an integer's range are a waveform's clipping.
_NINES = (-99_999.0, -9999.0, -999.0, 9999.0, 99_999.0)
_INTEGER_ENDS = (-(2.0**31), -32_768.0, 32_767.0, 65_535.0, 2.0**31 - 1, 2.0**32 - 1)
MAX_MAGNITUDE = 1e30
FAR = 3.0  # judged: such a number is a mark only if it is this many times the column's others


class ValueCheck:
    """Brings one column to its signal's unit and range, and counts what that changes."""

    def __init__(self, channel: Channel, row: Input, first: Floats, factor: float) -> None:
        """`first` are its first values."""
        self._channel, self._signal, self._factor = channel, SIGNALS[channel.signal], factor
        is_reading = not row.is_waveform and channel.signal != INTERVAL
        self._marks = _NINES + _INTEGER_ENDS if is_reading else _NINES
        self._modulus = _unsigned_modulus(first) if row.is_waveform else 0.0
        self._changes: Counter[str] = Counter()

    def checked(self, values: Floats) -> Floats:
        """The next values, with NaN for those that stand for none."""
        if self._modulus:
            negative = values >= self._modulus / 2
            self._count(negative, "negative, and saved as unsigned: put right")
            values = values - self._modulus * negative
        if (np.abs(values) >= 999).any():
            marks = self._are_marks(values)
            self._count(marks, 'a mark for "no value", as -9999 is: left out')
            values = np.where(marks, np.nan, values)
        if self._channel.unit in WEST_OR_SOUTH:  # some write the sign as well
            values = np.abs(values)
        values = values * self._factor
        low, high = self._signal.range
        if (outside := (values < low) | (values > high)).any():
            wild = values[outside & (values != 0)]  # 0 is often "none yet"
            if len(wild) > np.count_nonzero(np.nan_to_num(values)) / 2:
                unit = " degrees" if "deg" in self._signal.units else ""
                raise UserError(
                    f"{self._channel.name} holds values such as {wild[0]:.10g}, and as"
                    f" {self._signal.name} they must be {low:g} to {high:g}{unit}"
                )
            self._count(outside, f"outside {low:g} to {high:g}: left out")
            values = np.where(outside, np.nan, values)
        if self._signal.adjust:
            values, before = self._signal.adjust(values), values
            self._count(np.abs(values - before) > 0, self._signal.adjusted)
        return values

    def report(self, source: Source) -> None:
        """Warn of each kind of change, with its count."""
        name, remark = self._channel.name, stated_unit(self._channel.label)
        if self._factor == 1 and remark not in ("", *ARBITRARY, self._channel.unit):
            text = f"{name}: {remark!r} is no unit that we know, and is passed over"
            if self._signal.name != INTERVAL:  # whose values show their unit
                ours = next(unit for unit, factor in self._signal.units.items() if factor == 1)
                text += f": took it as {ours}"
            source.warn(text, self._signal.name)
        for change, count in self._changes.items():
            if count:
                which = f"{count} values of {name} are" if count > 1 else f"1 value of {name} is"
                source.warn(f"{which} {change}", self._signal.name)

    def _count(self, changed: Bools, change: str) -> None:
        self._changes[change] += int(np.count_nonzero(changed))

    def _are_marks(self, values: Floats) -> Bools:
        sizes = np.abs(values)
        marks: Bools = np.isin(values, self._marks) | (sizes >= MAX_MAGNITUDE)
        if marks.any() and len(others := sizes[~marks & ~np.isnan(values)]):
            marks &= sizes > FAR * np.percentile(others, 99)
        return marks


def _unsigned_modulus(values: Floats) -> float:
    """The power of two at which signed samples wrap that were saved as unsigned, or else 0."""
    values = values[np.isfinite(values)]
    if not len(values) or values.min() < 0 or values.max() < 128 or (values % 1).any():
        return 0.0
    modulus = float(2 ** np.ceil(np.log2(values.max() + 1)))
    high = values >= modulus / 2
    # A step across zero spans nearly the whole range, which even a steep R wave doesn't.
    jumps = np.count_nonzero(np.abs(np.diff(values)) > 0.9 * modulus)
    signed_jumps = np.count_nonzero(np.abs(np.diff(values - modulus * high)) > modulus / 2)
    # An amplifier that flips between its rails jumps too, but between the same few values.
    if jumps < 10 * (signed_jumps + 1) or len(np.unique(values[high])) < 10:
        return 0.0
    return modulus
