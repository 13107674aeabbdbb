"""From a file's columns or channels to our topics."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_common.records import (
    EcgBlock,
    Fixes,
    Flag,
    Form,
    ImpedanceBlock,
    ImuSamples,
    Kss,
    Record,
    Site,
    Velocities,
)
from ecg_common.topics import Topic
from ecg_processing.heart.sample_rate import check_rate as check_ecg_rate
from ecg_recording.runs.names import ACCEL, FACTORS, GYRO, SIGNALS, TIME, Label, meanings
from ecg_recording.runs.options import MAX_RATE_HZ, NONE, RunOptions
from ecg_recording.runs.source import NoSignalError, Source

WORN = "is from a sensor worn on the body, so it isn't the car's motion"
MAX_LISTED = 30  # names in one message
MAX_NAME = 100
MIN_BREATHING_RATE_HZ = 2.0  # judged: a few samples for the fastest breath
RATING_PERIOD_S = 300.0  # as most studies ask for a KSS
MAX_MAGNITUDE = 1e30  # beyond this a value is a logger's mark for "none", and its square overflows
_UNIT_SPELLINGS = {"v": "V", "volts": "V", "mv": "mV", "uv": "uV", "ohms": "ohm", "ω": "ohm"}


@dataclass(frozen=True)
class Channel:
    index: int
    label: Label

    @property
    def name(self) -> str:
        return self.label.text or f"column {self.index + 1}"

    def factor(self, signal: str) -> float:
        """What brings its values to the unit that we use."""
        unit = self.label.stated_unit()
        if signal not in FACTORS or unit in ("", "au", "nu", "no_units"):
            return 1.0
        if unit not in FACTORS[signal]:
            known = ", ".join(sorted(FACTORS[signal], key=len)[:8])
            raise UserError(
                f"{self.name} is in {unit!r}, which isn't among {known};"
                f" --column {signal}=none leaves it out"
            )
        return FACTORS[signal][unit]


@dataclass(frozen=True)
class Group:
    """The signals that make one topic."""

    topic: Topic[Any]
    signals: tuple[str, ...]
    form: Form = Form.UNKNOWN
    needs: int = 1  # this many of the signals, from the first; 0 for any of them

    @property
    def is_waveform(self) -> bool:
        return self.topic.record in (EcgBlock, ImpedanceBlock)


# For each topic, the first group that a file can fill is taken.
GROUPS = (
    Group(topics.ECG_RAW, ("ecg",)),
    Group(topics.ECG_SEAT_RAW, ("ecg_seat",)),
    Group(topics.ECG_REFERENCE_RAW, ("ecg_reference",)),
    Group(topics.IMPEDANCE_RAW, ("impedance_i", "impedance_q"), Form.I_Q, 2),
    Group(
        topics.IMPEDANCE_RAW, ("impedance_level", "impedance_variation"), Form.LEVEL_VARIATION, 2
    ),
    Group(topics.IMPEDANCE_RAW, ("impedance",), Form.MAGNITUDE),
    *(
        Group(topics.IMPEDANCE_RAW, (signal,))
        for signal in ("resp", "impedance_variation", "impedance_i", "impedance_level")
    ),
    Group(topics.FIX, ("latitude", "longitude"), needs=2),
    Group(topics.VEL, ("speed_mps", "course_deg")),
    Group(topics.IMU, (*ACCEL, *GYRO), needs=0),
    Group(topics.STEERING, ("steering_deg",)),
    Group(topics.LANE_OFFSET, ("lane_offset_m",)),
    Group(topics.KSS, ("kss",)),
)


def choose(
    labels: Sequence[Label], options: RunOptions, source: Source, flat: Collection[int] = ()
) -> dict[str, Channel]:
    """The channel for each signal: the one that the user names, or else the best named.

    Of ECG channels that are named equally well, those in `flat` come last.
    """
    given = {signal: column for signal, column in options.columns.items() if signal in SIGNALS}
    named = {s: _find(labels, column) for s, column in given.items() if column != NONE}
    chosen = {s: Channel(index, labels[index]) for s, index in named.items() if index is not None}
    candidates: dict[str, list[tuple[int, bool, int]]] = {}
    for index, meaning in enumerate(meanings(labels)):
        if meaning and index not in named.values():
            signal, rank = meaning
            is_flat = signal == "ecg" and index in flat
            candidates.setdefault(signal, []).append((rank, is_flat, index))
    for signal, ranked in candidates.items():
        if signal in named and signal not in chosen:
            raise UserError(f"has no column {given[signal]!r}, only {listed(labels)}")
        if signal not in given:
            (best_rank, _, best), *others = sorted(ranked)
            chosen[signal] = Channel(best, labels[best])
            if others and (others[0][0] == best_rank or (best_rank and signal != TIME)):
                rest = ", ".join(
                    _typable(labels[index], index) for *_, index in others[:MAX_LISTED]
                )
                source.warn(
                    f"took {labels[best].text} (column {best + 1}) as {signal}, and not {rest};"
                    f" --column {signal}=… takes another"
                )
    return chosen


def leave_out_worn(chosen: dict[str, Channel], options: RunOptions, source: Source) -> None:
    """A body recorder's accelerometer moves with the driver, so only the user can vouch for it."""
    axes = [signal for signal in (*ACCEL, *GYRO) if signal in chosen]
    vouched = any(signal in options.columns or chosen[signal].name == signal for signal in axes)
    if axes and not vouched and any(signal.startswith("ecg") for signal in chosen):
        worn = {signal: chosen.pop(signal) for signal in axes}
        first = worn[axes[0]]
        source.warn(
            f"{listed([channel.label for channel in worn.values()])}: worn on the body, so not used"
            f" as the car's motion; if fixed to the car, give --column {axes[0]}={first.index + 1}"
        )


def note_unused(labels: Sequence[Label], chosen: Mapping[str, Channel], source: Source) -> None:
    """Keep the units, and the names of the channels that weren't taken, for `wheelbeat inspect`."""
    used = {signal: chosen[signal] for signal in source.origins if signal in chosen}
    source.units = {signal: channel.label.stated_unit() for signal, channel in used.items()}
    taken = {channel.index for channel in used.values()}
    source.unused = [_typable(label, n) for n, label in enumerate(labels) if n not in taken]


def _find(labels: Sequence[Label], column: str) -> int | None:
    for fold in (str.strip, str.casefold):
        for spelling in (column, column.strip("'\"")):
            for index, label in enumerate(labels):
                if spelling and fold(spelling) in (fold(label.text), fold(label.alias)):
                    return index
    return int(column) - 1 if column.isdecimal() and 0 < int(column) <= len(labels) else None


def _typable(label: Label, index: int) -> str:
    """What --column takes for it: its name in quotes, or else its number."""
    plain = 0 < len(label.text) <= MAX_NAME and label.text.isprintable() and "'" not in label.text
    return f"'{label.text}'" if plain else str(index + 1)


def listed(labels: Sequence[Label]) -> str:
    names = [_typable(label, index) for index, label in enumerate(labels[:MAX_LISTED])]
    return ", ".join(names) + ", …" * (len(labels) > MAX_LISTED)


def no_signal(labels: Sequence[Label]) -> NoSignalError:
    return NoSignalError(
        f"no signal is recognised among {listed(labels)}; if one is, name it with"
        " --column SIGNAL=NAME"
    )


def groups_of(chosen: Mapping[str, Channel], source: Source) -> list[Group]:
    """The topics that the channels fill. Notes in the source which channels these are."""
    groups: dict[Topic[Any], Group] = {}
    for group in GROUPS:
        present = [signal for signal in group.signals if signal in chosen]
        whole = present and set(group.signals[: group.needs]) <= set(present)
        if whole and groups.setdefault(group.topic, group) is group:
            source.origins |= {signal: chosen[signal].name for signal in present}
    grouped = {signal for group in GROUPS for signal in group.signals}
    for signal in sorted(grouped & chosen.keys() - source.origins.keys()):
        source.warn(f"{chosen[signal].name} isn't used: it lacks its pair, or has a better twin")
    return list(groups.values())


def check_rate(group: Group, channel: Channel, rate_hz: float) -> None:
    if group.topic.record is EcgBlock:
        try:
            check_ecg_rate(rate_hz)
        except UserError as error:
            raise UserError(f"{error} (the ECG is {channel.name})") from None
    elif not MIN_BREATHING_RATE_HZ * 0.99 <= rate_hz <= MAX_RATE_HZ:
        raise UserError(
            f"{channel.name} has a rate of {rate_hz:.6g} Hz, and breathing needs"
            f" {MIN_BREATHING_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz"
        )


def make_block(group: Group, channel: Channel, values: Floats, **timing: Any) -> Record:
    """`values` has a column for each of the group's signals, and NaN for what is missing."""
    missing = ~(np.abs(values) < MAX_MAGNITUDE).all(axis=1)
    first, *second = (np.where(missing, np.nan, column) for column in values.T)
    unit = channel.label.stated_unit()
    common = {
        "samples": first,
        "flags": missing.astype(np.uint8) * np.uint8(Flag.MISSING),
        "unit": _UNIT_SPELLINGS.get(unit, unit),
        **timing,
    }
    if group.topic is topics.IMPEDANCE_RAW:
        return ImpedanceBlock(**common, form=group.form, second=second[0] if second else first[:0])
    site = {topics.ECG_SEAT_RAW: Site.WHEEL_SEAT, topics.ECG_REFERENCE_RAW: Site.CHEST}
    return EcgBlock(**common, site=site.get(group.topic, Site.UNKNOWN))


def make_readings(group: Group, times_s: Floats, values: Floats) -> list[Record]:
    """The records of a topic that isn't a waveform, from rows in time order."""
    values = np.where(np.abs(values) < MAX_MAGNITUDE, values, np.nan)
    known = ~np.isnan(values[:, : group.needs or None]).all(axis=1)
    times_s, values = times_s[known], values[known]
    if not len(times_s):
        return []
    if group.topic is topics.KSS:
        return _ratings(times_s, values[:, 0])
    first_s = float(times_s[0])
    if group.topic is topics.IMU:
        return [ImuSamples(first_s, times_s, values[:, :3].copy(), values[:, 3:].copy())]
    if group.topic is topics.VEL:
        return [Velocities(first_s, times_s, values[:, 0].copy(), values[:, 1].copy())]
    if group.topic in (topics.STEERING, topics.LANE_OFFSET):
        return [group.topic.record(first_s, times_s, values[:, 0].copy())]
    return [Fixes(first_s, times_s, *_positions(values))]


def _positions(values: Floats) -> tuple[Floats, Floats]:
    for name, limit, column in zip(("latitude", "longitude"), (90, 360), values.T, strict=True):
        if (wild := column[np.abs(column) > limit]).size:
            raise UserError(f"a {name} of {wild[0]:.10g} isn't in decimal degrees")
    no_fix = np.isnan(values).any(axis=1) | (values == 0).all(axis=1)
    latitude, longitude = (np.where(no_fix, np.nan, column) for column in values.T)
    return latitude, np.where(longitude > 180, longitude - 360, longitude)


def _ratings(times_s: Floats, ratings: Floats) -> list[Record]:
    if (wild := ratings[(ratings < 0) | (ratings > 10)]).size:
        raise UserError(f"a kss of {wild[0]:g} is off the scale of 1 to 9")
    # A rating that is repeated on every row of a fast signal was given once in each usual period.
    fresh = (np.diff(ratings, prepend=-1) != 0) | (np.diff(times_s, prepend=-np.inf) > 5)
    given_s = times_s[np.maximum.accumulate(np.arange(len(fresh)) * fresh)]
    fresh |= np.diff((times_s - given_s) // RATING_PERIOD_S, prepend=0) > 0
    pairs = zip(times_s[fresh].tolist(), ratings[fresh].tolist(), strict=True)
    return [Kss(time_s, min(int(rating + 0.5), 9)) for time_s, rating in pairs if rating >= 0.5]
