"""The intervals between beats: which are of normal rhythm, and when the rhythm is irregular."""

import math
from collections import deque
from statistics import median

import numpy as np

from ecg_common.records import Beat, Lead
from ecg_processing.heart.complexes import Detection

# All judged, on the MIT-BIH records that training uses.
LONGEST_INTERVAL_S = 2.5  # more than this is a gap
NORMAL_MS = (300.0, 2000.0)
USUAL_SHAPE = 0.8  # the least likeness of a beat that isn't ectopic
STALE_S = 5.0  # after this long without an interval, the rate may be quite another

# An interval may fall short of the last normal ones by a multiple of this heart's steps from
# beat to beat (their upper quartile), within these shares of its length.
TOLERATED_STEPS = 2.5
TOLERANCE = (0.12, 0.3)
LATE = 1.55  # a heart may slow abruptly; by more than this, a beat was missed or blocked
REMEMBERED_STEPS = 31
NEW_RATE_INTERVALS = 4  # this many steady ones in a row aren't ectopic, but a change of rate

# An ectopic beat in every second to fourth place, or a breath, repeats within this many intervals.
PLACES = 6
# Fitted on the MIT-BIH records that training uses, and on awake and sleeping people's beats.
LARGE_STEP = 0.07  # as the logarithm of a ratio
STEPS = 48
FEWEST_STEPS = 30
ONSET_SHARE, END_SHARE = 0.7, 0.45
LONGEST_GAP_S = 60.0  # judged: after a gap this long, the earlier intervals say nothing of now


class BeatClassifier:
    """Numbers the beats, and marks the intervals that are fit for HRV.

    Such an interval joins two trusted beats of the usual shape, neither of which came early,
    and is not much longer than the ones before it. An irregular rhythm has none.
    """

    def __init__(self) -> None:
        self._count = 0
        self._last = Detection(-math.inf, Lead.UNKNOWN, -math.inf)
        self._last_was_early = self._last_was_usual = False
        self._measured_s = -math.inf
        self._recent_ms: deque[float] = deque(maxlen=NEW_RATE_INTERVALS)
        self._normal_ms: deque[float] = deque(maxlen=5)
        self._steps_ms: deque[float] = deque(maxlen=REMEMBERED_STEPS)
        self._irregularity = IrregularityMeter()

    @property
    def irregular(self) -> bool:
        """Whether the rhythm is irregular, as of the last beat."""
        return self._irregularity.irregular

    def change_driver(self) -> None:
        """Forget all but the count of beats."""
        self._last = Detection(-math.inf, Lead.UNKNOWN, -math.inf)
        self._measured_s = -math.inf
        self._steps_ms.clear()
        self._irregularity = IrregularityMeter()

    def beat(self, detection: Detection) -> Beat:
        """Turn the next detection into a beat, with its interval and whether that is normal."""
        last, self._last = self._last, detection
        follows_early, self._last_was_early = self._last_was_early, False
        is_usual = detection.trusted and not detection.likeness < USUAL_SHAPE
        was_usual, self._last_was_usual = self._last_was_usual, is_usual
        interval_ms, normal = math.nan, False
        unbroken = detection.lead is last.lead and detection.unbroken_since_s < last.time_s
        if unbroken and detection.time_s - last.time_s <= LONGEST_INTERVAL_S:
            interval_ms = 1000 * (detection.time_s - last.time_s)
            if is_usual and was_usual:
                self._irregularity.add(detection.time_s, interval_ms)
                fits = self._judge(detection.time_s, interval_ms, follows_early)
                normal = fits and not self._irregularity.irregular
        self._count += 1
        return Beat(
            detection.time_s,
            self._count - 1,
            interval_ms,
            detection.confidence,
            detection.trusted,
            normal,
            detection.amplitude,
            detection.lead,
            detection.snr_db,
        )

    def _judge(self, time_s: float, interval_ms: float, follows_early: bool) -> bool:
        if time_s - self._measured_s > STALE_S + interval_ms / 1000:
            self._normal_ms.clear()
            self._recent_ms.clear()
        self._measured_s = time_s
        self._recent_ms.append(interval_ms)
        shortest_ms, longest_ms = self._bounds(interval_ms)
        fits = shortest_ms <= interval_ms <= longest_ms and not follows_early
        if not fits and self._is_steady():
            self._normal_ms = deque(self._recent_ms, self._normal_ms.maxlen)
            return NORMAL_MS[0] <= interval_ms <= NORMAL_MS[1]
        self._last_was_early = interval_ms < shortest_ms
        if not (fits and NORMAL_MS[0] <= interval_ms <= NORMAL_MS[1]):
            return False
        if self._normal_ms:
            self._steps_ms.append(abs(interval_ms - self._normal_ms[-1]))
        self._normal_ms.append(interval_ms)
        return True

    def _bounds(self, interval_ms: float) -> tuple[float, float]:
        """What is normal now. Most intervals lie within the narrowest bounds, which come cheap."""
        if not self._normal_ms:
            return NORMAL_MS
        last_ms = self._normal_ms[-1]
        shortest_ms, longest_ms = last_ms * (1 - TOLERANCE[0]), last_ms * LATE
        if shortest_ms <= interval_ms <= longest_ms:
            return shortest_ms, longest_ms
        usual_ms = median(self._normal_ms)
        tolerance = self._tolerance(usual_ms)
        return (
            min(usual_ms, last_ms) * (1 - tolerance),
            max(usual_ms, last_ms) * LATE,
        )

    def _tolerance(self, usual_ms: float) -> float:
        least, most = TOLERANCE
        if len(self._steps_ms) < REMEMBERED_STEPS // 3:
            return most
        large_step_ms = sorted(self._steps_ms)[len(self._steps_ms) * 3 // 4]
        return min(max(TOLERATED_STEPS * large_step_ms / usual_ms, least), most)

    def _is_steady(self) -> bool:
        recent = self._recent_ms
        return len(recent) == NEW_RATE_INTERVALS and min(recent) > max(recent) * (1 - TOLERANCE[0])


class IrregularityMeter:
    """A rhythm is irregular if most intervals differ from each of the last six."""

    def __init__(self) -> None:
        self.irregular = False
        self._last_s = -math.inf
        self._log_intervals: deque[float] = deque(maxlen=PLACES + STEPS)
        self._differs_from_last: deque[bool] = deque(maxlen=STEPS)

    def add(self, time_s: float, interval_ms: float) -> None:
        """Take an interval between two beats of the usual shape."""
        logs, differs = self._log_intervals, self._differs_from_last
        if time_s - self._last_s > LONGEST_GAP_S:
            logs.clear()
            differs.clear()
        self._last_s = time_s
        logs.append(math.log(interval_ms))
        if len(logs) > PLACES:
            differs.append(abs(logs[-1] - logs[-2]) > LARGE_STEP)
        needed = (END_SHARE if self.irregular else ONSET_SHARE) * len(differs)
        # Most rhythms fail at the first place back, which is cheap to count.
        may_be = len(differs) >= FEWEST_STEPS and sum(differs) >= needed
        self.irregular = may_be and self._fewest_large_steps() >= needed

    def _fewest_large_steps(self) -> int:
        """Over the places back, the fewest of the last intervals that differ much from that one."""
        logs = np.array(self._log_intervals)
        earlier = np.array([logs[PLACES - back : -back] for back in range(1, PLACES + 1)])
        return int((np.abs(logs[PLACES:] - earlier) > LARGE_STEP).sum(axis=1).min())
