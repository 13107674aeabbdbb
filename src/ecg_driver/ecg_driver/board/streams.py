"""A stream of frames on one clock, and how one is begun."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from ecg_driver.board.clock import ArrivalClock, FittedClock, SampleClock
from ecg_driver.board.settings import MAX_RATE_HZ
from ecg_driver.formats import names
from ecg_driver.formats.frames import Frame, FrameLayout

MIN_SETTLE_S = 0.5  # enough to confirm a rate
MEASURE_S = 1.0  # and to measure one
MAX_SETTLE_S = 3.0
RATE_AGREES = 0.05

_USUAL_RATES_HZ = (10, 20, 25, 50, 100, 125, 128, 200, 250, 256, 300, 360, 400, 500, 512, 1000)


@dataclass
class FrameBatch:
    """Frames that arrived together, with none missing between them."""

    frames: list[Frame]
    arrival_s: float
    waited_s: float  # since the batch before
    stalled: bool  # the host had stopped reading, so these may be much older than their arrival
    missing: int  # just before the first of them


def new_stream_id() -> int:
    """A random id, by which a reader tells a restarted stream from the one before."""
    return secrets.randbits(32)


@dataclass(eq=False)
class FrameStream:
    """Frames of one layout whose indices and times follow one clock without a break."""

    layout: FrameLayout
    clock: SampleClock
    nominal_rate_hz: float
    began_s: float
    end_index: int = 0
    origin: int = 0  # what the first frame's index is published as
    id: int = field(default_factory=new_stream_id)

    @property
    def rate_hz(self) -> float:
        """The measured sample rate."""
        return 1 / self.clock.period_s

    @property
    def timed_by_arrival(self) -> bool:
        """Whether the board has no timer, so that samples are stamped as they arrive."""
        return isinstance(self.clock, ArrivalClock)

    def lateness_s(self, batches: Sequence[FrameBatch]) -> list[float]:
        """How late each of the next batches is."""
        return [
            batch.arrival_s - self.clock.time_at(self.end_index + last)
            for batch, last in zip(batches, last_indices(batches), strict=True)
        ]


def last_indices(batches: Sequence[FrameBatch]) -> list[int]:
    """The index of each batch's last frame, counting the missing frames too."""
    return [end - 1 for end in accumulate(batch.missing + len(batch.frames) for batch in batches)]


def begin_stream(
    batches: Sequence[FrameBatch], expected_hz: float, forced: bool
) -> FrameStream | None:
    """A stream fitted to its first batches, if they show its rate or it is `forced`.

    `expected_hz` is 0 if nothing is known of the rate.
    """
    layout, began_s = batches[0].frames[0].layout, batches[0].arrival_s
    span_s = batches[-1].arrival_s - began_s
    if span_s < MIN_SETTLE_S and not forced:
        return None
    guess_hz = expected_hz or _likely_rate_hz(layout)
    clock = FittedClock(1 / guess_hz, known=bool(expected_hz))
    _observe(clock, batches)
    clock.fit()
    rate_hz = 1 / clock.period_s
    if span_s < MIN_SETTLE_S or rate_hz > 2 * MAX_RATE_HZ:  # too few, or no board's pace
        clock, rate_hz = FittedClock(1 / guess_hz), guess_hz
        clock.observe(last_indices(batches)[-1], batches[-1].arrival_s)
    agrees = abs(rate_hz - expected_hz) < RATE_AGREES * expected_hz
    confirmed = agrees and clock.uncertainty < RATE_AGREES
    measured = span_s >= MEASURE_S and clock.uncertainty < 0.01
    if not (confirmed or measured or forced):
        return None
    return FrameStream(layout, clock, expected_hz if agrees else _round_rate(rate_hz), began_s)


def begin_untimed_stream(batches: Sequence[FrameBatch], rate_hz: float) -> FrameStream:
    """A stream for a board with no timer, whose samples are stamped as they arrive."""
    clock = ArrivalClock(1 / rate_hz)
    _observe(clock, batches)
    return FrameStream(
        batches[0].frames[0].layout, clock, _round_rate(rate_hz), batches[0].arrival_s
    )


def fills_the_line(batches: Sequence[FrameBatch], baud: int) -> bool:
    """Whether bytes came as fast as the line can carry them, so that it sets the pace."""
    span_s = batches[-1].arrival_s - batches[0].arrival_s
    bits = 10 * sum(frame.size for batch in batches[1:] for frame in batch.frames)
    if span_s < MIN_SETTLE_S or abs(bits / span_s / baud - 1) > 0.03:
        return False
    # At a round rate it is more likely a timer, and chance.
    rate_hz = sum(len(batch.frames) for batch in batches[1:]) / span_s
    return _round_rate(rate_hz) not in _USUAL_RATES_HZ


def find_false_start(batches: Sequence[FrameBatch], expected_hz: float, now_s: float) -> int:
    """How many batches came before a silence that no backlog made up for.

    Opening its port resets a board, but what it sent just before may still arrive.
    """
    rate_hz = expected_hz or 0.8 * _likely_rate_hz(batches[0].frames[0].layout)
    for index, batch in enumerate(batches):
        if index and batch.waited_s > 0.3 and not batch.stalled and now_s > batch.arrival_s + 0.1:
            backlog = [
                later for later in batches[index:] if later.arrival_s <= batch.arrival_s + 0.1
            ]
            if last_indices(backlog)[-1] + 1 < batch.waited_s * rate_hz / 3:
                return index
    return 0


def _observe(clock: SampleClock, batches: Sequence[FrameBatch]) -> None:
    for batch, last in zip(batches, last_indices(batches), strict=True):
        clock.observe(last, batch.arrival_s)


def _likely_rate_hz(layout: FrameLayout) -> float:
    return 250.0 if set(layout.channels) & set(names.LEADS) else 25.0


def _round_rate(rate_hz: float) -> float:
    usual = min(_USUAL_RATES_HZ, key=lambda usual: abs(usual - rate_hz))
    return float(usual if abs(usual / rate_hz - 1) < 0.015 else f"{rate_hz:.3g}")
