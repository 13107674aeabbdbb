"""Beat intervals for Kubios HRV, in two files with no header.

One has an interval a line, in milliseconds. The other has the time of the interval's end and the
interval, both in seconds, and so keeps every gap.
"""

from collections.abc import Sequence
from pathlib import Path

from ecg_common.topics import BEATS, Item
from ecg_recording.runs import Run
from wheelbeat.analysis.pipeline import Pipeline


class KubiosExport:
    """Only intervals between two trusted beats. Ectopic ones stay, for Kubios to correct."""

    def __init__(self, path: Path, run: Run, pipeline: Pipeline) -> None:
        self._path = path
        self._run = run
        self._intervals_ms: list[float] = []
        self._times_s: list[float] = []
        self._after_trusted = False
        self._last_s: float | None = None
        self._left_out_s = 0.0

    def add(self, items: Sequence[Item]) -> None:
        for beat in (record for topic, record in items if topic is BEATS):
            if beat.trusted and self._after_trusted and beat.interval_ms > 0:
                start_s = beat.time_s - beat.interval_ms / 1000
                self._left_out_s += max(start_s - (self._last_s or start_s), 0)
                self._intervals_ms.append(beat.interval_ms)
                self._times_s.append(beat.time_s - self._run.origin_s)
                self._last_s = beat.time_s
            self._after_trusted = beat.trusted

    def close(self) -> None:
        if not self._intervals_ms:
            self._run.warnings.append(f"no {self._path.name}, as there are no trusted intervals")
            return
        self._path.write_text("".join(f"{interval:.1f}\n" for interval in self._intervals_ms))
        timed = self._path.with_stem(f"{self._path.stem}_timed")
        rows = zip(self._times_s, self._intervals_ms, strict=True)
        timed.write_text("".join(f"{time_s:.4f}\t{ms / 1000:.4f}\n" for time_s, ms in rows))
        if self._left_out_s > 0.5:
            self._run.warnings.append(
                f"{self._path.name} leaves out {self._left_out_s:.0f} s without trusted beats, so"
                f" Kubios's time axis is that much shorter; {timed.name} keeps the true times"
            )
