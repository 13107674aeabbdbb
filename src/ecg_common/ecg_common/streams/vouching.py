"""Knowing that every beat up to some moment has arrived."""

from collections import deque

from ecg_common.records import Beat, HeartRate


class BeatVoucher:
    """Beats may stop at any time, so only a heart rate's count shows that none is still to come.

    The two travel on different topics, and either may arrive first. A heart rate waits here until
    the beats that it has counted are in.
    """

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self._waiting: deque[HeartRate] = deque()
        self._last_beat: Beat | None = None
        self._settled_count = 0  # the count of the last heart rate that was let go

    def add(self, record: Beat | HeartRate) -> None:
        if isinstance(record, Beat):
            self._last_beat = record
        else:
            self._waiting.append(record)

    def vouched(self, final: bool = False) -> list[float]:
        """The times, oldest first, up to which the beats have newly become complete.

        Beats that are `patience_s` overdue are given up on, and with `final` all of them are.
        """
        times_s = []
        while self._waiting and (final or self._is_complete(self._waiting[0])):
            rate = self._waiting.popleft()
            self._settled_count = rate.beat_count
            times_s.append(rate.time_s)
        return times_s

    def _is_complete(self, rate: HeartRate) -> bool:
        if rate.beat_count == self._settled_count:
            return True
        last = self._last_beat
        if last and (last.index + 1 >= rate.beat_count or last.time_s > rate.time_s):
            return True
        # Those beats were lost, or were sent before we listened.
        return rate.time_s <= self._waiting[-1].time_s - self._patience_s
