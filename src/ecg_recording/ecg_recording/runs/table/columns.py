"""Which column is which, where the header doesn't say it all. Each such choice is reported."""

import re
from contextlib import suppress

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_recording.runs import channels
from ecg_recording.runs.channels import Channel
from ecg_recording.runs.names import BEAT, INTERVAL, TIME, Label
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import NoSignalError, Source
from ecg_recording.runs.table.beats import USUAL_INTERVAL_S
from ecg_recording.runs.table.cells import MOMENT, decimal_mark, number
from ecg_recording.runs.table.layout import TableLayout

# Names that say nothing of what was measured.
_NEUTRAL = re.compile(
    r"(?i)\W*(?:value|val|signal|data|voltage|volts?|amplitude|adc|raw"
    r"|[mu]?v|y|a\d|ch(?:annel)? ?\d?)"
    r"(?:[ _]?[(\[]?[mµu]?v[)\]]?)?\W*|"
)
_INTERVAL_FILE = re.compile(r"(?i)(?:^|[^a-z])(?:rri?|ibi|nn|hrv|kubios|intervals?)(?:[^a-z]|$)")


def find_columns(layout: TableLayout, options: RunOptions, source: Source) -> dict[str, Channel]:
    chosen = channels.choose(layout.labels, options, source)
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
        raise NoSignalError(
            f"has {len(layout.labels)} columns and no header: number them, as in --column {TIME}=1"
            " --column ecg=2" + ", or give --decimal , if they are one" * (len(layout.labels) == 2)
        )
    channel = Channel(others[0], layout.labels[others[0]])
    signal = _lone_signal(layout, channel, time, options, source)
    if not signal or signal in options.columns:
        raise NoSignalError(
            "has one column, with no name or times: give --rate if it is an ECG, or else say what"
            f" it is, as in --column {INTERVAL}=1"
        )
    chosen[signal] = channel
    source.warn(
        f"took {channel.name} as {signal}; --column SIGNAL={channel.index + 1} says otherwise"
    )


def _lone_signal(
    layout: TableLayout, channel: Channel, time: int | None, options: RunOptions, source: Source
) -> str | None:
    values = _numbers(layout, channel.index)
    rises = time is None and _rises(layout, channel.index)
    if rises and USUAL_INTERVAL_S[0] < np.median(np.diff(values)) < USUAL_INTERVAL_S[1]:
        return BEAT if (values % 1).any() else None
    adds_up = time is not None and _adds_up(values, _numbers(layout, time))
    if adds_up or _INTERVAL_FILE.search(source.path.stem):
        return INTERVAL
    by_name = Label(source.path.stem).meaning()
    if by_name and by_name[0] != TIME:
        return by_name[0]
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
