"""Tables with one stamp for each packet of rows, as apps for Bluetooth straps write."""

import numpy as np

from ecg_common.errors import UserError
from ecg_recording.runs.source import Source
from ecg_recording.runs.table.rows import Rows

MAX_PACKET_ROWS = 100_000  # judged


class PacketStamps:
    """Gives each row a time, counted from its packet's stamp. A lost packet stays a gap."""

    def __init__(self, column: int, source: Source) -> None:
        self._column = column
        self._source = source
        self._is_needed: bool | None = None
        self._zero_is_none = False  # rows without a stamp have a 0
        self._step = 0.0  # from row to row, in the stamps' unit
        self._leads = False  # a stamp is on its packet's first row, and not on the last
        self._waiting: Rows | None = None  # from the last stamp on

    def fill(self, rows: Rows) -> Rows:
        """The rows whose times are known by now."""
        stamps = rows.values[:, self._column]
        if self._is_needed is None:
            falls = np.count_nonzero(np.diff(stamps) < 0)
            self._zero_is_none = bool(falls > 1 and np.median(stamps) == 0)
        if self._zero_is_none:
            stamps[stamps == 0] = np.nan
        if self._is_needed is None:
            self._decide(rows[~rows.blank])
        if not self._is_needed:
            return rows
        rows, given = rows[~rows.blank], 0
        if self._waiting:
            rows, given = _followed_by(self._waiting, rows), 1
        last = int(np.flatnonzero(~np.isnan(rows.values[:, self._column]))[-1])
        self._waiting = rows[last:]
        if len(self._waiting.lines) > MAX_PACKET_ROWS:
            raise UserError(f"has no more times after line {rows.lines[last]}")
        return self._timed(rows[: last + 1])[given:]

    def finish(self) -> Rows | None:
        return self._timed(self._waiting)[1:] if self._waiting else None

    def _decide(self, rows: Rows) -> None:
        stamps = rows.values[:, self._column]
        stamped = np.flatnonzero(~np.isnan(stamps))
        sizes = np.diff(stamped)
        self._is_needed = len(stamped) > 1 and bool(np.median(sizes) > 1)
        if self._is_needed:
            steps = np.diff(stamps[stamped]) / sizes
            usual = np.abs(steps - np.median(steps)) <= np.abs(np.median(steps)) / 2
            self._step = float(np.mean(steps[usual] if usual.any() else steps))
            self._leads = stamped[0] == 0
            self._source.warn(
                f"has a time on one row in {np.median(sizes):.0f}: the others are spaced evenly"
            )

    def _timed(self, rows: Rows) -> Rows:
        values = rows.values.copy()
        stamps, places = values[:, self._column], np.arange(len(values))
        stamped = np.flatnonzero(~np.isnan(stamps))
        if self._leads:
            packet = np.searchsorted(stamped, places, "right") - 1
        else:
            packet = np.searchsorted(stamped, places)
        own = stamped[packet.clip(0, len(stamped) - 1)]
        values[:, self._column] = stamps[own] + (places - own) * self._step
        return Rows(rows.lines, values, rows.blank)


def _followed_by(one: Rows, other: Rows) -> Rows:
    return Rows(
        np.concatenate((one.lines, other.lines)),
        np.concatenate((one.values, other.values)),
        np.concatenate((one.blank, other.blank)),
    )
