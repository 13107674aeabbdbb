"""The eyes stage: eye opening in; each closure and each second's figures out."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from drowsiness_monitor.eyes.closures import SHUT, ClosureFinder, Line
from drowsiness_monitor.eyes.open_level import LEARNT_S, OpenLevel
from drowsiness_monitor.eyes.settings import EyesSettings
from ecg_common.records import Blink, EventKind, EyeOpening, Eyes, View
from ecg_common.stage import Stage
from ecg_common.topics import BLINKS, EVENTS, EYE_OPENING, EYES, Item

# Pictures that are dropped or unreadable for up to this long are bridged.
MAX_STEP_S = 0.35
# The window's figures need this much of it seen.
MIN_SEEN_S = 20.0
# A change of driver takes effect this late, so that it needn't arrive before the pictures do.
EVENT_LATENESS_S = 1.0
NOTABLE_SHARE = 0.05  # of a run, with the eyes unseen for one reason

LEARNING = "learning what open is for this driver"
TOO_LITTLE_SEEN = f"the eyes have been seen for less than {MIN_SEEN_S:g} s"


@dataclass
class _Second:
    """What has been gathered of the second that ends at `end_s`."""

    end_s: int
    lines: list[Line] = field(default_factory=list)
    unseen: Counter[View] = field(default_factory=Counter)


class EyesStage(Stage):
    """Says nothing until a first eye opening has come, since most cars have no camera."""

    inputs = (EYE_OPENING, EVENTS)
    outputs = (BLINKS, EYES)

    def __init__(self, settings: EyesSettings) -> None:
        self._open = OpenLevel()
        self._window: deque[Eyes] = deque(maxlen=settings.eyes_window_s)
        self._second: _Second | None = None
        self._now_s = -math.inf
        self._last_seen: EyeOpening | None = None
        # Lines wait here while open is being learnt, so that the first blinks aren't lost.
        self._waiting: deque[list[Line]] = deque(maxlen=LEARNT_S)
        self._finder: ClosureFinder | None = None
        self._followed_s = -math.inf
        self._driver_changes_s: list[float] = []
        self._late = 0
        self._seconds_by_view: Counter[View] = Counter()
        self._results: list[Item] = []

    def process(self, items: Sequence[Item]) -> list[Item]:
        self._driver_changes_s += [
            record.time_s
            for topic, record in items
            if topic is EVENTS and record.kind is EventKind.DRIVER_CHANGE
        ]
        for topic, record in items:
            if topic is EYE_OPENING:
                self._take(record)
        return self._take_results()

    def advance(self, now_s: float) -> list[Item]:
        self._last_seen = None
        self._end_seconds(now_s - 1.0)  # pictures that were only held up may still be on their way
        return self._take_results()

    def finish(self) -> list[Item]:
        self._end_seconds(self._now_s)
        if self._second and self._second.lines:
            self._waiting.append(self._second.lines)
        if self._open.estimate > 0:
            self._follow_waiting()
        self._lose_sight()
        return self._take_results()

    def inherit(self, previous: "EyesStage") -> None:
        self._open, self._seconds_by_view = previous._open, previous._seconds_by_view

    def counters(self) -> dict[str, int]:
        return {"late_inputs": self._late}

    @property
    def warnings(self) -> list[str]:
        """For a run's summary: each reason for which a good part of it has no eyes."""
        total_s = sum(self._seconds_by_view.values())
        return [
            f"{view.reason} for {seconds} s of {total_s} s"
            for view, seconds in self._seconds_by_view.most_common()
            if view is not View.SEEN and seconds > NOTABLE_SHARE * total_s
        ]

    def _take(self, picture: EyeOpening) -> None:
        if self._second is None:
            self._second = _Second(math.floor(picture.time_s) + 1)
        if picture.time_s <= self._now_s or picture.time_s < self._second.end_s - 1:
            self._late += picture.time_s != self._now_s
            return
        self._now_s = picture.time_s
        if self._last_seen and picture.time_s - self._last_seen.time_s > MAX_STEP_S:
            self._last_seen = None
        if math.isfinite(picture.opening):
            if last := self._last_seen:
                self._add(Line(last.time_s, picture.time_s, last.opening, picture.opening))
            self._end_seconds(picture.time_s)
            self._last_seen = picture
        elif self._last_seen is None:
            self._end_seconds(picture.time_s)
            self._second.unseen[View.UNKNOWN if picture.view is View.SEEN else picture.view] += 1

    def _add(self, line: Line) -> None:
        assert self._second is not None
        if line.end_s > self._second.end_s:
            before, line = line.split(self._second.end_s)
            self._second.lines.append(before)
            self._end_seconds(before.end_s)
        self._second.lines.append(line)

    def _end_seconds(self, until_s: float) -> None:
        while self._second and self._second.end_s <= until_s:
            second, self._second = self._second, _Second(self._second.end_s + 1)
            self._notice_driver_change(second.end_s)
            self._window.append(self._measure(second))
            self._results.append((EYES, self._with_window(self._window[-1])))

    def _notice_driver_change(self, now_s: float) -> None:
        to_come = [each for each in self._driver_changes_s if each + EVENT_LATENESS_S > now_s]
        if to_come != self._driver_changes_s:
            self._driver_changes_s = to_come
            self._lose_sight()
            self._open = OpenLevel()
            self._waiting.clear()
            self._window.clear()

    def _measure(self, second: _Second) -> Eyes:
        """The figures of this second alone."""
        seen_s = sum(line.end_s - line.start_s for line in second.lines)
        view = View.SEEN
        if seen_s > 0.5:
            self._open.learn([line.end for line in second.lines])
        else:
            view = second.unseen.most_common(1)[0][0] if second.unseen else View.NO_PICTURE
        self._seconds_by_view[view] += 1
        eyes = Eyes(float(second.end_s), min(seen_s, 1.0), view, view.reason)
        if not second.lines:
            self._lose_sight()
            return eyes
        if not self._open.is_known:
            self._waiting.append(second.lines)
            return replace(eyes, reason=eyes.reason or LEARNING)

        self._follow_waiting()
        lines = [line.scaled(self._open.estimate) for line in second.lines]
        blinks, longest_shut_s = self._follow(lines)
        if lines[-1].end_s < second.end_s:
            blinks += self._lose_sight()
        area = sum((line.start + line.end) / 2 * (line.end_s - line.start_s) for line in lines)
        shut_spans = filter(None, (line.below(SHUT) for line in lines))
        return replace(
            eyes,
            opening=area / seen_s,
            closed_s=math.fsum(end_s - start_s for start_s, end_s in shut_spans),
            shut_s=self._finder.shut_s if self._finder else math.nan,
            longest_shut_s=longest_shut_s,
            closures=len(blinks),
            closures_s=math.fsum(blink.duration_s for blink in blinks),
        )

    def _with_window(self, eyes: Eyes) -> Eyes:
        """With the window's figures. They are withheld while the eyes aren't seen."""
        if eyes.reason:
            return eyes
        measured = [second for second in self._window if not math.isnan(second.closed_s)]
        seen_s = sum(second.seen_share for second in measured)
        if seen_s < MIN_SEEN_S:
            return replace(eyes, reason=TOO_LITTLE_SEEN)
        closures = sum(second.closures for second in measured)
        closures_s = sum(second.closures_s for second in measured)
        return replace(
            eyes,
            perclos=sum(second.closed_s for second in measured) / seen_s,
            blink_duration_s=closures_s / closures if closures else math.nan,
            blinks_per_min=60 * closures / seen_s,
        )

    def _follow_waiting(self) -> None:
        while self._waiting:
            self._follow([line.scaled(self._open.estimate) for line in self._waiting.popleft()])

    def _follow(self, lines: Sequence[Line]) -> tuple[list[Blink], float]:
        """Publish the closures that end in these lines. Return them, and the longest time shut."""
        blinks: list[Blink] = []
        longest_shut_s = 0.0
        for line in lines:
            if self._finder is None or line.start_s > self._followed_s:
                blinks += self._lose_sight()
                self._finder = ClosureFinder(line.start_s)
            self._followed_s = line.end_s
            blinks += self._publish(self._finder.follow(line))
            longest_shut_s = max(longest_shut_s, self._finder.longest_shut_s)
        return blinks, longest_shut_s

    def _lose_sight(self) -> list[Blink]:
        finder, self._finder = self._finder, None
        return self._publish(finder.finish()) if finder else []

    def _publish(self, blink: Blink | None) -> list[Blink]:
        if blink is None:
            return []
        self._results.append((BLINKS, blink))
        return [blink]

    def _take_results(self) -> list[Item]:
        results, self._results = self._results, []
        return results
