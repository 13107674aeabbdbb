"""Bringing one topic's stamps onto the host's clock, by their times of arrival.

A message can't arrive before it was made, and some message in every few seconds arrives promptly.
So the least lag from stamp to arrival is the offset between the two clocks. The limits are judged.
"""

import math
from enum import Enum
from typing import Any

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.streams.jumps import MAX_BACKLOG_S
from ecg_common.streams.notices import Notices
from ecg_common.topics import CAR_SENSORS, Topic

# A stamp is on time if it lies between these two from its arrival.
EARLY_S, LATE_S = 0.5, 1.5
# Our own types may lag this much for good and still be on the host's clock: filters take time.
OWN_LATE_S = 4.0
# Another clock is believed once this many messages, over this long, agree on it this closely.
WITNESSES, WITNESS_S, AGREEMENT_S = 3, 1.0, 0.6
GIVE_UP_S = 3.0  # stamps that agree on no clock for this long are of no use
WAIT_S = 1.5  # held messages wait this long for another
MAX_HELD = 10_000
# Drift is followed from each window's least lag, and no faster than this, to keep the spacing.
WINDOW_S, MAX_SLEW, LAG_NOISE_S = 10.0, 0.02, 0.02
_CHUNK = 2000  # bounds the work that each misfit costs


class _Basis(Enum):
    UNKNOWN = 0
    OFFSET = 1  # the stamp, plus an offset that is 0 on the host's clock
    ARRIVAL = 2  # the stamps are useless
    STAMPS = 3  # data is being played faster than life, and nothing contradicts it


class TopicClock:
    """Causal, and indifferent to batching. A message on time is never delayed or changed."""

    def __init__(self, topic: Topic[Any], notices: Notices) -> None:
        self._topic = topic
        self._notices = notices
        self._late_s = LATE_S if topic in CAR_SENSORS else OWN_LATE_S
        self._basis = _Basis.UNKNOWN
        self._offset_s = 0.0
        self._slew = 0.0
        self._anchor_s = 0.0  # the stamp at which the offset holds exactly
        self._last_s = -math.inf  # the newest time given out
        self._misfits: list[tuple[float, float]] = []  # stamp and arrival, since the last fit
        self._held = 0  # the newest of these are undecided
        self._window_s = math.nan  # the arrival that began the window
        self._lags_s = (math.inf, -math.inf)  # its least and its most, after correction
        self.corrected = False  # whether any stamp has been changed or dropped
        # Whether stamps that outrun their arrival may be a recording, played by hand.
        self.may_be_played = False

    def admit(self, stamps_s: Floats, arrivals_s: Floats) -> Floats:
        """The times of the oldest messages that had none yet, with NaN for one to drop."""
        if len(stamps_s) == 1 and self._is_plainly_on_time(stamps_s.item(), arrivals_s.item()):
            return stamps_s
        decided = [np.empty(0)]
        at = 0
        while at < len(stamps_s):
            decided.append(self.expire(arrivals_s[at]))
            times_s = self._fitting(stamps_s[at : at + _CHUNK], arrivals_s[at : at + _CHUNK])
            if len(times_s):
                decided += [self._release(before_s=times_s[0]), times_s]
                self._misfits.clear()
                self._last_s = float(times_s[-1])
            else:
                decided.append(self._hold(float(stamps_s[at]), float(arrivals_s[at])))
            at += max(len(times_s), 1)
        return np.concatenate(decided)

    def expire(self, now_s: float) -> Floats:
        """Decide the held messages, if nothing has followed them for a while."""
        if not self._held or abs(now_s - self._misfits[-1][1]) <= WAIT_S:
            return np.empty(0)
        if self._is_played():
            self._basis = _Basis.STAMPS
        return self._release()

    def _is_plainly_on_time(self, stamp_s: float, arrival_s: float) -> bool:
        """Note one message as `_fitting` would, for a tenth of the cost, if nothing is in doubt."""
        lag_s = arrival_s - stamp_s
        if self._basis is not _Basis.OFFSET or self._offset_s or self._slew or self._misfits:
            return False
        if not (-EARLY_S <= lag_s <= LATE_S and 0 <= arrival_s - self._window_s < WINDOW_S):
            return False
        self._lags_s = (min(self._lags_s[0], lag_s), max(self._lags_s[1], lag_s))
        self._last_s = stamp_s
        return True

    def _fitting(self, stamps_s: Floats, arrivals_s: Floats) -> Floats:
        """The times of as many messages, from the first, as fit what is known of the clock."""
        if self._basis is _Basis.STAMPS:
            return stamps_s if self.may_be_played else self._start_again()
        if not 0 <= arrivals_s[0] - self._window_s < WINDOW_S:
            self._end_window(float(stamps_s[0]), float(arrivals_s[0]))
        times_s = self._shifted(stamps_s)
        lags_s = arrivals_s - times_s
        fits = (arrivals_s >= self._window_s) & (arrivals_s < self._window_s + WINDOW_S)
        if self._basis is _Basis.ARRIVAL:
            times_s = arrivals_s
        else:
            delayed = (np.diff(times_s, prepend=self._last_s) > 0) & (lags_s < MAX_BACKLOG_S)
            delayed &= self._basis is _Basis.OFFSET
            fits &= (lags_s >= -EARLY_S) & ((lags_s <= LATE_S) | delayed)
        count = len(fits) if fits.all() else int(np.argmin(fits))
        if count:
            least_s, most_s = self._lags_s
            self._lags_s = (min(least_s, lags_s[:count].min()), max(most_s, lags_s[:count].max()))
            if self._basis is _Basis.UNKNOWN:
                self._basis = _Basis.OFFSET
        return times_s[:count]

    def _start_again(self) -> Floats:
        self._basis, self._last_s = _Basis.UNKNOWN, -math.inf
        return np.empty(0)

    def _shifted(self, stamps_s: Floats) -> Floats:
        if not (self._offset_s or self._slew) or self._basis is _Basis.STAMPS:
            return stamps_s
        slewed_s = self._slew * np.clip(stamps_s - self._anchor_s, 0, WINDOW_S)
        times_s: Floats = stamps_s + self._offset_s + slewed_s
        return times_s

    def _end_window(self, stamp_s: float, arrival_s: float) -> None:
        least_s, most_s = self._lags_s
        was_whole = self._last_s > self._window_s + WINDOW_S / 2 - least_s
        self._window_s, self._lags_s = arrival_s, (math.inf, -math.inf)
        self._offset_s += self._slew * min(max(stamp_s - self._anchor_s, 0), WINDOW_S)
        self._anchor_s, self._slew = stamp_s, 0.0
        if least_s > most_s or not was_whole:
            return
        is_steady = most_s - least_s < 2 * AGREEMENT_S
        if is_steady and (self._basis is _Basis.ARRIVAL or least_s > self._late_s):
            self._settle(self._offset_s + least_s)
            return
        # A clock that gains on the host's is followed before its stamps stop being on time.
        is_gaining = is_steady and (least_s + most_s) / 2 < -EARLY_S / 2
        if is_gaining and not self._offset_s:
            self._say_offset(least_s)
        if (self._offset_s or is_gaining) and LAG_NOISE_S < abs(least_s) <= self._late_s:
            self._slew = min(max(least_s / 2 / WINDOW_S, -MAX_SLEW), MAX_SLEW)

    def _hold(self, stamp_s: float, arrival_s: float) -> Floats:
        self._misfits.append((stamp_s, arrival_s))
        self._held += 1
        waited_s = abs(arrival_s - self._misfits[0][1])
        is_full = len(self._misfits) >= MAX_HELD
        if not is_full and (waited_s < WITNESS_S or len(self._misfits) < WITNESSES):
            return np.empty(0)
        offset_s = self._agreed_offset_s()
        if offset_s is not None:
            self._settle(offset_s)
        elif not is_full and (waited_s < GIVE_UP_S or len(self._misfits) < 2 * WITNESSES):
            return np.empty(0)
        elif self._is_played():
            self._basis = _Basis.STAMPS
        elif not self._is_backlog():
            self._basis, self._offset_s, self._slew = _Basis.ARRIVAL, 0.0, 0.0
            cause = "its stamps follow no steady clock, so its times of arrival are used"
            self._say("erratic", cause, "have its driver stamp each message as it is measured")
        released = self._release()
        self._misfits.clear()
        return released

    def _agreed_offset_s(self) -> float | None:
        """What the newest misfits say, if they keep pace with their arrival."""
        first = len(self._misfits) - WITNESSES
        while first and self._misfits[-1][1] - self._misfits[first][1] < WITNESS_S:
            first -= 1
        stamps_s, arrivals_s = np.array(self._misfits[first:]).T
        lags_s = arrivals_s - stamps_s
        agree = np.abs(lags_s - np.median(lags_s)) < AGREEMENT_S
        if agree.mean() < 0.75 or np.ptp(stamps_s[agree]) <= np.ptp(arrivals_s[agree]) / 3:
            return None
        return float(lags_s[agree].min())

    def _is_played(self) -> bool:
        stamps_s, arrivals_s = np.array(self._misfits).T
        if not self.may_be_played or (np.diff(stamps_s) <= 0).any():
            return False
        if len(stamps_s) < WITNESSES:  # a short burst, which can't take a stage far
            return bool(np.abs(arrivals_s - stamps_s).max() < OWN_LATE_S)
        return bool(np.ptp(stamps_s) > 2 * np.ptp(arrivals_s))

    def _is_backlog(self) -> bool:
        stamps_s, arrivals_s = np.array(self._misfits).T
        lags_s = arrivals_s - self._shifted(stamps_s)
        is_catching_up = lags_s[-1] < lags_s[0]
        return bool(is_catching_up and lags_s.min() > 0 and lags_s.max() < MAX_BACKLOG_S)

    def _settle(self, offset_s: float) -> None:
        is_hosts = -EARLY_S / 2 <= offset_s <= self._late_s
        self._basis, self._offset_s, self._slew = _Basis.OFFSET, 0.0 if is_hosts else offset_s, 0.0
        self._window_s, self._lags_s = math.nan, (math.inf, -math.inf)
        if not is_hosts:
            self._say_offset(offset_s)

    def _release(self, before_s: float = math.inf) -> Floats:
        """The held messages that are in order and not from the future. The rest are wild."""
        if not self._held:
            return np.empty(0)
        stamps_s, arrivals_s = np.array(self._misfits[-self._held :]).T
        self._held = 0
        times_s = arrivals_s if self._basis is _Basis.ARRIVAL else self._shifted(stamps_s)
        if self._basis is _Basis.STAMPS:
            return times_s
        lags_s = arrivals_s - times_s
        is_backlog = len(times_s) >= WITNESSES and is_rising(times_s)
        oldest_s = MAX_BACKLOG_S if is_backlog else OWN_LATE_S
        # Twice the margin, or jitter would cost a clock right on the limit half of its messages.
        sound = (lags_s >= -2 * EARLY_S) & (lags_s < oldest_s) & (times_s < before_s)
        host_stepped_back = self._last_s > arrivals_s[-1] + 2 * EARLY_S
        last_s = -math.inf if host_stepped_back else self._last_s
        newest_s = np.maximum.accumulate(np.append(last_s, np.where(sound, times_s, -math.inf)))
        sound &= times_s > newest_s[:-1]
        self._last_s = float(newest_s[-1])
        wild = ~sound & ((lags_s < -EARLY_S) | (lags_s > LATE_S))
        if wild.any():
            off_s = abs(lags_s[wild][0])
            cause = f"dropped a message whose stamp was {in_words(off_s)} from its arrival"
            self._say("wild", cause, "if that happens often, check its driver's clock")
        return np.where(sound, times_s, np.nan)

    def _say_offset(self, offset_s: float) -> None:
        side = "behind" if offset_s > 0 else "ahead of"
        self._say(
            "offset",
            f"its stamps are {in_words(abs(offset_s))} {side} the host's clock, and are moved"
            " onto it by their times of arrival",
            f"synchronise the clocks, or set keep_stamps={self._topic} if its stamps are right",
        )

    def _say(self, kind: str, cause: str, cure: str) -> None:
        self.corrected = True
        self._notices.say(self._topic, kind, cause, cure)


def is_rising(stamps_s: Floats) -> bool:
    """Whether they are in order, but for a few."""
    return bool(np.count_nonzero(np.diff(stamps_s) <= 0) <= len(stamps_s) / 10)


def in_words(seconds: float) -> str:
    """A duration, in a unit that suits it."""
    for unit, size_s in (("years", 365.25 * 86_400), ("days", 86_400.0), ("h", 3600.0)):
        if seconds >= 2 * size_s:
            return f"{seconds / size_s:.0f} {unit}"
    return f"{seconds:.1f} s"
