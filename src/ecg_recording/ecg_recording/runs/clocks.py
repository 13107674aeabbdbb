"""Putting the files of a run on one clock."""

from collections.abc import Mapping
from itertools import combinations

from ecg_common.errors import UserError
from ecg_common.topics import IMU, KSS, RUN_INFO
from ecg_recording.runs.imu_files import imu_axes
from ecg_recording.runs.source import ClockKind, Source

DAY_S = 86_400.0
HOUR_S = 3600.0
MAX_ZONE_HOURS = 14
COINCIDING_SHARE = 0.8  # judged
# Judged: files that lie farther apart than this aren't from one drive, or not on one clock.
MAX_APART_S = 1500.0


def line_up_starts(sources: list[Source], offsets_s: Mapping[str, float]) -> None:
    """Use the start times that files state, where they show the files to be of one drive.

    Otherwise, and wherever the user gives offsets, such files keep their relative times.
    """
    if any(name in offsets_s for source in sources for name in source.names):
        return
    stated = [source for source in sources if source.zero_unix_s is not None]
    dated = stated + [source for source in sources if source.clock is ClockKind.UTC]
    has_undated = len(dated) < len(sources)
    if has_undated and len(stated) < len(dated):
        return  # the user will be asked for an offset anyway
    zone_s = _zone_s(dated)
    shifts_s = {s: (s.zero_unix_s or 0.0) - zone_s * s.local_time for s in dated}
    if len(dated) < 2 or not _meet([(s.start_s + by, s.end_s + by) for s, by in shifts_s.items()]):
        return
    # Files with nothing but relative times are taken to start with the first of the others.
    zero_s = min(shifts_s.values()) if has_undated else 0.0
    for source, shift_s in shifts_s.items():
        source.move(shift_s - zero_s)
        source.zero_unix_s = zero_s if has_undated else None
        source.clock = ClockKind.RELATIVE if has_undated else ClockKind.UTC
        if zone_s and source.local_time:
            source.local_time = False
            source.warn(
                f"its dates have no time zone: took UTC{zone_s / HOUR_S:+g}, which lines them up"
                " with the other files"
            )


def _zone_s(dated: list[Source]) -> float:
    """The whole hours by which local times are ahead, if only that makes the files coincide."""
    spans: list[tuple[float, float]] = []
    for local_time in (True, False):
        group = [(s, s.zero_unix_s or 0.0) for s in dated if s.local_time is local_time]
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


def align(sources: list[Source], offsets_s: Mapping[str, float]) -> tuple[float, float | None]:
    """Set each source's shift. Returns the stamp that counts as time 0, and its Unix time."""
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
    dated = sorted(by_clock.get(ClockKind.UTC, []), key=lambda source: source in given)
    origin_utc_s = _stated_origin_s(sources)
    if dated:
        origin_utc_s = -dated[0].shift_s if mixed else origin_s
    _warn_of_local_time(dated or sources)
    # A recording of ours keeps its stamps, since its results depend on where the seconds fall.
    back_s = next((source.shift_s for source in sources if RUN_INFO in source.streams), 0.0)
    for source in sources:
        source.shift_s -= back_s
    return origin_s - back_s, origin_utc_s


def _stated_origin_s(sources: list[Source]) -> float | None:
    """The Unix time of time 0, by the first file that states when it started."""
    for source in sources:
        if source.zero_unix_s is not None:
            return source.zero_unix_s - source.shift_s
    return None


def _warn_of_local_time(sources: list[Source]) -> None:
    if source := next((each for each in sources if each.local_time), None):
        source.warn("its dates have no time zone, and are taken as UTC")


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
        if apart_s > 1 and source.streams.keys() != latest.streams.keys() and _is_signal(source):
            source.warn(f"starts {apart_s:.0f} s after {latest.path.name} ends; see --offset")
        latest = max(latest, source, key=lambda each: each.end_s)


def _is_signal(source: Source) -> bool:
    return source.streams.keys() != {KSS}


def find_overlap(sources: list[Source]) -> tuple[Source, Source, str] | None:
    """Two files that hold the same signal at the same time, and the signal's topic."""
    for one, other in combinations(sources, 2):
        if one.clock is other.clock and one.start_s < other.end_s and other.start_s < one.end_s:
            for topic in one.streams:
                other_axes = topic is IMU and imu_axes(one).isdisjoint(imu_axes(other))
                if topic in other.streams and topic.rate_hz and not other_axes:
                    return one, other, topic.name
    return None
