"""The beats that the wheel's are graded against: those of a chest lead, or of a strap."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Bools, Floats
from ecg_common.records import Condition
from ecg_common.streams.timeline import Timeline
from ecg_common.topics import Item, Topic
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage
from ecg_recording.runs import Run
from wheelbeat.analysis.clock_alignment import (
    MIN_BEATS,
    Alignment,
    AlignmentError,
    find_alignment,
)
from wheelbeat.analysis.columns import Columns, by_second
from wheelbeat.analysis.outline import RunOutline
from wheelbeat.analysis.record_tables import TopicTables

# What each kind of reference is called, and the input as which a heart stage takes it.
KINDS: dict[Topic[Any], tuple[str, Topic[Any]]] = {
    topics.ECG_REFERENCE_RAW: ("reference lead", topics.ECG_RAW),
    topics.BEAT_TIMES: ("reference beat list", topics.BEAT_TIMES),
}
NOTABLE_SHIFT_S = 0.05  # judged: the R peaks of two leads on one clock lie closer than this


@dataclass(frozen=True)
class Reference:
    """A run's reference. With no `alignment` nothing may be graded by it; `refusal` says why."""

    name: str
    alignment: Alignment | None
    refusal: str
    run: RunOutline
    tables: TopicTables  # the results of its own heart stage, on its own clock

    @property
    def beats(self) -> Columns:
        """Its beats within the run, on the run's clock."""
        assert self.alignment
        beats = self.tables[topics.BEATS]
        times_s = self.alignment.to_run(beats["time_s"])
        within = (times_s >= self.run.start_s) & (times_s <= self.run.end_s)
        return {
            "time_s": times_s[within],
            "interval_ms": beats["interval_ms"][within] / (1 + self.alignment.drift),
            "trusted": beats["trusted"][within],
            "normal": beats["normal"][within],
        }

    def is_usable(self, times_s: Floats) -> Bools:
        """Whether its signal was good at each of these times of the run."""
        assert self.alignment
        quality, own_s = self.tables[topics.SIGNAL_QUALITY], self.alignment.to_reference(times_s)
        # The signal's last, partial second has no row, so the row before speaks for it.
        own_s = np.where(own_s > quality["time_s"][-1], own_s - 1, own_s)
        return np.asarray(by_second(quality, "condition", own_s) == Condition.GOOD)

    def figures(self) -> dict[str, Any]:
        """For the summary: what it is, how its clock stood, and how much of the run it covers."""
        if not self.alignment:
            return {"kind": self.name, "used": False, "refusal": self.refusal}
        seconds_s = np.arange(self.run.start_s + 0.5, self.run.end_s)
        return {
            "kind": self.name,
            "used": True,
            "offset_s": self.alignment.offset_s,
            "drift_ppm": 1e6 * self.alignment.drift,
            "usable_percent": 100 * float(self.is_usable(seconds_s).mean()),
        }

    def warnings(self) -> list[str]:
        """That it wasn't used, or that its clock had to be corrected."""
        if not self.alignment:
            return [f"nothing is graded against the {self.name}: {self.refusal}"]
        ends_s = np.array([self.run.start_s, self.run.end_s])
        if np.abs(self.alignment.to_reference(ends_s) - ends_s).max() < NOTABLE_SHIFT_S:
            return []
        _, offset_s, drift = self.alignment
        return [
            f"the {self.name} was aligned by its beats: its clock was {abs(offset_s):.3f} s "
            f"{'ahead' if offset_s > 0 else 'behind'} at the start, and ran "
            f"{1e6 * abs(drift):.0f} ppm {'fast' if drift > 0 else 'slow'}"
        ]


class ReferenceLead:
    """Runs a second heart stage on the run's reference, whether or not that shares its clock."""

    def __init__(self, run: Run) -> None:
        self._run = RunOutline.of(run)
        self._apart = run.reference  # if it is in a file of its own
        if self._apart:
            (self._topic,) = self._apart.topics
        else:
            self._topic = topics.ECG_REFERENCE_RAW
        self._tables = TopicTables()
        self._heart: Timeline[HeartStage] | None = None

    def add(self, items: Sequence[Item]) -> None:
        """Take the reference's records from among a slice's items."""
        if own := [(KINDS[topic][1], record) for topic, record in items if topic is self._topic]:
            # Default settings, so that the yardstick doesn't change with the detector under test.
            self._heart = self._heart or Timeline(lambda: HeartStage(HeartSettings()))
            self._tables.add(self._heart.process(own))

    def finish(self, beats: Columns) -> Reference | None:
        """Put the reference on the clock of the run's own `beats`. None if the run has none."""
        for items in self._apart.slices() if self._apart else ():
            self.add(items)
        if not self._heart:
            return None
        self._tables.add(self._heart.finish())
        try:
            alignment, refusal = self._align(beats["time_s"][beats["trusted"] > 0]), ""
        except AlignmentError as error:
            alignment, refusal = None, str(error)
        name = KINDS[self._topic][0] + (f" in {self._apart.name}" if self._apart else "")
        self._apart = self._heart = None  # lets the file's records go
        return Reference(name, alignment, refusal, self._run, self._tables)

    def _align(self, trusted_s: Floats) -> Alignment:
        if Condition.GOOD not in self._tables[topics.SIGNAL_QUALITY]["condition"]:
            raise AlignmentError("it was never usable")
        # A dead electrode has no beats to align by, but one file has one clock.
        if not self._apart and len(trusted_s) < MIN_BEATS:
            return Alignment(self._run.start_s)
        return find_alignment(trusted_s, self._tables[topics.BEATS]["time_s"], self._run.start_s)
