"""Muramatsu's hybrid lead: one stream of beats from the wheel's lead and the seat's."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from statistics import median

from ecg_common.records import Lead
from ecg_processing.heart.channel import LeadChannel
from ecg_processing.heart.complexes import Detection

PAIRING_S = 0.12  # the two leads show one beat within this
JITTER_S = 0.02  # around their usual offset
REFRACTORY_S = 0.2
# One lead's word is enough after these shares of the usual interval: if the shape is usual, or not.
DUE, FULLY_DUE = 0.75, 0.9
SLOWEST_S = 1.2
USUAL_SHAPE = 0.7
SILENT_S = 2.0
LEAD_IN_S = 0.1  # a lead takes over this long before its first beat, to show the whole complex

# A lead's score is a fading mean over its beats: 0 if untrusted, and 1 from this SNR on.
AMPLE_SNR_DB = 30.0
FADE = 0.25
PROVEN = 0.3  # more than one stray beat can earn
# How much more score each lead needs to take over while both work. The wheel wins a tie.
MARGIN = {Lead.WHEEL: -0.03, Lead.SEAT: 0.17}
OTHER = {Lead.WHEEL: Lead.SEAT, Lead.SEAT: Lead.WHEEL}


class LeadChooser:
    """Follows the better lead, and changes over between two beats when that one fails.

    A sure beat of the followed lead goes out at once. Any other waits until the second lead
    would have shown it too. Detections are taken in order of time, however they arrived.
    """

    def __init__(self, channels: Mapping[Lead, LeadChannel]) -> None:
        self._channels = channels
        self._turns = deque([(-math.inf, Lead.WHEEL)])  # from when each lead was followed
        self._queue: list[Detection] = []
        self._taken_s = -math.inf
        self._chosen: list[Detection] = []
        self._waiting: Detection | None = None
        self._deadline_s = math.inf
        self._last = Detection(-math.inf, Lead.UNKNOWN, -math.inf)
        self._passed_over = self._last
        self._intervals_s = deque([SLOWEST_S], maxlen=5)
        self._seat_lag_s: float | None = None
        self._scores = dict.fromkeys(OTHER, 0.0)
        self._trusted_s = dict.fromkeys(OTHER, -math.inf)

    @property
    def followed(self) -> Lead:
        """The lead that is in use now."""
        return self._turns[-1][1]

    def add(self, detections: Iterable[Detection]) -> None:
        """Take beats of either lead, in any order."""
        self._queue += detections
        self._queue.sort(reverse=True)

    def choose(self, until_s: float) -> list[Detection]:
        """Return the new beats, given that both leads have shown all of theirs up to `until_s`."""
        while self._queue and self._queue[-1].time_s <= until_s:
            detection = self._queue.pop()
            if detection.time_s >= self._taken_s:  # else its lead lags too far to be used
                self._taken_s = detection.time_s
                self._expire(detection.time_s)
                self._take(detection)
        self._expire(until_s)
        chosen, self._chosen = self._chosen, []
        return chosen

    def review(self, time_s: float) -> None:
        """Leave a lead that sends nothing for one that does, even if that one shows no beats."""
        span, other = (time_s - 0.5, time_s), OTHER[self.followed]
        if self._channels[other].first_s > time_s:
            return
        followed = self._channels[self.followed]
        if self._channels[other].trace_with(*span) and not followed.trace_with(*span):
            self.follow(other, time_s - LEAD_IN_S)

    def follow(self, lead: Lead, from_s: float) -> None:
        """Use this lead from that time on."""
        since_s, followed = self._turns[-1]
        if lead is not followed:
            self._turns.append((max(from_s, since_s), lead))

    def lead_at(self, time_s: float) -> Lead:
        """The lead that was in use at that time."""
        from_s, lead = self._turns[-1]
        if from_s <= time_s:
            return lead
        return next(lead for from_s, lead in reversed(self._turns) if from_s <= time_s)

    def turns(self, start_s: float, end_s: float) -> Iterator[tuple[Lead, float, float]]:
        """Which lead was followed from when to when, between two times."""
        ends_s = [*(from_s for from_s, _ in self._turns), math.inf][1:]
        for (from_s, lead), to_s in zip(self._turns, ends_s, strict=True):
            if from_s < end_s and to_s > start_s:
                yield lead, max(from_s, start_s), min(to_s, end_s)

    def forget(self, before_s: float) -> None:
        """Drop the changes of lead before that time."""
        while len(self._turns) > 1 and self._turns[1][0] <= before_s:
            self._turns.popleft()
            self._turns[0] = (-math.inf, self._turns[0][1])

    def _take(self, detection: Detection) -> None:
        if detection.time_s < self._channels[OTHER[detection.lead]].first_s:
            self._emit(detection)  # there is no second lead
            return
        self._update_score(detection)
        since_s = detection.time_s - self._last.time_s
        if self._waiting:
            pair = (self._waiting, detection)
            self._emit(max(pair, key=lambda each: (_is_sound(each), each.lead is self.followed)))
            self._compare(*pair)
        elif detection.lead is not self._last.lead and since_s < REFRACTORY_S:
            if since_s < PAIRING_S:
                self._compare(self._last, detection)
        elif self._is_sure(detection):
            self._emit(detection)
        elif detection.time_s - self._passed_over.time_s < PAIRING_S:
            self._emit(detection)  # the leads' offset differs for an ectopic beat
        elif self._channels[OTHER[detection.lead]].is_usable(detection.time_s):
            self._waiting = detection
            self._deadline_s = detection.time_s + self._patience_s(detection.lead)
        else:
            self._emit(detection)

    def _expire(self, now_s: float) -> None:
        """Judge a beat that only one lead showed, although both had a signal."""
        if not self._waiting or now_s <= self._deadline_s:
            return
        alone, self._waiting = self._waiting, None
        own, other = (self._score(lead, alone.time_s) for lead in (alone.lead, OTHER[alone.lead]))
        has_fallen_silent = not other and self._trusted_s[self.followed] > -math.inf
        margin = 0.0 if alone.lead is self.followed or has_fallen_silent else MARGIN[Lead.SEAT]
        expected = alone.trusted and self._is_due(alone, DUE if _is_sound(alone) else FULLY_DUE)
        if (expected and own >= PROVEN) or own >= other + margin:
            self._emit(alone)
        else:
            self._passed_over = alone

    def _emit(self, detection: Detection) -> None:
        self.follow(detection.lead, detection.time_s - LEAD_IN_S)
        interval_s = detection.time_s - self._last.time_s
        self._intervals_s.append(interval_s if interval_s < SLOWEST_S else SLOWEST_S)
        self._last, self._waiting = detection, None
        self._chosen.append(detection)

    def _compare(self, first: Detection, second: Detection) -> None:
        """Learn from a beat that both leads showed, and change to the better one."""
        if not (first.trusted and second.trusted):
            return
        lag_s = (second.time_s - first.time_s) * (1 if second.lead is Lead.SEAT else -1)
        known_s = lag_s if self._seat_lag_s is None else self._seat_lag_s
        self._seat_lag_s = known_s + FADE * (lag_s - known_s)
        other = OTHER[self.followed]
        if self._scores[other] > self._scores[self.followed] + MARGIN[other]:
            self.follow(other, second.time_s + LEAD_IN_S)

    def _is_sure(self, detection: Detection) -> bool:
        return (
            detection.lead is self.followed
            and _is_sound(detection)
            and self._is_due(detection, DUE)
        )

    def _is_due(self, detection: Detection, share: float) -> bool:
        return detection.time_s - self._last.time_s >= share * median(self._intervals_s)

    def _patience_s(self, lead: Lead) -> float:
        """How long after a beat of this lead the other may still show it."""
        if self._seat_lag_s is None:
            return PAIRING_S
        lag_s = self._seat_lag_s if lead is Lead.WHEEL else -self._seat_lag_s
        return min(max(lag_s + JITTER_S, 0.0), PAIRING_S)

    def _score(self, lead: Lead, time_s: float) -> float:
        return self._scores[lead] if time_s - self._trusted_s[lead] < SILENT_S else 0.0

    def _update_score(self, detection: Detection) -> None:
        score = self._score(detection.lead, detection.time_s)
        worth = 0.0
        if detection.trusted:
            self._trusted_s[detection.lead] = detection.time_s
            worth = (
                0.5 if math.isnan(detection.snr_db) else min(detection.snr_db / AMPLE_SNR_DB, 1.0)
            )
        self._scores[detection.lead] = score + FADE * (worth - score)


def _is_sound(detection: Detection) -> bool:
    return detection.trusted and not detection.recurrence < USUAL_SHAPE
