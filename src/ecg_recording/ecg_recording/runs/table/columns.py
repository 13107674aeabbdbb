"""Which column is which, where the header doesn't say it all. Each such choice is reported."""

import re
from contextlib import suppress

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_recording.runs import channels
from ecg_recording.runs.channels import Channel
from ecg_recording.runs.names import BEAT, FACTORS, INTERVAL, TIME, Label, signal_in
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import NoSignalError, Source
from ecg_recording.runs.table.beats import USUAL_INTERVAL_S, names_intervals
from ecg_recording.runs.table.cells import MOMENT, decimal_mark, number
from ecg_recording.runs.table.layout import TableLayout

# Names that say nothing of what was measured.
_NEUTRAL = re.compile(
    r"(?i)\W*(?:value|val|signal|data|voltage|volts?|amplitude|adc|raw|samples?|counts?"
    r"|[mu]?v|y|a\d|ch(?:annel)? ?\d?)"
    r"(?:[ _]?[(\[]?[mµu]?v[)\]]?)?\W*|"
)
_AXIS = re.compile(r"(?i)([xyz])(?:[ _-]?axis)?(?: ?[(\[].*[)\]])?")
_TITLE_LABEL = re.compile(r"(?i)\W*(?:labels?|channels?|signals?|sensors?|type|lead)\b(.*)")


def find_columns(layout: TableLayout, options: RunOptions, source: Source) -> dict[str, Channel]:
    layout = layout.holding(_bare_axes(layout, source))
    flat = [n for n in range(len(layout.labels)) if len(set(layout.column(n))) < 2]
    chosen = channels.choose(layout.labels, options, source, flat)
    _refuse_side_by_side(layout, chosen, options)
    _refuse_hemispheres(layout, chosen)
    if TIME not in options.columns:
        _find_unnamed_time(layout, chosen, source)
    if chosen.keys() <= {TIME}:
        _find_lone_signal(layout, chosen, options, source)
    waveform = any(signal.startswith("ecg") and signal != "ecg_reference" for signal in chosen)
    for signal in (BEAT, INTERVAL):
        if waveform and signal in chosen:
            source.warn(f"{chosen.pop(signal).name} isn't used where there is an ECG")
    if BEAT in chosen and INTERVAL in chosen:  # "beat" is then often a mere count
        timed = chosen[BEAT].label.stated_unit() or BEAT in options.columns
        del chosen[INTERVAL if timed and INTERVAL not in options.columns else BEAT]
    return chosen


def _bare_axes(layout: TableLayout, source: Source) -> dict[int, str]:
    """Columns called x, y and z belong to the sensor that their unit or the file's name gives."""
    axes = {
        index: found[1].lower()
        for index, label in enumerate(layout.labels)
        if label.holds is None and (found := _AXIS.fullmatch(label.text))
    }
    if sorted(axes.values()) != ["x", "y", "z"]:
        return {}
    unit = layout.labels[min(axes)].stated_unit()
    sensor = signal_in(source.path.stem)
    for each in ("accel", "gyro"):
        # A magnetometer's G is gauss, so g alone doesn't tell.
        if unit in FACTORS[f"{each}_x"] and unit not in ("g", "mg"):
            sensor = each
    if sensor not in ("accel", "gyro"):
        return {}
    return {index: f"{sensor}_{axis}" for index, axis in axes.items()}


def _refuse_side_by_side(
    layout: TableLayout, chosen: dict[str, Channel], options: RunOptions
) -> None:
    if TIME in chosen and TIME not in options.columns:
        time = chosen[TIME]
        for index, label in enumerate(layout.labels):
            if label == time.label and layout.column(index) != layout.column(time.index):
                raise UserError(
                    f"has two different columns called {time.name}: save each with its signal as a"
                    " file, in one folder"
                )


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


def _find_unnamed_time(layout: TableLayout, chosen: dict[str, Channel], source: Source) -> None:
    """A first column is time if it holds clock times, or only rises and has no header.

    The board's own time is better than that of a serial monitor.
    """
    first = int(layout.splitter.stamped)
    labels = layout.labels[first:]
    taken = {channel.index for channel in chosen.values()}
    if len(labels) < 2 or first in taken or (TIME in chosen and chosen[TIME].index >= first):
        return
    unnamed = not any(label.text for label in labels)
    if any(map(MOMENT.fullmatch, layout.column(first))) or (unnamed and _rises(layout, first)):
        chosen[TIME] = Channel(first, labels[0])
        source.warn(f"{'has no header: ' * unnamed}took {chosen[TIME].name} as time")


def _find_lone_signal(
    layout: TableLayout, chosen: dict[str, Channel], options: RunOptions, source: Source
) -> None:
    time = chosen[TIME].index if TIME in chosen else None
    columns = range(layout.splitter.stamped, len(layout.labels))
    others = [index for index in columns if index != time and layout.column(index)]
    named = any(layout.labels[index].text for index in others)
    if len(others) != 1 or not _NEUTRAL.fullmatch(layout.labels[others[0]].text):
        if named or not others:
            raise channels.no_signal(layout.labels)
        raise _no_header(layout, others, time)
    channel = Channel(others[0], layout.labels[others[0]])
    if channel.label.text and time is not None and _rises(layout, channel.index):
        raise channels.no_signal(layout.labels)  # it counts the samples
    signal = _lone_signal(layout, channel, time, options, source)
    if not signal and _rises(layout, channel.index):
        raise NoSignalError("has one column, which only rises" + _as_beats(layout, channel))
    if not signal or signal in options.columns:
        advice = "give --rate if it is an ECG"
        if _may_be_intervals(_numbers(layout, channel.index)):
            advice += f", or --column {INTERVAL}={channel.index + 1} if it is beat intervals"
        raise NoSignalError(f"has one column, with no name or times: {advice}")
    chosen[signal] = channel
    source.warn(
        f"took {channel.name} as {signal}; --column SIGNAL={channel.index + 1} says otherwise"
    )


def _no_header(layout: TableLayout, others: list[int], time: int | None) -> NoSignalError:
    """The example names the column that varies most, and times only if there are any."""
    liveliest = max(others, key=lambda index: len(set(layout.column(index))))
    advice = f"--column ecg={liveliest + 1}" + " with --rate" * (time is None)
    if len(layout.labels) == 2 and layout.splitter.separator == ",":
        advice += ", or give --decimal , if they are one"
    return NoSignalError(
        f"has {len(layout.labels)} columns and no header: number its signals, as in {advice}"
    )


def _as_beats(layout: TableLayout, channel: Channel) -> str:
    steps = np.diff(_numbers(layout, channel.index))
    return f"; if it is beat times, give --column {BEAT}=1" * _may_be_intervals(steps)


def _may_be_intervals(values: Floats) -> bool:
    usual = float(np.median(values)) if len(values) else 0.0
    return any(USUAL_INTERVAL_S[0] <= usual * unit <= USUAL_INTERVAL_S[1] for unit in (1, 1e-3))


def _labelled_as(layout: TableLayout, source: Source) -> str | None:
    """What the title says that the file holds, or else what its name says."""
    labels = [found[1] for line in layout.title if (found := _TITLE_LABEL.match(line))]
    for text in (*labels, source.path.stem):
        if signal := signal_in(text):
            return signal
    in_title = signal_in(" ".join(line[:60] for line in layout.title[:3]))
    return in_title if in_title in ("resp", "impedance") else None


def _lone_signal(
    layout: TableLayout, channel: Channel, time: int | None, options: RunOptions, source: Source
) -> str | None:
    values = _numbers(layout, channel.index)
    rises = time is None and _rises(layout, channel.index)
    if rises and USUAL_INTERVAL_S[0] < np.median(np.diff(values)) < USUAL_INTERVAL_S[1]:
        return BEAT if (values % 1).any() else None
    adds_up = time is not None and _adds_up(values, _numbers(layout, time))
    if adds_up or (names_intervals(source.path.stem) and _may_be_intervals(values)):
        return INTERVAL
    by_name = Label(source.path.stem).meaning()
    if by_name and by_name[0] != TIME:
        return by_name[0]
    labelled = _labelled_as(layout, source)
    if labelled in ("resp", "impedance"):
        return labelled
    if labelled not in (None, "ecg"):
        raise NoSignalError(
            f"is labelled as {labelled}, which isn't analysed; if it is an ECG all the same, give"
            f" --column ecg={channel.index + 1}"
        )
    return "ecg" if time is not None or options.rate_hz or layout.title_rate_hz else None


def _adds_up(values: Floats, times: Floats) -> bool:
    """Whether the values are the steps between the times, in seconds or milliseconds."""
    if len(values) != len(times) or len(values) < 3 or not (values > 0).all():
        return False
    return any(
        (np.abs(np.diff(times) * scale / steps - 1) < 0.005).mean() > 0.9
        for scale in (1e-3, 1, 1e3)
        for steps in (values[1:], values[:-1])
    )
