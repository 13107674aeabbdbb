"""Putting the files of a run on one clock."""

from collections.abc import Mapping
from itertools import combinations

from ecg_common.errors import UserError
from ecg_common.topics import KSS, RUN_INFO
from ecg_recording.runs.source import ClockKind, Source

DAY_S = 86_400.0
# Files that lie farther apart than this aren't from one drive, or not on one clock.
MAX_APART_S = 1500.0


def align(sources: list[Source], offsets_s: Mapping[str, float]) -> tuple[float, float | None]:
    """Set each source's shift. Returns the stamp that counts as time 0, and its Unix time."""
    by_clock = {clock: [s for s in sources if s.clock is clock] for clock in ClockKind}
    by_clock = {clock: group for clock, group in by_clock.items() if group}
    _join_over_midnight(by_clock.get(ClockKind.TIME_OF_DAY, []))
    given = {s: offsets_s[n] for s in sources for n in _names(s) if n in offsets_s}
    mixed = len(by_clock) > 1
    if mixed:
        _require_offsets(by_clock, given)
        for clock, group in by_clock.items():
            first_s = (
                0.0 if clock is ClockKind.RELATIVE else min(source.start_s for source in group)
            )
            for source in group:
                source.shift_s -= first_s
    for source, offset_s in given.items():
        source.shift_s += offset_s
    _require_one_drive(sources)
    relative = mixed or ClockKind.RELATIVE in by_clock
    origin_s = 0.0 if relative else min(source.start_s for source in sources)
    dated = sorted(by_clock.get(ClockKind.UTC, []), key=lambda source: source in given)
    origin_utc_s = origin_s - dated[0].shift_s * mixed if dated else None
    # A recording of ours keeps its stamps, since its results depend on where the seconds fall.
    back_s = next((source.shift_s for source in sources if RUN_INFO in source.streams), 0.0)
    for source in sources:
        source.shift_s -= back_s
    return origin_s - back_s, origin_utc_s


def _names(source: Source) -> tuple[str, ...]:
    return source.path.stem, source.path.name, str(source.path)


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
                if topic in other.streams and topic.rate_hz:
                    return one, other, topic.name
    return None
