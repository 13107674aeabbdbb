"""Putting the files of a run on one clock, and saying what that clock is."""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

from ecg_common.errors import UserError
from ecg_common.topics import IMU, RUN_INFO
from ecg_recording.runs.columns import Zone
from ecg_recording.runs.imu_files import imu_axes
from ecg_recording.runs.source import ClockKind, Source
from ecg_recording.runs.units import DAY_S, HOUR_S

MAX_ZONE_HOURS = 14
COINCIDING_SHARE = 0.8  # judged
# Judged: files that lie farther apart than this aren't from one drive, or not on one clock.
MAX_APART_S = 1500.0


class RunClock(NamedTuple):
    """What a run's stamps mean. To get a time of another kind, add that kind's zero to a stamp."""

    origin_s: float  # the stamp that users see as time 0
    utc_zero_s: float | None = None  # since 1970
    local_zero_s: float | None = None  # since 1970 on the driver's wall clock
    day_zero_s: float | None = None  # since midnight, where the files have no more than that


def too_long_for(noted_s: float, run_s: float) -> bool:
    """Whether notes span so much more time than the run does that they can't be of it alone."""
    return noted_s > 2 * run_s + MAX_APART_S


def place_notes(sources: list[Source], offsets_s: Mapping[str, float]) -> None:
    """Put ratings that were noted with a time of day on the clock of the signals beside them."""
    signals = [source for source in sources if _has_signal(source)]
    knowing = [s for s in signals if s.clock is not ClockKind.RELATIVE or s.stated_zero_s]
    host = max(knowing, key=lambda source: source.zone.is_local, default=None)
    for notes in (source for source in sources if source not in signals):
        has_offset = any(name in offsets_s for name in notes.names)
        if notes.clock in (ClockKind.TIME_OF_DAY, ClockKind.UNCLEAR) and host and not has_offset:
            _place_by_time_of_day(notes, host, max(source.end_s for source in knowing))
        if notes.clock is ClockKind.UNCLEAR and signals and not knowing:
            _try_as_minutes(notes, max(source.end_s for source in signals))
        if notes.clock is ClockKind.UNCLEAR:
            raise UserError(
                f"{notes.path.name} has times such as 09:30, and no other file's clock shows them"
                f" to be times of day: give --time-unit {notes.path.name}:min if they are hours and"
                f" minutes, or --time-unit {notes.path.name}:s if they are minutes and seconds"
            )
        may_be_elapsed = not knowing and any(notes.start_s < each.end_s for each in signals)
        if notes.clock is ClockKind.TIME_OF_DAY and may_be_elapsed and not has_offset:
            notes.clock = ClockKind.RELATIVE
            notes.warn("its times are taken to count from the start, and not as times of day")


def _try_as_minutes(notes: Source, end_s: float) -> None:
    """Ratings that would outlast the run by far as hours and minutes, and fit as minutes."""
    if too_long_for(notes.end_s - notes.start_s, end_s) and notes.start_s / 60 < end_s:
        notes.retime(lambda time_s: time_s / 60 - time_s)
        notes.clock = ClockKind.RELATIVE
        notes.warn("its times are taken as minutes and seconds")


def _place_by_time_of_day(notes: Source, host: Source, end_s: float) -> None:
    ahead_s = (host.stated_zero_s or 0.0) + (host.zone.offset_s or 0.0)
    by_s = DAY_S * round((host.start_s + ahead_s - notes.start_s) / DAY_S) - ahead_s
    is_long = too_long_for(notes.end_s - notes.start_s, end_s - host.start_s)
    if is_long and notes.clock is ClockKind.UNCLEAR:
        return  # as minutes and seconds they may well fit
    if _meet([(host.start_s, end_s), (notes.start_s + by_s, notes.end_s + by_s)]):
        notes.move(by_s)
        notes.clock, notes.zone, notes.stated_zero_s = host.clock, host.zone, host.stated_zero_s
        is_utc = not host.zone.is_local and host.zone.offset_s is None
        clock = f"the clock of {host.path.name}{', which is UTC' if is_utc else ''}"
        notes.warn(f"its times are taken as times of day on {clock}")


def line_up_starts(sources: list[Source], offsets_s: Mapping[str, float]) -> None:
    """Use the start times that files state, where they show the files to be of one drive.

    Otherwise, and wherever the user gives offsets, such files keep their relative times.
    """
    if any(name in offsets_s for source in sources for name in source.names):
        return
    stated = [source for source in sources if source.stated_zero_s is not None]
    dated = stated + [source for source in sources if source.clock is ClockKind.DATES]
    has_undated = len(dated) < len(sources)
    if has_undated and len(stated) < len(dated):
        return  # the user will be asked for an offset anyway
    has_utc = not all(source.zone.is_local for source in dated)
    zone_s = next((s.zone.offset_s for s in dated if s.zone.offset_s), None) or _zone_s(dated)
    shifts_s = {s: (s.stated_zero_s or 0.0) - (zone_s if s.zone.is_local else 0.0) for s in dated}
    if len(dated) < 2 or not _meet([(s.start_s + by, s.end_s + by) for s, by in shifts_s.items()]):
        return
    # Files with nothing but relative times are taken to start with the first of the others.
    zero_s = min(shifts_s.values()) if has_undated else 0.0
    for source, shift_s in shifts_s.items():
        source.move(shift_s - zero_s)
        source.stated_zero_s = zero_s if has_undated else None
        source.clock = ClockKind.RELATIVE if has_undated else ClockKind.DATES
        if has_utc and source.zone.is_local:
            source.zone = Zone(is_local=False, offset_s=zone_s)
            source.warn(
                f"its dates have no time zone: took UTC{zone_s / HOUR_S:+g}, which lines them up"
                " with the other files"
            )


def _zone_s(dated: list[Source]) -> float:
    """The whole hours by which local times are ahead, if only that makes the files coincide."""
    spans: list[tuple[float, float]] = []
    for is_local in (True, False):
        group = [(s, s.stated_zero_s or 0.0) for s in dated if s.zone.is_local is is_local]
        if not group:
            return 0.0
        starts_s, ends_s = zip(*((s.start_s + by, s.end_s + by) for s, by in group), strict=True)
        spans.append((min(starts_s), max(ends_s)))
    (start_s, end_s), (utc_start_s, utc_end_s) = spans

    def shared_s(hours: int) -> float:
        return min(end_s - hours * HOUR_S, utc_end_s) - max(start_s - hours * HOUR_S, utc_start_s)

    zones = range(-MAX_ZONE_HOURS, MAX_ZONE_HOURS + 1)
    best, second = sorted(zones, key=shared_s, reverse=True)[:2]
    is_clear = shared_s(best) > max(shared_s(second) + 1, 0)
    if shared_s(0) > 0:  # they might be right as they are
        longest_s = max(end_s - start_s, utc_end_s - utc_start_s)
        is_clear &= shared_s(best) > COINCIDING_SHARE * longest_s
    return best * HOUR_S if is_clear else 0.0


def _meet(spans: list[tuple[float, float]]) -> bool:
    reached_s = min(spans)[0]
    for start_s, end_s in sorted(spans):
        if start_s - reached_s > MAX_APART_S:
            return False
        reached_s = max(reached_s, end_s)
    return True


def align(sources: list[Source], offsets_s: Mapping[str, float]) -> RunClock:
    """Set each source's shift, from its own clock to the run's."""
    by_clock = {clock: [s for s in sources if s.clock is clock] for clock in ClockKind}
    by_clock = {clock: group for clock, group in by_clock.items() if group}
    _join_over_midnight(by_clock.get(ClockKind.TIME_OF_DAY, []))
    given = {s: offsets_s[n] for s in sources for n in s.names if n in offsets_s}
    mixed = len(by_clock) > 1
    if mixed:
        _require_offsets(by_clock, given)
        for clock, group in by_clock.items():
            if clock is ClockKind.RELATIVE:
                continue
            first_s = min(source.start_s for source in group)
            for source in group:
                source.shift_s -= first_s
    for source, offset_s in given.items():
        source.shift_s += offset_s
    _require_one_drive(sources)
    relative = mixed or ClockKind.RELATIVE in by_clock
    origin_s = 0.0 if relative else min(source.start_s for source in sources)
    # Among files on one kind of clock, an offset corrects that clock.
    corrects = not mixed and len({source.zone.is_local for source in sources}) == 1
    zeros_s: dict[str, float] = {}
    # A recording of ours keeps its stamps, since its results depend on where the seconds fall.
    back_s = next((source.shift_s for source in sources if RUN_INFO in source.streams), 0.0)
    for source in sorted(sources, key=lambda s: (s.clock is not ClockKind.DATES, s in given)):
        is_corrected = corrects and source.clock is not ClockKind.RELATIVE
        zero_s = (source.stated_zero_s or 0.0) + back_s - (0.0 if is_corrected else source.shift_s)
        zeros_s = _zeros_s(source, zero_s) | zeros_s
        source.shift_s -= back_s
    return RunClock(origin_s - back_s, **zeros_s)


def _zeros_s(source: Source, zero_s: float) -> dict[str, float]:
    """What a file tells of the run's clock, as fields of `RunClock`."""
    if source.clock is ClockKind.TIME_OF_DAY:
        return {"day_zero_s": zero_s}
    if source.clock is ClockKind.RELATIVE and source.stated_zero_s is None:
        return {}
    if source.zone.is_local:
        return {"local_zero_s": zero_s}
    if source.zone.offset_s is None:
        return {"utc_zero_s": zero_s}
    return {"utc_zero_s": zero_s, "local_zero_s": zero_s + source.zone.offset_s}


def _join_over_midnight(sources: list[Source]) -> None:
    for source in sources[1:]:
        source.shift_s += DAY_S * round((sources[0].start_s - source.start_s) / DAY_S)


def _require_offsets(
    by_clock: dict[ClockKind, list[Source]], given: Mapping[Source, float]
) -> None:
    """All clocks but one must be tied to it by the user."""
    loose = [
        next(source for source in group if source not in given)
        for group in by_clock.values()
        if not given.keys() >= set(group)
    ]
    if len(loose) > 1:
        base, other = loose[0].path.name, loose[1].path.name
        raise UserError(
            f"{base} has {loose[0].clock.value} and {other} has {loose[1].clock.value}, so their"
            f" clocks differ: say when {other} starts on the clock of {base}, with"
            f" --offset {other}=SECONDS"
        )


def _require_one_drive(sources: list[Source]) -> None:
    ordered = sorted(sources, key=lambda source: source.start_s)
    latest = ordered[0]
    for source in ordered[1:]:
        apart_s = source.start_s - latest.end_s
        if apart_s > MAX_APART_S:
            raise UserError(
                f"{source.path.name} starts {apart_s:.0f} s after {latest.path.name} ends: if they"
                f" are from one drive, their clocks differ, so give --offset"
                f" {source.path.name}=SECONDS"
            )
        if apart_s > 1 and source.streams.keys() != latest.streams.keys() and _has_signal(source):
            source.warn(f"starts {apart_s:.0f} s after {latest.path.name} ends; see --offset")
        latest = max(latest, source, key=lambda each: each.end_s)


def _has_signal(source: Source) -> bool:
    """Whether it holds more than ratings and notes."""
    return any(topic.rate_hz for topic in source.streams)


def find_overlap(sources: list[Source]) -> tuple[Source, Source, str] | None:
    """Two files that hold the same signal at the same time, and the signal's topic."""
    for one, other in combinations(sources, 2):
        if one.clock is other.clock and one.start_s < other.end_s and other.start_s < one.end_s:
            for topic in one.streams:
                other_axes = topic is IMU and imu_axes(one).isdisjoint(imu_axes(other))
                if topic in other.streams and topic.rate_hz and not other_axes:
                    return one, other, topic.name
    return None
