"""Giving each frame its stream and index: telling loss from delay, and both from a reset.

Frames that are late may have been held up, or may follow a loss. Only what comes next shows which:
after a delay the board catches up, and after a loss it never does. So late frames are held back.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from ecg_driver.board import streams
from ecg_driver.board.settings import BoardSettings
from ecg_driver.board.streams import FrameBatch, FrameStream
from ecg_driver.formats.frames import Frame, FrameLayout
from ecg_driver.formats.names import AUTO

CATCH_UP_S = 1.0  # lateness that hasn't shrunk for this long is there to stay
NOISE_HOLD_S = 0.15  # enough arrivals to check how many frames noise has cost
MAX_HOLD_S = 10.0
MAX_HELD_FRAMES = 100_000
EARLY_S = 0.1  # no frame arrives this long before it is taken, unless the clock is wrong
RESET_SILENCE_S = 0.8
RATE_CHANGED = 0.08
SPARKFUN_BAUD = 9600

# Takes a stream, an index, the frames from that index on, and their arrival.
Sink = Callable[[FrameStream, int, list[Frame], float], None]


class Sequencer:
    """Numbers frames and passes them to `sink`. Counts those received, lost and corrupt."""

    def __init__(self, settings: BoardSettings, sink: Sink) -> None:
        self.stream: FrameStream | None = None
        self.received = self.lost = self.corrupt = self.streams = 0
        self._settings = settings
        self._sink = sink
        self._held: list[FrameBatch] = []
        self._last: Frame | None = None
        self._last_s = -math.inf
        self._proven_hz = 0.0  # the nominal rate of this layout's last stream
        self._rate_changes = 0

    def add(self, frames: list[Frame], now_s: float, stalled: bool, silence_s: float) -> None:
        """Take the frames that arrived at `now_s`.

        `stalled` says that the host had stopped reading. `silence_s` is the longest that the line
        was quiet since the frame before these.
        """
        for run in _unbroken_runs(frames):
            first, waited_s = run[0], now_s - self._last_s
            if self._is_reset(first, now_s, silence_s):
                self.end_stream()
            if self._last is None or first.layout != self._last.layout:
                self._proven_hz, self._rate_changes = 0.0, 0
            elif self.stream is None and not self._held:
                self._count_loss_between_streams(first, self._last, waited_s)
            missing = 0
            if self.stream or self._held:
                missing = first.skipped if first.layout.counter_cycle else first.damaged
            self._held.append(FrameBatch(run, now_s, waited_s, stalled, missing))
            self._last, self._last_s, silence_s = run[-1], now_s, 0.0
            self.received += len(run)
        if self._held and self.stream is None:
            self._settle(now_s)
        elif self._held and self.stream and (frames or now_s > self._last_s + CATCH_UP_S):
            self._judge(self.stream, now_s)

    def end_stream(self) -> None:
        """Pass on all that is held. The next frame begins a new stream."""
        if self._held and self.stream is None:
            self._begin(forced=True)
        elif self._held:
            self._release(len(self._held), observe=False)
        self.stream = None

    def declared_hz(self, layout: FrameLayout) -> float:
        """The sample rate that the settings or the format promise; 0 if neither does."""
        return self._settings.sample_rate_hz or layout.rate_hz

    def _expected_hz(self, layout: FrameLayout) -> float:
        return self._proven_hz or self.declared_hz(layout)

    def _is_reset(self, frame: Frame, now_s: float, silence_s: float) -> bool:
        layout = frame.layout
        if self._last is None or layout != self._last.layout:
            return True
        if not layout.counter_cycle:
            return bool(frame.damaged) and silence_s > RESET_SILENCE_S  # a banner
        if not frame.skipped:
            return False
        room_s = now_s - self._last_s + EARLY_S
        if self.stream:
            pending = streams.last_indices(self._held)[-1] if self._held else -1
            room_s = now_s - self.stream.clock.time_at(self.stream.end_index + pending)
        slack_s = EARLY_S
        if layout.counts_exactly:
            slack_s += MAX_HOLD_S  # a reset would be a leap of hours
        elif frame.counter <= 1:  # a reset, unless the count and the time agree on a loss
            if silence_s > RESET_SILENCE_S:
                return True
            slack_s = 0.0
        return frame.skipped > (1.05 * room_s + slack_s) * self._expected_hz(layout)

    def _count_loss_between_streams(self, frame: Frame, last: Frame, waited_s: float) -> None:
        """A board with its own supply counts on while its cable is out."""
        if frame.layout.counts_exactly:
            skipped = (frame.counter - last.counter - 1) % frame.layout.counter_cycle
            expected = waited_s * self._expected_hz(frame.layout)
            if frame.counter > skipped and skipped < 1.05 * expected + 1000:
                self.lost += skipped

    def _settle(self, now_s: float) -> None:
        layout = self._held[0].frames[0].layout
        stale = streams.find_false_start(self._held, self._expected_hz(layout), now_s)
        if stale and not layout.counts_exactly:
            self._break_at(stale)
        age_s = now_s - self._held[0].arrival_s
        # A silence that has just ended may yet turn out to be a false start.
        if all(b.waited_s < 0.3 or now_s > b.arrival_s + 0.1 for b in self._held[1:]) or (
            age_s > 2 * streams.MAX_SETTLE_S
        ):
            self._begin(forced=age_s > streams.MAX_SETTLE_S or self._is_overfull(now_s))

    def _begin(self, forced: bool) -> None:
        layout = self._held[0].frames[0].layout
        if not layout.counter_cycle:
            for batch in self._held:  # there is no clock yet to check a larger guess against
                batch.missing = min(batch.missing, 1)
        span_s = self._held[-1].arrival_s - self._held[0].arrival_s
        untimed = self._is_untimed(layout)
        forced |= untimed and span_s >= streams.MEASURE_S  # its rate will never be any surer
        stream = streams.begin_stream(self._held, self._expected_hz(layout), forced)
        if stream is None:
            return
        if untimed:
            stream = streams.begin_untimed_stream(self._held, stream.rate_hz)
        if span_s >= streams.MIN_SETTLE_S:
            self._proven_hz = stream.nominal_rate_hz
        if layout.counts_exactly:  # so that a bag shows what was lost between two streams
            stream.origin = self._held[0].frames[0].counter
        self.stream = stream
        self.streams += 1
        self._release(len(self._held), observe=False)

    def _is_untimed(self, layout: FrameLayout) -> bool:
        if self._settings.timing != AUTO or layout.rate_hz:
            return self._settings.timing == "arrival"
        return self._rate_changes >= 2 or (
            not self._settings.sample_rate_hz
            and streams.fills_the_line(self._held, self._settings.baud or SPARKFUN_BAUD)
        )

    def _judge(self, stream: FrameStream, now_s: float) -> None:
        """Release what is held, if it is clear by now where it belongs."""
        if not stream.layout.counter_cycle and any(batch.frames[0].damaged for batch in self._held):
            if now_s < self._held[0].arrival_s + NOISE_HOLD_S:
                return
            _discount_inserted_noise(stream, self._held)
        lateness = stream.lateness_s(self._held)
        least_s = min(lateness)
        if least_s < -EARLY_S and not stream.timed_by_arrival:
            self._break_at(lateness.index(next(s for s in lateness if s < -EARLY_S)))
            self._note_rate_change(stream, now_s)
        elif least_s <= stream.clock.late_s:
            self._release(1 + max(i for i, s in enumerate(lateness) if s <= stream.clock.late_s))
            changed = abs(stream.rate_hz / stream.nominal_rate_hz - 1) > RATE_CHANGED
            if changed and not stream.timed_by_arrival:
                self._break_at(0)
                self._note_rate_change(stream, now_s)
        elif self._is_overfull(now_s) or _stays_late(self._held, lateness):
            self._explain_lateness(stream, least_s, now_s)
        elif now_s > self._last_s + CATCH_UP_S:  # nothing more has come to judge by
            self._release(len(self._held), observe=False)

    def _explain_lateness(self, stream: FrameStream, late_s: float, now_s: float) -> None:
        at = _place_of_gap(self._held, late_s, stream.clock.period_s)
        missing, cycle = late_s / stream.clock.period_s, stream.layout.counter_cycle
        if at is None:
            self._break_at(0)
            self._note_rate_change(stream, now_s)
            return
        if cycle:
            missing = cycle * round(missing / cycle)
        if not missing or abs(missing * stream.clock.period_s - late_s) > stream.clock.late_s:
            self._break_at(at)  # the board stopped, and its counter with it
            return
        self._held[at].missing += round(missing)
        if at:
            self._release(at, observe=False)

    def _note_rate_change(self, stream: FrameStream, now_s: float) -> None:
        self._proven_hz = 0.0
        self._rate_changes = self._rate_changes + 1 if now_s < stream.began_s + 60 else 1

    def _is_overfull(self, now_s: float) -> bool:
        held = sum(len(batch.frames) for batch in self._held)
        return held > MAX_HELD_FRAMES or now_s > self._held[0].arrival_s + MAX_HOLD_S

    def _break_at(self, count: int) -> None:
        """End the stream after this many of the held batches."""
        self._held, rest = self._held[:count], self._held[count:]
        self.end_stream()
        self._held = rest
        if rest:
            if rest[0].frames[0].layout.counts_exactly:
                self.lost += rest[0].missing
            rest[0].missing = 0

    def _release(self, count: int, observe: bool = True) -> None:
        stream = self.stream
        assert stream is not None
        released, self._held = self._held[:count], self._held[count:]
        runs = []
        for batch in released:
            if stream.end_index:  # what comes before a stream's first frame is a board starting up
                self.lost += batch.missing
                self.corrupt += batch.frames[0].damaged
            first = stream.end_index + batch.missing
            stream.end_index = first + len(batch.frames)
            runs.append((first, batch))
            if observe and (batch is released[-1] or not stream.timed_by_arrival):
                stream.clock.observe(stream.end_index - 1, batch.arrival_s)
        for first, batch in runs:
            self._sink(stream, stream.origin + first, batch.frames, batch.arrival_s)


def _unbroken_runs(frames: list[Frame]) -> Iterator[list[Frame]]:
    start = 0
    for index, (before, frame) in enumerate(pairwise(frames), 1):
        if frame.skipped or frame.damaged or frame.layout is not before.layout:
            yield frames[start:index]
            start = index
    if frames:
        yield frames[start:]


def _discount_inserted_noise(stream: FrameStream, held: Sequence[FrameBatch]) -> None:
    """Noise is taken to have replaced frames, unless those after it come too soon for that."""
    lateness = stream.lateness_s(held)
    noisy = [index for index, batch in enumerate(held) if batch.frames[0].damaged]
    discounted = 0
    for start, end in pairwise([*noisy, len(held)]):
        early = round(-min(lateness[start:end]) / stream.clock.period_s) - discounted
        excess = min(max(early, 0), held[start].missing)
        held[start].missing -= excess
        discounted += excess


def _stays_late(held: Sequence[FrameBatch], lateness: Sequence[float]) -> bool:
    near_least_s = min(lateness) + 0.01
    since = next(index for index, late_s in enumerate(lateness) if late_s < near_least_s)
    return len(held) - since >= 4 and held[-1].arrival_s > held[since].arrival_s + CATCH_UP_S


def _place_of_gap(held: Sequence[FrameBatch], late_s: float, period_s: float) -> int | None:
    """The first batch after a pause that explains the lateness, or else after noise.

    With neither, the board has slowed.
    """
    for index, batch in enumerate(held):
        # The wait for a burst's own frames is no pause, and a loss may straddle two bursts.
        if batch.waited_s - len(batch.frames) * period_s > 0.4 * late_s:
            if not batch.stalled or batch.missing:
                return index
            # While the host stalled the port's buffer overflowed, and kept the oldest bytes.
            later = (
                i
                for i in range(index + 1, len(held))
                if held[i].missing or (held[i].arrival_s > batch.arrival_s)
            )
            return next(later, index)
    return next((index for index, batch in enumerate(held) if batch.frames[0].damaged), None)
