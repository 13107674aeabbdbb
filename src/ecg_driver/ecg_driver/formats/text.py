"""One sample a line, as Arduino sketches print them."""

import math
import re
from typing import NamedTuple

from ecg_common.records import Flag
from ecg_driver.formats import names
from ecg_driver.formats.frames import (
    Decoder,
    Encoder,
    Frame,
    FrameLayout,
    Signals,
    to_bits,
    to_counts,
)

MAX_LINE_BYTES = 256
# A shape of line is believed after this many in a row, so that a banner isn't taken for data.
_LINES_TO_LOCK = 4

_LEAD_OFF = "!"
_LABEL_END = re.compile(r"\s*[:=]\s*")
_SEPARATOR = re.compile(r"[,;\t ]+")
_FIELD = re.compile(
    r"(?:([a-z_][\w.-]*):)?([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|!|nan|-?inf|ovf)"
)


class _Line(NamedTuple):
    labels: tuple[str, ...]  # its shape; empty for a lone `!`, which suits every shape
    fields: tuple[str, ...]
    size: int


def _split(raw: bytes) -> list[str]:
    text = raw.decode("ascii", "replace").lower().strip(",;\t\r ")
    return _SEPARATOR.split(_LABEL_END.sub(":", text))


def _parse(raw: bytes) -> _Line | None:
    words = _split(raw)
    if words == [_LEAD_OFF]:
        return _Line((), (), len(raw) + 1)
    found = [match for word in words if (match := _FIELD.fullmatch(word))]
    if len(found) < len(words):
        return None
    return _Line(tuple(m[1] or "" for m in found), tuple(m[2] for m in found), len(raw) + 1)


def _is_cut(first: _Line, later: list[_Line]) -> bool:
    """Whether the port was opened in the middle of the first line, making 512 of it 12."""
    if not all(line.fields for line in (first, *later)):
        return False
    if any(len(line.fields[0]) <= len(first.fields[0]) for line in later):
        return False
    value, *values = (_number(line.fields[0]) for line in (first, *later))
    return abs(value - values[0]) > 5 * (max(values) - min(values)) + abs(values[0]) / 10


class TextDecoder(Decoder):
    """Reads lines of numbers.

    Columns are named by `channels`, else by their labels or a header line, else by their position.
    """

    def __init__(
        self, channels: tuple[str, ...] = (), impedance_only: bool = False, adc_bits: int = 0
    ) -> None:
        self._channels = channels
        self._impedance_only = impedance_only
        self._rails = (0, 2**adc_bits - 1) if adc_bits else ()
        self._rest = b""
        self._header: list[str] = []
        self._labels: tuple[str, ...] | None = None
        self._columns: dict[str, int] = {}
        self._layout = FrameLayout("", ())
        self._unmatched: list[_Line] = []  # the latest lines, if they have another shape
        self._junk = 0  # bytes since the last frame

    def feed(self, data: bytes) -> list[Frame]:
        """The frames in the lines that these bytes complete."""
        *lines, rest = (self._rest + data).split(b"\n")
        frames = [frame for raw in lines for frame in self._take(raw)]
        self._rest = rest[: MAX_LINE_BYTES + 1]
        self._junk += len(rest) - len(self._rest)
        return frames

    def _take(self, raw: bytes) -> list[Frame]:
        if len(raw) > MAX_LINE_BYTES:
            self._reject(len(raw) + 1)
        elif line := _parse(raw):
            return self._match(line)
        elif raw.strip():
            self._reject(len(raw) + 1)
            words = _split(raw)
            known = [names.channel_named(word) for word in words]
            if len(words) > 1 and (all(known) or (b"," in raw and any(known))):
                self._header = words
        return []

    def _reject(self, size: int = 0) -> None:
        self._junk += size + sum(line.size for line in self._unmatched)
        self._unmatched.clear()

    def _match(self, line: _Line) -> list[Frame]:
        if self._labels is not None and line.labels in (self._labels, ()):
            self._reject()
            return [self._frame(line)]
        if line.labels and self._unmatched_labels() not in (line.labels, ()):
            self._reject()
        self._unmatched.append(line)
        if len(self._unmatched) < _LINES_TO_LOCK:
            return []
        is_start = self._labels is None and not self._junk
        self._lock(self._unmatched_labels() or ("",))
        lines, self._unmatched = self._unmatched, []
        if is_start and _is_cut(lines[0], lines[1:]):
            del lines[0]
        return [self._frame(line) for line in lines]

    def _unmatched_labels(self) -> tuple[str, ...]:
        return max((line.labels for line in self._unmatched), default=())

    def _lock(self, labels: tuple[str, ...]) -> None:
        self._labels = labels
        self._columns = {}
        for column, name in zip(range(len(labels)), self._names(labels), strict=False):
            if name != names.SKIP:
                self._columns.setdefault(name, column)
        self._layout = FrameLayout("text lines", tuple(self._columns))

    def _names(self, labels: tuple[str, ...]) -> list[str]:
        if self._channels:
            return list(self._channels)
        if not any(labels) and len(self._header) == len(labels):
            labels = tuple(self._header)
        known = [names.channel_named(label) for label in labels]
        if any(name in names.CHANNELS for name in known):
            return [name or names.SKIP for name in known]
        usual: tuple[str, ...] = (names.ECG, *names.MAGNITUDE)
        if self._impedance_only:
            usual = names.LEVEL_VARIATION if known.count(None) == 2 else names.MAGNITUDE
        unused = iter(usual)
        return [name or next(unused, names.SKIP) for name in known]

    def _frame(self, line: _Line) -> Frame:
        fields = [line.fields[c] if line.fields else _LEAD_OFF for c in self._columns.values()]
        values = tuple(map(_number, fields))
        flags = tuple(map(self._flags, fields, values))
        damaged = max(1, round(self._junk / line.size)) if self._junk else 0
        self._junk = 0
        return Frame(self._layout, values, flags, damaged=damaged, size=line.size)

    def _flags(self, field: str, value: float) -> int:
        if math.isnan(value):
            return Flag.LEAD_OFF if field == _LEAD_OFF else Flag.MISSING
        return Flag.CLIPPED if value in self._rails else 0


def _number(field: str) -> float:
    value = math.nan if field in (_LEAD_OFF, "ovf") else float(field)
    return value if math.isfinite(value) else math.nan


class TextEncoder(Encoder):
    """Writes lines of numbers, with labels unless there is only the wheel's ECG."""

    baud = 115200
    ecg_range = impedance_range = (-32767, 32767)

    def __init__(self, rate_hz: float = 250.0) -> None:
        super().__init__()
        self.rate_hz = rate_hz

    def _packets(self, signals: Signals) -> list[bytes]:
        length = len(signals.ecg)
        impedances = (signals.impedance, signals.impedance_second)
        channels = {
            names.ECG: signals.ecg,
            names.SEAT: signals.seat,
            names.REFERENCE: signals.reference,
            **dict(zip(signals.impedance_channels, impedances, strict=False)),
        }
        present = {name: values for name, values in channels.items() if values is not None}
        lead_off = {names.ECG: signals.lead_off, names.SEAT: signals.seat_lead_off}
        columns = []
        for name, values in present.items():
            label = f"{names.short_label(name)}:" if len(present) > 1 else ""
            counts = to_counts(values, length, self.ecg_range)
            rows = zip(values, counts, to_bits(lead_off.get(name), length), strict=True)
            columns.append([label + _field(*row) for row in rows])
        return [",".join(row).encode() + b"\r\n" for row in zip(*columns, strict=True)]


def _field(value: float, count: int, lead_off: bool) -> str:
    return _LEAD_OFF if lead_off else "nan" if math.isnan(value) else str(count)
