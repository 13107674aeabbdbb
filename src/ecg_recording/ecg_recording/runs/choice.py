"""Which of a table's columns is taken for each signal, and why the others aren't."""

from collections.abc import Sequence
from dataclasses import dataclass

from ecg_common.errors import UserError
from ecg_recording.runs.columns import WORN, Label, NoSignalError
from ecg_recording.runs.names import MAX_LISTED, listed, meanings, stated_unit, typable
from ecg_recording.runs.options import NONE, RunOptions
from ecg_recording.runs.signals import (
    ACCEL,
    BEAT,
    FLAGS,
    GYRO,
    INPUTS,
    INTERVAL,
    SIGNALS,
    TIME,
    Input,
)
from ecg_recording.runs.units import ARBITRARY, KNOWN_UNITS


@dataclass(frozen=True)
class Channel:
    """A column that was chosen for a signal."""

    index: int
    label: Label
    signal: str

    @property
    def name(self) -> str:
        """Its heading, or else its number."""
        return self.label.text or f"column {self.index + 1}"

    @property
    def unit(self) -> str:
        """The unit that it states, if that is one of its signal's. Otherwise empty."""
        unit, known = stated_unit(self.label), SIGNALS[self.signal].units
        if not known or unit in known:
            return unit
        if unit not in ARBITRARY and (unit in KNOWN_UNITS or "/" in unit):
            raise UserError(
                f"{self.name} is in {unit!r}, which isn't among"
                f" {', '.join(sorted(known, key=len)[:8])};"
                f" --column {self.signal}=none leaves it out"
            )
        return ""  # a remark, as in "Latitude (WGS84)"

    @property
    def factor(self) -> float:
        """What brings its values to the unit that we use."""
        return SIGNALS[self.signal].units.get(self.unit, 1.0)


class Choice:
    """For each signal, the column that the user names, or else the best named one."""

    def __init__(
        self, labels: Sequence[Label], options: RunOptions, is_recorder: bool = False
    ) -> None:
        """`is_recorder` is for the files of a physiological recorder, which a person may wear."""
        self.channels: dict[str, Channel] = {}
        self.inputs: list[Input] = []  # those that the channels fill
        self.warnings: list[str] = []
        self.reasons: dict[int, str] = {}  # why a column that names a signal isn't used
        self.from_settings: set[str] = set()  # the signals that a `*_fields` setting names
        self._labels, self._options = labels, options
        self._match()
        if is_recorder and not self.channels and [label.text for label in labels] == [""]:
            self.channels["ecg"] = Channel(0, labels[0], "ecg")
            self.warnings.append("took its only channel, which has no name, as the ECG")
        self.named = dict(self.channels)  # whether they are used or not
        self._settle_beats()
        if is_recorder:
            self._leave_out_worn()
        self._fill_inputs()

    def require_signal(self) -> None:
        """Refuse a table that fills no input."""
        if not self.inputs:
            raise NoSignalError(
                f"no signal is recognised among {listed(self._labels)}; if one is, name it with"
                " --column SIGNAL=NAME"
            )

    def _match(self) -> None:
        labels, given = self._labels, self._options.columns
        found = meanings(labels)
        for signal, field in self._options.sensor_fields().items():
            if signal not in given and (index := _find(labels, field.path)) is not None:
                self.channels[signal] = Channel(index, labels[index], signal)
                self.from_settings.add(signal)
        for signal in given.keys() & SIGNALS.keys():
            index = _find(labels, given[signal])
            if index is not None and self._may_take(signal, found[index].signal):
                self.channels[signal] = Channel(index, labels[index], signal)
        taken = {channel.index for channel in self.channels.values()}
        candidates: dict[str, list[tuple[int, bool, int]]] = {}
        for index, (signal, rank) in enumerate(found):
            if signal and index not in taken:
                is_dead_lead = signal == "ecg" and labels[index].is_flat
                candidates.setdefault(signal, []).append((rank, is_dead_lead, index))
        for signal, ranked in candidates.items():
            if signal in self.channels or given.get(signal) == NONE:
                self.reasons |= {index: "as the options ask" for *_, index in ranked}
            elif signal in given and signal not in self._options.shared:
                raise UserError(f"has no column {given[signal]!r}, only {listed(labels)}")
            else:
                self._take_best(signal, sorted(ranked))

    def _may_take(self, signal: str, named: str) -> bool:
        """A column's number that is given for all of a folder's files yields to a heading."""
        is_loose = signal in self._options.shared and self._options.columns[signal].isdecimal()
        return not is_loose or named in ("", signal)

    def _take_best(self, signal: str, ranked: list[tuple[int, bool, int]]) -> None:
        (best_rank, _, best), *others = ranked
        self.channels[signal] = Channel(best, self._labels[best], signal)
        name = self.channels[signal].name
        self.reasons |= {index: f"{name} is taken as {signal}" for *_, index in others}
        if wanted := self._options.columns.get(signal):
            self.warnings.append(f"took {name} as {signal}, since {wanted!r} doesn't fit this file")
        elif others and (others[0][0] == best_rank or (best_rank and signal != TIME)):
            rest = ", ".join(typable(self._labels[n], n) for *_, n in others[:MAX_LISTED])
            self.warnings.append(
                f"took {name} (column {best + 1}) as {signal}, and not {rest};"
                f" --column {signal}=… takes another"
            )

    def _settle_beats(self) -> None:
        channels, given = self.channels, self._options.columns
        if channels.keys() & {"ecg", "ecg_seat"}:
            for signal in sorted(channels.keys() & {BEAT, INTERVAL}):
                self._leave_out(signal, "isn't used where there is an ECG")
        if BEAT in channels and INTERVAL in channels:  # "beat" is then often a mere count
            timed = stated_unit(channels[BEAT].label) or BEAT in given
            spare, used = (INTERVAL, BEAT) if timed and INTERVAL not in given else (BEAT, INTERVAL)
            self.reasons[channels.pop(spare).index] = f"{channels[used].name} gives the beats"
        if INTERVAL not in channels:
            for flag in FLAGS:
                channels.pop(flag, None)
        if channels.keys() == {TIME, BEAT}:
            self.reasons[channels.pop(TIME).index] = f"{channels[BEAT].name} gives the times"

    def _leave_out_worn(self) -> None:
        """An accelerometer beside an ECG moves with the driver, unless the user says otherwise."""
        axes = [self.channels[name] for name in (*ACCEL, *GYRO) if name in self.channels]
        is_named = any(a.signal in self._options.columns or a.name == a.signal for a in axes)
        if axes and not is_named and any(name.startswith("ecg") for name in self.channels):
            for axis in axes:
                self.reasons[self.channels.pop(axis.signal).index] = WORN
            self.warnings.append(
                f"{listed([axis.label for axis in axes])}: worn on the body, so not used as the"
                f" car's motion; if fixed to the car, give --column {axes[0].signal}="
                f"{axes[0].index + 1}"
            )

    def _fill_inputs(self) -> None:
        for row in INPUTS:
            is_whole = set(row.names[: row.needs]) <= self.channels.keys()
            is_new = all(row.topic is not other.topic for other in self.inputs)
            if is_whole and is_new and self.channels.keys() & row.names:
                self.inputs.append(row)
        used = [name for row in self.inputs for name in row.names if name in self.channels]
        for signal in sorted(self.channels.keys() - {TIME, *used}):
            self._leave_out(
                signal, "isn't used: it needs a second column, or another gives the same signal"
            )
        self.channels = {s: self.channels[s] for s in (*used, TIME) if s in self.channels}

    def _leave_out(self, signal: str, reason: str) -> None:
        channel = self.channels.pop(signal)
        self.reasons[channel.index] = reason
        self.warnings.append(f"{channel.name} {reason}")


def _find(labels: Sequence[Label], column: str) -> int | None:
    for fold in (str.strip, str.casefold):
        for spelling in (column, column.strip("'\"")):
            for index, label in enumerate(labels):
                if spelling and fold(spelling) in (fold(label.text), fold(label.alias)):
                    return index
    return int(column) - 1 if column.isdecimal() and 0 < int(column) <= len(labels) else None
