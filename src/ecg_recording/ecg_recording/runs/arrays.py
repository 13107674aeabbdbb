"""A run that is in memory already: named columns of numbers."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_recording.runs import channels
from ecg_recording.runs.channels import Channel
from ecg_recording.runs.clocks import align
from ecg_recording.runs.names import BEAT, INTERVAL, TIME, Label
from ecg_recording.runs.options import TIME_UNITS, RunOptions
from ecg_recording.runs.run import Run
from ecg_recording.runs.sampled import SampledChannels
from ecg_recording.runs.source import UNIX_TIMES_S, ClockKind, Source
from ecg_recording.runs.table import beats
from ecg_recording.runs.table.order import RowOrder
from ecg_recording.runs.table.sinks import ReadingsSink, WaveformSink
from ecg_recording.runs.table.units import Units

STRETCH_ROWS = 100_000


def run_from_arrays(columns: Mapping[str, Any], options: RunOptions, name: Path) -> Run:
    """Columns are recognised by name, as a table's are. `name` stands where a file's would."""
    source = Source(name)
    labels, given = list(map(Label, columns)), list(columns.values())
    chosen = channels.choose(labels, options, source)
    if not chosen.keys() - {TIME}:
        raise channels.no_signal(labels)
    values = {signal: as_column(each.name, given[each.index]) for signal, each in chosen.items()}
    for signal in values.keys() & {TIME, BEAT}:
        values[signal] = _seconds(source, chosen[signal], values[signal], options)
    with np.errstate(all="ignore"):
        if signals := {s: each for s, each in chosen.items() if s not in (TIME, BEAT, INTERVAL)}:
            _require_one_length({each.name: values[s] for s, each in signals.items()})
            _add_signals(source, signals, values, options)
        _add_beats(source, chosen, values)
    if not source.streams:
        raise UserError("the columns hold no samples")
    return Run(name.name, [source], *align([source], {}))


def as_column(name: str, given: Any) -> Floats:
    """One number for each row. Dates become Unix times, and masked values NaN."""
    try:
        if getattr(getattr(given, "dtype", None), "kind", "") in ("M", "m"):
            kind = "datetime64[ns]" if given.dtype.kind == "M" else "timedelta64[ns]"
            moments = np.asarray(given, kind)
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


def _seconds(source: Source, channel: Channel, values: Floats, options: RunOptions) -> Floats:
    times_s = values * (
        TIME_UNITS[options.time_unit] if options.time_unit else channel.factor(TIME)
    )
    known_s = times_s[np.isfinite(times_s)]
    if len(known_s) and UNIX_TIMES_S[0] < known_s[0] < UNIX_TIMES_S[1]:
        source.clock = ClockKind.UTC
    return times_s


def _require_one_length(columns: Mapping[str, Floats]) -> None:
    if len({len(values) for values in columns.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(values)}" for name, values in columns.items())
        raise UserError(f"the columns differ in length: {lengths}")


def _add_signals(
    source: Source, chosen: Mapping[str, Channel], values: Mapping[str, Floats], options: RunOptions
) -> None:
    count = len(values[next(iter(chosen))])
    if TIME in values:
        _require_one_length({name: values[name] for name in (TIME, *chosen)})
        _add_timed(source, chosen, values, values[TIME])
    elif not options.rate_hz:
        raise UserError(f"the columns have no {TIME}: add one, or give rate_hz")
    elif all(group.is_waveform for group in channels.groups_of(chosen, source)):
        _add_even(source, chosen, values, options.rate_hz)
    else:
        _add_timed(source, chosen, values, np.arange(count) / options.rate_hz)


def _add_even(
    source: Source, chosen: Mapping[str, Channel], values: Mapping[str, Floats], rate_hz: float
) -> None:
    """Waveforms at a known rate need no clock fitted to them."""
    labels = [Label(signal, each.label.stated_unit()) for signal, each in chosen.items()]
    sink = SampledChannels(source, RunOptions(), labels, [rate_hz] * len(labels))
    arrays = [values[signal] for signal in chosen]
    for start in range(0, len(arrays[0]), STRETCH_ROWS):
        stretch = {index: arrays[index][start : start + STRETCH_ROWS] for index in sink.wanted}
        sink.add(start / rate_hz, stretch)


def _add_timed(
    source: Source, chosen: Mapping[str, Channel], values: Mapping[str, Floats], times_s: Floats
) -> None:
    measured = Units(source, chosen).convert(times_s, {signal: values[signal] for signal in chosen})
    absent = np.full(len(times_s), np.nan)
    for group in channels.groups_of(chosen, source):
        rows = np.column_stack([measured.get(signal, absent) for signal in group.signals])
        kept = np.flatnonzero(np.isfinite(times_s) & ~np.isnan(rows).all(axis=1))
        if not len(kept):
            continue
        kept = kept[RowOrder(source).keep(times_s[kept], kept + 1)]
        sink: WaveformSink | ReadingsSink = ReadingsSink(source, group)
        if group.is_waveform:
            sink = WaveformSink(source, group, chosen[group.signals[0]])
        for start in range(0, len(kept), STRETCH_ROWS):
            part = kept[start : start + STRETCH_ROWS]
            sink.add(times_s[part], rows[part])
        sink.finish()


def _add_beats(source: Source, chosen: Mapping[str, Channel], values: Mapping[str, Floats]) -> None:
    signal = next((signal for signal in (BEAT, INTERVAL) if signal in chosen), None)
    if signal is None or not len(values[signal]):
        return
    if chosen.keys() & {"ecg", "ecg_seat"}:
        source.warn(f"{chosen[signal].name} isn't used where there is an ECG")
        return
    source.origins[signal] = chosen[signal].name
    known = np.isfinite(values[signal])
    if signal == BEAT:
        beats.add_beat_times(source, chosen[BEAT], values[BEAT][known])
    elif TIME in values:
        _require_one_length({name: values[name] for name in (TIME, INTERVAL)})
        beats.add_intervals(source, chosen[INTERVAL], values[INTERVAL][known], values[TIME][known])
    else:
        beats.add_intervals(source, chosen[INTERVAL], values[INTERVAL], None)
