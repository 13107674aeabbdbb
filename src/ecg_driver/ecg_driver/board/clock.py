"""When each sample was taken, judged from when samples arrive.

A sample can arrive late but never early. So the board's clock is the line that runs just under the
plot of arrival time against sample index, and bursts and stalls, which lie above it, don't move it.
"""

import math
from itertools import pairwise
from statistics import median

WINDOW = 120  # points, at one a second: long enough to be precise, short enough to follow warming
PRIOR_SPREAD = 0.01  # how far a board's rate usually is from the declared one
MISFIT_S = 0.008

Point = tuple[int, float]  # a sample's index, and its arrival


class SampleClock:
    """A line through sample indices and times."""

    steady_horizon_s: float  # how long stamps take to meet the line when they are near it
    catch_up_horizon_s: float  # and when they aren't
    late_s: float  # lateness beyond this may be a loss

    def __init__(self, period_s: float) -> None:
        self.period_s = period_s
        self._anchor: Point = (0, math.nan)

    def time_at(self, index: float) -> float:
        """When the sample with this index was taken."""
        return self._anchor[1] + (index - self._anchor[0]) * self.period_s

    def observe(self, index: int, arrival_s: float) -> None:
        """Take note of when the sample with this index arrived."""
        raise NotImplementedError


class FittedClock(SampleClock):
    """For a board that samples by a timer. `period_s` is a first guess, unless it is `known`."""

    steady_horizon_s = 5.0
    catch_up_horizon_s = 1.0
    late_s = 0.03

    def __init__(self, period_s: float, known: bool = True) -> None:
        super().__init__(period_s)
        self.uncertainty = math.inf  # of the measured rate, as a fraction of it
        self._prior_s = period_s if known else None
        self._points: list[Point] = []  # the earliest arrival, for its index, of each short while
        self._newest_closes_s = -math.inf

    def observe(self, index: int, arrival_s: float) -> None:
        """Keep the earliest arrival of each short while, and refit when one closes."""
        point = (index, arrival_s)
        if arrival_s >= self._newest_closes_s:
            if len(self._points) > 1:
                self.fit()
            span_s = arrival_s - self._points[0][1] if self._points else 0.0
            self._newest_closes_s = arrival_s + min(max(span_s / 10, 0.1), 1.0)
            self._points = [*self._points[1 - WINDOW :], point]
        elif arrival_s - self._points[-1][1] < (index - self._points[-1][0]) * self.period_s:
            self._points[-1] = point
        if not arrival_s >= self.time_at(index):
            self._anchor = point

    def fit(self) -> None:
        """Fit the line to the arrivals so far, less any old ones that no longer suit it."""
        lateness = self._fit_line()
        # The rate has changed, or a few samples went unnoticed: the older points mislead.
        while len(lateness) > 20 and (
            max(median(lateness), min(lateness[-3:])) > MISFIT_S + self.period_s
        ):
            del self._points[: len(self._points) // 2]
            lateness = self._fit_line()

    def _fit_line(self) -> list[float]:
        """Fit, and return how late each point is."""
        points = self._points
        if len(points) > 1:
            measured_s = _supporting_slope(points)
            scatter = sorted(_above_support(points, measured_s))[len(points) * 3 // 4]
            # Any two or three points lie near some line, and a sample waits for its burst.
            floor_s = 0.001 + 0.02 / len(points) ** 2
            self.uncertainty = (scatter + floor_s) / (points[-1][1] - points[0][1])
            self.period_s = self._weigh(measured_s)
        lateness = _above_support(points, self.period_s)
        self._anchor = points[lateness.index(0.0)]
        return lateness

    def _weigh(self, measured_s: float) -> float:
        """Go from the declared period to the measured one as the evidence grows."""
        if self._prior_s is None:
            return measured_s
        spread = max(PRIOR_SPREAD, abs(math.log(measured_s / self._prior_s)) / 4)
        weight = spread**2 / (spread**2 + self.uncertainty**2)
        return self._prior_s + weight * (measured_s - self._prior_s)


class ArrivalClock(SampleClock):
    """For a sketch with no timer, whose samples have no times but those of their arrival."""

    steady_horizon_s = catch_up_horizon_s = 0.06
    late_s = 0.25
    _MEMORY_S = 0.3

    def observe(self, index: int, arrival_s: float) -> None:
        """Anchor the line at this arrival, and follow the recent pace."""
        elapsed_s = arrival_s - self._anchor[1]
        if elapsed_s > 0:
            remembered = self._MEMORY_S / self.period_s
            self.period_s = (self._MEMORY_S + elapsed_s) / (remembered + index - self._anchor[0])
        self._anchor = (index, arrival_s)


class Pacer:
    """Stamps blocks so that each starts where the last ended, and steers them towards the clock."""

    _NEAR_S = 0.002

    def __init__(self, clock: SampleClock) -> None:
        self._clock = clock
        self._anchor: Point | None = None
        self._period_s = clock.period_s
        self._end = self._planned_until = 0

    def place(self, first: int, count: int) -> tuple[float, float]:
        """The time of the first of `count` samples from index `first`, and their period."""
        clock = self._clock
        if self._anchor is None:
            time_s = clock.time_at(first)
        else:
            time_s = self._anchor[1] + (self._end - self._anchor[0]) * self._period_s
            time_s += (first - self._end) * clock.period_s
        near = abs(clock.time_at(first) - time_s) < self._NEAR_S
        # Keeping one period for seconds at a time lets analysis join the blocks.
        if not near or first != self._end or first >= self._planned_until:
            horizon_s = clock.steady_horizon_s if near else clock.catch_up_horizon_s
            ahead = max(round(horizon_s / clock.period_s), count)
            period_s = (clock.time_at(first + ahead) - time_s) / ahead
            self._period_s = min(max(period_s, clock.period_s / 2), clock.period_s * 2)
            self._anchor, self._planned_until = (first, time_s), first + ahead
        self._end = first + count
        return time_s, self._period_s


def _supporting_slope(points: list[Point]) -> float:
    """Of the line under all the points that is nearest to them: the hull's edge at their mean."""
    hull: list[Point] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    middle = sum(x for x, _ in points) / len(points)
    return next((y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(hull) if x1 >= middle)


def _above_support(points: list[Point], slope: float) -> list[float]:
    heights = [y - x * slope for x, y in points]
    lowest = min(heights)
    return [height - lowest for height in heights]
