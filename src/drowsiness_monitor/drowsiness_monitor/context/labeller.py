"""Final labels: each window's findings, joined into spans that cover the run once."""

import math
from itertools import pairwise

import numpy as np

from drowsiness_monitor.context.bumps import find_bumps
from drowsiness_monitor.context.curves import find_curves
from drowsiness_monitor.context.frames import FRAME_HZ, FRAMES, Stretch, frames_in, joined
from drowsiness_monitor.context.gnss import coordinates
from drowsiness_monitor.context.known_bumps import KnownBumps
from drowsiness_monitor.context.lane_changes import rate_lane_changes
from drowsiness_monitor.context.motion import Motion
from drowsiness_monitor.context.receiver_network import UsualSway
from drowsiness_monitor.context.settings import ContextSettings
from ecg_common.arrays import Ints
from ecg_common.records import Context, ContextSpan, Side

# These are judged.
# A label waits to see this much of what followed.
LOOKAHEAD_S = 8.0
# Less than this between two curves is no straight.
MIN_STRAIGHT_S = 1.0
# A lane change that is less likely than this may well be weaving.
SURE_CONFIDENCE = 0.5
_EVENTS = (Context.BUMP, Context.LANE_CHANGE)


class Labeller:
    """Gives each stretch of road its final context, once enough of what followed is known."""

    def __init__(self, settings: ContextSettings, known_bumps: KnownBumps) -> None:
        self._settings, self._known_bumps = settings, known_bumps
        self._done_s = math.inf  # where the last span ended
        self._last_context = Context.UNKNOWN
        self._usual_sway = UsualSway()
        self.manoeuvres: list[
            Stretch
        ] = []  # the last window's bumps, signals and sure lane changes

    def begin(self, start_s: float) -> None:
        """Note where the first span starts."""
        self._done_s = start_s

    def label(
        self, motion: Motion, signals: list[Stretch], start_s: int, end_s: float | None = None
    ) -> tuple[ContextSpan, ...]:
        """The spans that the window from `start_s` settles; all of them if the run has an end."""
        first = max(math.floor((self._done_s - start_s) * FRAME_HZ + 1e-3), 0)
        contexts, sides = self._paint(motion, signals, first)
        if end_s is None:
            last = _cut(contexts, first)
        else:
            last = math.ceil((end_s - start_s) * FRAME_HZ - 1e-3)
        if last <= first:
            return ()
        changes = (contexts[1:] != contexts[:-1]) | (sides[1:] != sides[:-1])
        edges = [first, *(changes[first : last - 1].nonzero()[0] + first + 1).tolist(), last]
        spans = []
        for start, end in pairwise(edges):
            until_s = end_s if end_s is not None and end == last else start_s + end / FRAME_HZ
            self._last_context = Context(contexts[start])
            speeds = motion.speed_mps[start:end]
            speeds = speeds[~np.isnan(speeds)]
            spans.append(
                ContextSpan(
                    self._done_s,
                    until_s,
                    self._last_context,
                    Side(sides[start]),
                    *coordinates(complex(motion.position[(start + end) // 2])),
                    float(speeds.sum()) / len(speeds) if len(speeds) else math.nan,
                )
            )
            self._done_s = until_s
        return tuple(spans)

    def _paint(self, motion: Motion, signals: list[Stretch], first: int) -> tuple[Ints, Ints]:
        """Each frame's context and side. What is painted later wins."""
        settings = self._settings
        rated = rate_lane_changes(
            motion,
            settings.lane_width_m,
            settings.lane_change_confidence,
            self._usual_sway,
            signals,
        )
        lane_changes = sorted(rated)
        curves = find_curves(motion, lane_changes, math.radians(settings.curve_yaw_rate_deg_s))
        felt = find_bumps(motion.vertical_mps2 * settings.bump_sensitivity)
        bumps = joined(felt + self._known_bumps.crossings(motion), 1)
        self.manoeuvres = (
            bumps + signals + [each for each in rated if rated[each] >= SURE_CONFIDENCE]
        )

        contexts, sides = np.full(FRAMES, Context.STRAIGHT.value), np.zeros(FRAMES, np.int64)
        for start, end, side in _touching(curves):
            contexts[start:end], sides[start:end] = Context.CURVE, side
        unseen = np.isnan(motion.yaw_rate) | ~motion.moving
        contexts[unseen], sides[unseen] = Context.UNKNOWN, Side.UNKNOWN
        for context, events in ((Context.BUMP, bumps), (Context.LANE_CHANGE, lane_changes)):
            # A frame is left between two of a kind, or they would read as one.
            free = first + (context is self._last_context)
            for start, end, side in events:
                if start + end > 2 * first:  # otherwise the last window has judged it
                    contexts[max(start, free) : end], sides[max(start, free) : end] = context, side
                    free = end + 1
        contexts[motion.idle], sides[motion.idle] = Context.IDLE, Side.UNKNOWN
        return contexts, sides


def _touching(curves: list[Stretch]) -> list[Stretch]:
    """The curves, each stretched back to one that ends just before it."""
    result = curves[:1]
    for curve in curves[1:]:
        close = curve.start - result[-1].end < frames_in(MIN_STRAIGHT_S)
        result.append(curve._replace(start=result[-1].end) if close else curve)
    return result


def _cut(contexts: Ints, first: int) -> int:
    """The frame up to which labels are final. A bump or lane change is never cut in two."""
    cut = FRAMES - frames_in(LOOKAHEAD_S)
    if contexts[cut] not in _EVENTS:
        return cut
    others = np.concatenate(([-1], (contexts != contexts[cut]).nonzero()[0], [FRAMES]))
    after = int(others.searchsorted(cut))
    start, end = int(others[after - 1]) + 1, int(others[after])
    return end if start + end < 2 * cut or start <= first else start
