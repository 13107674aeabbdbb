"""Rows whose times are out of order."""

import math

import numpy as np

from ecg_common.arrays import Bools, Floats, Ints
from ecg_common.errors import UserError
from ecg_recording.runs.source import Source

# All judged.
MAX_BACK_S = 0.5  # stamps may jitter by this much
STALE_ROWS = 200  # a serial log may start with this many from before the board was reset
FAR_ROWS = 1000  # a first or last row that lies this many steps from the rest is garbled


class RowOrder:
    """Keeps one signal's rows in time order, or says where they aren't."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._last_s = math.nan

    def keep(self, times_s: Floats, lines: Ints) -> Bools:
        """Which rows to keep: not those whose time is garbled."""
        steps_s = np.diff(times_s, prepend=self._last_s, append=np.nan)
        if times_s[-1] < times_s[0] and (steps_s <= 0).mean() > 0.8:
            raise UserError("its times run backwards: sort the rows by time")
        keep = ~_garbled(steps_s[:-1], steps_s[1:])
        back = np.flatnonzero(keep)[np.diff(times_s[keep], prepend=self._last_s) < -MAX_BACK_S]
        at_start = math.isnan(self._last_s) and len(back) == 1
        if at_start and back[0] < min(STALE_ROWS, len(keep) / 10):
            keep[: back[0]], back = False, back[:0]
        if len(back) or (~keep).sum() > max(STALE_ROWS * at_start, len(keep) / 10, 2):
            line = lines[back[0] if len(back) else np.argmin(keep)]
            if len(back) > 2 and len(np.unique(times_s[back])) == 1:
                raise UserError(
                    f"time starts again at line {line} and {len(back) - 1} more times, so it is a"
                    " counter, or the file is several runs"
                )
            raise UserError(
                f"time goes back at line {line}: sort the rows, or split the file if it is two runs"
            )
        if not keep.all():
            stray = lines[~keep]
            self._source.warn(
                f"left out {len(stray)} rows with a stray time, first line {stray[0]}"
            )
        self._last_s = times_s[keep][-1] if keep.any() else self._last_s
        return keep


def _garbled(into_s: Floats, out_s: Floats) -> Bools:
    """Rows that lie far off the way from the row before to the row after."""
    detour_s, direct_s = np.minimum(abs(into_s), abs(out_s)), into_s + out_s
    garbled: Bools = (into_s * out_s < 0) & (detour_s > MAX_BACK_S)
    garbled &= (direct_s >= 0) & (direct_s < detour_s)
    if len(garbled) > 10:
        far_s = FAR_ROWS * max(float(np.nanmedian(into_s)), 0.01)
        garbled[0] |= np.isnan(into_s[0]) and out_s[0] > far_s and not garbled[1]
        garbled[-1] |= not -MAX_BACK_S <= into_s[-1] <= far_s and not garbled[-2]
    return garbled
