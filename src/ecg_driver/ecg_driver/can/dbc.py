"""DBC files, and the signals that they describe."""

import difflib
import logging
import math
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import cantools.database
from cantools.database.errors import UnsupportedDatabaseFormatError

from ecg_common.errors import UserError
from ecg_common.text import read_text

MAX_DBC_BYTES = 20_000_000
MAX_FRAME_BYTES = 64
MAX_STANDARD_ID = 0x7FF
EXTENDED = 1 << 31  # as in a DBC file, this bit tells an extended id from a standard one

# What value tables call a value that is no measurement.
_INVALID = re.compile(
    r"invalid|ung.+ltig|\bsna\b|\bn/a\b|unknown|unavail|not.?avail|no.?data|fault|error|fehler|init",
    re.IGNORECASE,
)
# The statements that decoding needs. Their numbers are frame ids.
_MESSAGE = re.compile(r"^\s*BO_\s+(\d+)\s+(\w+)\s*:\s*(\d+).*((?:\s+SG_\s.*)*)", re.MULTILINE)
_SIGNAL = re.compile(r'SG_\s+([A-Za-z_]\w*)\s*(\w*\s*:\s*\d+\|\d+@[01][+-]\s*\(.*?\).*?"[^"]*")')
_ABOUT_SIGNAL = re.compile(
    r"^\s*(VAL_|SIG_VALTYPE_|SG_MUL_VAL_)\s+(\d+)\s+(\w+)"
    r'((?:\s+-?\d+\s+"[^"]*")+|\s*:\s*\d|\s+\w+(?:[ ,]+\d+-\d+)+)',
    re.MULTILINE,
)

logging.getLogger("cantools").setLevel(logging.ERROR)  # it warns of each name that a file repeats


def frame_key(frame_id: int, is_extended: bool) -> int:
    """One number for a frame's id and its format."""
    return frame_id | EXTENDED if is_extended else frame_id


class CanSignal:
    """One signal of one message."""

    def __init__(self, message: Any, signal: Any) -> None:
        self.message_name: str = message.name
        self.short_name: str = signal.name
        self.name = f"{message.name}.{signal.name}"
        self.key = frame_key(message.frame_id, message.is_extended_frame)
        self.unit: str = (signal.unit or "").strip()
        self.bits: int = signal.length
        self.labels = {int(raw): str(label) for raw, label in (signal.choices or {}).items()}
        self.is_signed = bool(signal.is_signed or signal.offset < 0 or signal.scale < 0)
        self._message, self._signal = message, signal

    def raw(self, data: bytes) -> Any:
        """Its number in a frame; None if the frame is too short, or multiplexes other signals."""
        try:
            decoded = self._codec.decode(
                data, decode_choices=False, scaling=False, allow_truncated=True
            )
        except (cantools.database.DecodeError, KeyError):
            return None
        return decoded.get(self.short_name)

    def measurement(self, raw: Any) -> float:
        """What the raw number stands for, in the DBC's unit; NaN if it marks "invalid"."""
        value = float(raw * self._signal.scale + self._signal.offset)
        # A value that has a label is no measurement, but for a zero such as "standstill".
        is_labelled = raw in self.labels and value != 0
        return math.nan if is_labelled or self.is_invalid(raw) else value

    def is_invalid(self, raw: Any) -> bool:
        """Whether the value table says so, or it is the end of the range, as is the custom."""
        if raw in self.labels:
            return bool(_INVALID.search(self.labels[raw]))
        if self.bits < 8 or self._signal.is_float:
            return False
        if self._signal.is_signed:
            return raw in (2 ** (self.bits - 1) - 1, -(2 ** (self.bits - 1)))
        return bool(raw == 2**self.bits - 1)

    @cached_property
    def _codec(self) -> Any:
        """A message of this signal and its multiplexers alone.

        In a file that loads only leniently, other signals may overlap it, which garbles them all.
        """
        signals = [self._signal]
        by_name = {signal.name: signal for signal in self._message.signals}
        while multiplexer := by_name.pop(signals[-1].multiplexer_signal, None):
            signals.append(multiplexer)
        return cantools.database.Message(0, "part", MAX_FRAME_BYTES, signals, strict=False)


class Dbc:
    """The signals of one or more DBC files."""

    def __init__(self, paths: Iterable[Path]) -> None:
        paths = list(paths)
        self.name = " and ".join(path.name for path in paths)
        messages = [message for path in paths for message in _load(path)]
        self.signals = [CanSignal(each, signal) for each in messages for signal in each.signals]
        self.lengths = {frame_key(m.frame_id, m.is_extended_frame): m.length for m in messages}
        self._by_name = {signal.name.lower(): signal for signal in self.signals}

    def signal(self, name: str) -> CanSignal:
        """The one called MESSAGE.SIGNAL, whatever the case. The error gives the nearest names."""
        if found := self._by_name.get(name.lower()):
            return found
        short_name = name.lower().rpartition(".")[2]
        near = [known for known in self._by_name if known.endswith(f".{short_name}")]
        near += difflib.get_close_matches(name.lower(), self._by_name)
        names = [self._by_name[known].name for known in dict.fromkeys(near)][:3]
        advice = f"; try {' or '.join(names)}" if names else ""
        raise UserError(f"can_signals: {self.name} has no signal {name}{advice}")

    def beside(self, signal: CanSignal) -> list[CanSignal]:
        """The other signals of its message."""
        return [each for each in self.signals if each.key == signal.key and each is not signal]


def _load(path: Path) -> list[Any]:
    """A file's messages. If cantools refuses the file, those of its statements that are sound."""
    try:
        text = read_text(path, MAX_DBC_BYTES)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from None
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    try:
        messages = _parse(text)
    except UnsupportedDatabaseFormatError as error:
        try:
            messages = _parse("\n".join(_sound_statements(text)))
        except UnsupportedDatabaseFormatError:
            raise UserError(f"{path}: not a readable DBC file: {str(error)[:200]}") from None
    if not messages:
        raise UserError(f"{path}: not a DBC file, as it describes no message")
    return messages


def _parse(text: str) -> list[Any]:
    database: Any = cantools.database.load_string(text, "dbc", strict=False)
    return list(database.messages)


def _sound_statements(text: str) -> Iterator[str]:
    """The messages, signals and value tables, written afresh. Comments and attributes go."""
    yield 'VERSION ""'
    known = set()
    for frame_id, name, length, signals in _MESSAGE.findall(text):
        name = f"_{name}" if name[0].isdigit() else name
        yield f"BO_ {_flagged(frame_id)} {name}: {length} Vector__XXX"
        for signal, layout in _SIGNAL.findall(signals):
            known.add((frame_id, signal))
            yield f" SG_ {signal} {layout} Vector__XXX"
    for keyword, frame_id, signal, rest in _ABOUT_SIGNAL.findall(text):
        if (frame_id, signal) in known:
            yield f"{keyword} {_flagged(frame_id)} {signal} {rest};"


def _flagged(frame_id: str) -> int:
    """Many files leave the flag off an extended id."""
    number = int(frame_id) & 0x9FFF_FFFF
    return frame_key(number, number > MAX_STANDARD_ID)
