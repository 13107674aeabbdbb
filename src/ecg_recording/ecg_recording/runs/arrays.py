"""A run that is in memory already: named columns of numbers."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_recording.runs.assembly import add_table
from ecg_recording.runs.choice import Channel, Choice
from ecg_recording.runs.clocks import align
from ecg_recording.runs.columns import LOCAL, STRETCH_ROWS, Label, Stretch, Table, Zone
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.run import Run
from ecg_recording.runs.signals import BEAT, FLAGS, INTERVAL, TIME
from ecg_recording.runs.source import Source
from ecg_recording.runs.units import DATE_TIME


def run_from_arrays(columns: Mapping[str, Any], options: RunOptions, name: Path) -> Run:
    """Columns are recognised by name, as a table's are. `name` stands where a file's would."""
    labels, given = list(map(Label, columns)), list(columns.values())
    choice = Choice(labels, options)
    choice.require_signal()
    values = {s: as_column(each.name, given[each.index]) for s, each in choice.channels.items()}
    for channel in (choice.channels[signal] for signal in values.keys() & {TIME, BEAT}):
        labels[channel.index] = _time_label(channel, given[channel.index], options)
    # Beats needn't be as many as the other columns' rows, unless they share the times.
    apart = {BEAT} if TIME in values else {BEAT, INTERVAL, *FLAGS}
    lengths = {choice.channels[s].name: len(values[s]) for s in values if s not in apart}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise UserError(f"the columns differ in length: {listed}")
    if lengths and TIME not in values and not options.rate_hz:
        raise UserError(f"the columns have no {TIME}: add one, or give rate_hz")

    def read(wanted: Mapping[str, int]) -> Iterator[Stretch]:
        longest = max(map(len, values.values()))
        for first in range(0, longest, STRETCH_ROWS):
            stretch = {
                signal: np.full(min(STRETCH_ROWS, longest - first), np.nan) for signal in wanted
            }
            for signal, column in stretch.items():
                part = values[signal][first : first + STRETCH_ROWS]
                column[: len(part)] = part
            yield Stretch(stretch, start_s=first / (options.rate_hz or 1))

    table, source = Table(labels, read), Source(name, "columns")
    if options.rate_hz and TIME not in values and all(row.is_waveform for row in choice.inputs):
        table = replace(table, channel_rates_hz=[options.rate_hz] * len(labels))  # no clock to fit
    with np.errstate(all="ignore"):
        add_table(source, table, options)
    if not source.streams:
        raise UserError("the columns hold no samples")
    return Run(name.name, [source], align([source], {}))


def as_column(name: str, given: Any) -> Floats:
    """One number for each row. Dates become seconds since 1970, and masked values NaN."""
    try:
        if (kind := _kind(given)) in ("M", "m"):
            moments = np.asarray(given, "datetime64[ns]" if kind == "M" else "timedelta64[ns]")
            return np.where(np.isnat(moments), np.nan, moments.astype(np.int64) / 1e9)
        if np.iscomplexobj(given):
            raise ValueError("they are complex")
        if isinstance(given, np.ma.MaskedArray):
            given = np.where(given.mask, np.nan, given.data)
        values = np.asarray(given, float)
    except (TypeError, ValueError) as error:
        raise UserError(f"{name} must be an array of real numbers: {error!s:.100}") from None
    if values.ndim == 2 and 1 in values.shape:
        values = values.ravel()
    if values.ndim != 1:
        raise UserError(f"{name} must have one dimension, and its shape is {values.shape}")
    return values


def _kind(given: Any) -> str:
    return str(getattr(getattr(given, "dtype", None), "kind", ""))


def _time_label(time: Channel, given: Any, options: RunOptions) -> Label:
    """Numbers are seconds unless something says otherwise. Dates with no zone are local."""
    if _kind(given) != "M":
        return time.label if time.unit or options.time_unit else replace(time.label, unit="s")
    if getattr(given.dtype, "tz", None) is None:
        return replace(time.label, unit=DATE_TIME, zone=LOCAL)
    offsets_s = [moment.utcoffset().total_seconds() for moment in given.dropna()[:1]]
    return replace(time.label, unit=DATE_TIME, zone=Zone(False, sum(offsets_s) or None))
