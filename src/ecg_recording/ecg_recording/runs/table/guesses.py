"""What a text table's columns hold, where its header doesn't say. Each guess is reported."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_recording.runs.choice import Channel, Choice
from ecg_recording.runs.columns import InputFile, NoSignalError
from ecg_recording.runs.names import hinted_signals, meaning, stated_unit
from ecg_recording.runs.signals import BEAT, FLAGS, INTERVAL, SIGNALS, TIME, USUAL_INTERVAL_S
from ecg_recording.runs.table.cells import MOMENT, NMEA_START, decimal_mark, flag, number
from ecg_recording.runs.table.layout import TableLayout

# Names that say nothing of what was measured.
_NEUTRAL = re.compile(
    r"(?i)\W*(?:value|val|signal|data|voltage|volts?|amplitude|adc|raw|samples?|counts?"
    r"|[mu]?v|y|a\d|ch(?:annel)? ?\d?)"
    r"(?:[ _]?[(\[]?[mµu]?v[)\]]?)?\W*|"
)
_AXIS = re.compile(r"(?i)([xyz])(?:[ _-]?axis)?(?: ?[(\[].*[)\]])?")
_TITLE_LABEL = re.compile(r"(?i)\W*(?:labels?|channels?|signals?|sensors?|type|lead)\b(.*)")
_OTHER_SIGNAL = re.compile(
    r"(?i)(?<![a-z])(?:ppg|pleth|bvp|eda|gsr|emg|eeg|eog|pcg|bcg|icg|abp|temperature)(?![a-z])"
)
_PERSON = re.compile(
    r"(?i)(?:participant|subj(?:ect)?|driver|person|user|volunteer|pid"
    r"|proband|teilnehmer|fahrer|versuchsperson|vpn?)[\W_]*(?:id|no|nr|number|name|code)?\W*"
)


def with_guesses(layout: TableLayout, file: InputFile) -> TableLayout:
    """The layout with a signal for each unnamed column that shows what it is."""
    labels = [
        replace(label, is_flat=len(set(layout.column(index))) < 2)
        for index, label in enumerate(layout.labels)
    ]
    layout = replace(layout, labels=labels).holding(_bare_axes(layout, file))
    named = Choice(layout.labels, file.options).named
    _refuse_hemispheres(layout, named)
    _check_one_person(layout, "kss" in named, file)
    layout = layout.holding(_unreadable_flags(layout, named, file))
    if "latitude" not in named and any(re.search(NMEA_START, "".join(r)) for r in layout.sample):
        file.warn("its NMEA sentences aren't read: for their track, save them alone in a file")
    time = named[TIME].index if TIME in named else None
    if TIME not in file.options.columns:
        _refuse_side_by_side(layout, named.get(TIME))
        if _has_unnamed_time(layout, named):
            time = int(layout.splitter.stamped)
            layout = layout.holding({time: TIME})
            name = layout.labels[time].text or f"column {time + 1}"
            file.warn(f"took {name} as time")
    if named.keys() <= {TIME}:
        layout = layout.holding(_find_lone_signal(layout, time, file))
    return layout


def _bare_axes(layout: TableLayout, file: InputFile) -> dict[int, str]:
    """Columns called x, y and z belong to the sensor that their unit or the file's name gives."""
    axes = {
        index: found[1].lower()
        for index, label in enumerate(layout.labels)
        if label.holds is None and (found := _AXIS.fullmatch(label.text))
    }
    if sorted(axes.values()) != ["x", "y", "z"]:
        return {}
    unit = stated_unit(layout.labels[min(axes)])
    # A magnetometer's G is gauss, so g alone doesn't tell.
    by_unit = [s for s in ("accel", "gyro") if unit in SIGNALS[f"{s}_x"].units.keys() - {"g", "mg"}]
    by_name = [s for s in ("gyro", "accel") if f"{s}_x" in hinted_signals(file.path.stem)]
    sensors = by_unit or by_name
    return {index: f"{sensors[0]}_{axis}" for index, axis in axes.items()} if sensors else {}


def _unreadable_flags(
    layout: TableLayout, named: dict[str, Channel], file: InputFile
) -> dict[int, str]:
    """A column of flags in words that we don't know is left out, and its intervals are kept."""
    unreadable = {}
    for channel in (named[name] for name in FLAGS if name in named and INTERVAL in named):
        for cell in (row[channel.index] for row in layout.sample):
            try:
                flag(cell)
            except ValueError:
                file.warn(f"{channel.name} isn't used, as it has {cell[:30]!r}: write 1 or 0")
                unreadable[channel.index] = ""
                break
    return unreadable


def _refuse_side_by_side(layout: TableLayout, time: Channel | None) -> None:
    for index, label in enumerate(layout.labels):
        is_twin = time and label.text == time.label.text and label.unit == time.label.unit
        if time and is_twin and layout.column(index) != layout.column(time.index):
            raise UserError(
                f"has two different columns called {time.name}: save each with its signal as a"
                " file, in one folder"
            )


def _check_one_person(layout: TableLayout, has_ratings: bool, file: InputFile) -> None:
    """One driver may follow another, but rows that take turns are those of several runs."""
    for index, label in enumerate(layout.labels):
        is_person = bool(_PERSON.fullmatch(label.text))
        if is_person or (has_ratings and label.text.lower() in ("id", "name", "code", "session")):
            turns = [name for name, _ in groupby(row[index] for row in layout.sample if row[index])]
            names = list(dict.fromkeys(turns))
            text = (
                f"its column {label.text} names {len(names)} people ({', '.join(names[:3])[:60]})"
            )
            if len(turns) > len(names):
                raise UserError(f"{text}, and a run is one drive's: keep only that driver's rows")
            if len(names) > 1 and is_person:
                file.warn(f"{text}, whose rows are all used as this run's")


def _refuse_hemispheres(layout: TableLayout, chosen: dict[str, Channel]) -> None:
    for signal, letter in (("latitude", "S"), ("longitude", "W")):
        at = chosen[signal].index if signal in chosen else len(layout.labels)
        if any(row[at + 1 : at + 2] == [letter] and row[at][:1] != "-" for row in layout.sample):
            raise UserError(
                f"gives the hemisphere as a letter: for {letter}, a {signal} is negative"
            )


def _numbers(layout: TableLayout, index: int) -> Floats:
    cells = layout.column(index)
    with suppress(ValueError, UserError):
        decimal = decimal_mark(cells)
        return np.array([number(cell, decimal) for cell in cells])
    return np.empty(0)


def _rises(layout: TableLayout, index: int) -> bool:
    steps = np.diff(_numbers(layout, index))
    return len(steps) > 1 and (steps >= 0).mean() > 0.98 and (steps > 0).mean() > 0.5


def _has_unnamed_time(layout: TableLayout, named: dict[str, Channel]) -> bool:
    """A first column is time if it holds clock times, or only rises and has no header.

    The board's own time is better than that of a serial monitor.
    """
    first = int(layout.splitter.stamped)
    labels = layout.labels[first:]
    taken = {channel.index for channel in named.values()}
    if len(labels) < 2 or first in taken or (TIME in named and named[TIME].index >= first):
        return False
    unnamed = not any(label.text for label in labels)
    return any(map(MOMENT.fullmatch, layout.column(first))) or (unnamed and _rises(layout, first))


def _find_lone_signal(layout: TableLayout, time: int | None, file: InputFile) -> dict[int, str]:
    """Empty if the columns have names, which are then none of ours."""
    columns = range(layout.splitter.stamped, len(layout.labels))
    others = [index for index in columns if index != time and layout.column(index)]
    if len(others) != 1 or not _NEUTRAL.fullmatch(layout.labels[others[0]].text):
        if not others or any(layout.labels[index].text for index in others):
            return {}
        raise _no_header(layout, others, time)
    (index,) = others
    name, values = layout.labels[index].text, _numbers(layout, index)
    if name and time is not None and _rises(layout, index):
        return {}  # it counts the samples
    signal = _lone_signal(layout, index, time, file)
    if not signal and _rises(layout, index):
        advice = f"; if it is beat times, give --column {BEAT}=1"
        is_beats = _may_be_intervals(np.diff(values))
        raise NoSignalError(f"has one column, which only rises{advice if is_beats else ''}")
    if not signal or signal in file.options.columns:
        advice = "give --rate if it is an ECG"
        if _may_be_intervals(values):
            advice += f", or --column {INTERVAL}={index + 1} if it is beat intervals"
        raise NoSignalError(f"has one column, with no name or times: {advice}")
    name = name or f"column {index + 1}"
    file.warn(f"took {name} as {signal}; --column SIGNAL={index + 1} says otherwise")
    return {index: signal}


def _no_header(layout: TableLayout, others: list[int], time: int | None) -> NoSignalError:
    """The example names the column that varies most, and times only if there are any."""
    liveliest = max(others, key=lambda index: len(set(layout.column(index))))
    advice = f"--column ecg={liveliest + 1}"
    if time is None:
        advice += " with --rate"
    if len(layout.labels) == 2 and layout.splitter.separator == ",":
        advice += ", or give --decimal , if they are one"
    return NoSignalError(
        f"has {len(layout.labels)} columns and no header: number its signals, as in {advice}"
    )


def _may_be_intervals(values: Floats) -> bool:
    usual = float(np.median(values)) if len(values) else 0.0
    return any(USUAL_INTERVAL_S[0] <= usual * unit <= USUAL_INTERVAL_S[1] for unit in (1, 1e-3))


def _labelled_as(layout: TableLayout, file: InputFile) -> str | None:
    """What the title says that the file holds, or else what its name says."""
    labels = [found[1] for line in layout.title if (found := _TITLE_LABEL.match(line))]
    for text in (*labels, file.path.stem):
        for signal in hinted_signals(text):
            if signal in ("ecg", "resp", "impedance", "accel_x", "gyro_x"):
                return signal.removesuffix("_x")
        if other := _OTHER_SIGNAL.search(text):
            return other[0].lower()
    in_title = hinted_signals(" ".join(line[:60] for line in layout.title[:3]))[:1]
    return in_title[0] if in_title in (["resp"], ["impedance"]) else None


def _lone_signal(layout: TableLayout, index: int, time: int | None, file: InputFile) -> str | None:
    values = _numbers(layout, index)
    rises = time is None and _rises(layout, index)
    if rises and USUAL_INTERVAL_S[0] < np.median(np.diff(values)) < USUAL_INTERVAL_S[1]:
        return BEAT if (values % 1).any() else None
    adds_up = time is not None and _adds_up(values, _numbers(layout, time))
    if adds_up or (INTERVAL in hinted_signals(file.path.stem) and _may_be_intervals(values)):
        return INTERVAL
    if (by_name := meaning(file.path.stem).signal) not in ("", TIME):
        return by_name
    labelled = _labelled_as(layout, file)
    if labelled in ("resp", "impedance"):
        return labelled
    if labelled not in (None, "ecg"):
        raise NoSignalError(
            f"is labelled as {labelled}, which isn't analysed; if it is an ECG all the same, give"
            f" --column ecg={index + 1}"
        )
    return "ecg" if time is not None or file.options.rate_hz or layout.title_rate_hz else None


def _adds_up(values: Floats, times: Floats) -> bool:
    """Whether the values are the steps between the times, in seconds or milliseconds."""
    if len(values) != len(times) or len(values) < 3 or not (values > 0).all():
        return False
    return any(
        (np.abs(np.diff(times) * scale / steps - 1) < 0.005).mean() > 0.9
        for scale in (1e-3, 1, 1e3)
        for steps in (values[1:], values[:-1])
    )
