"""The beats of a run's reference lead, against which the wheel's are graded."""

from collections.abc import Sequence

from ecg_common import topics
from ecg_common.streams.timeline import Timeline
from ecg_common.topics import Item
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage
from wheelbeat.analysis.record_tables import TopicTables


class ReferenceLead:
    """Runs a second heart stage on the reference lead, and keeps its results in `tables`."""

    def __init__(self) -> None:
        self.tables = TopicTables()
        self._heart: Timeline[HeartStage] | None = None

    def add(self, items: Sequence[Item]) -> None:
        """Take the reference lead's blocks from among a slice's items."""
        blocks = [record for topic, record in items if topic is topics.ECG_REFERENCE_RAW]
        if blocks:
            # Default settings, so that the yardstick doesn't change with the detector under test.
            self._heart = self._heart or Timeline(lambda: HeartStage(HeartSettings()))
            self.tables.add(self._heart.process([(topics.ECG_RAW, block) for block in blocks]))

    def finish(self) -> None:
        """Take the last beats, once the run has ended."""
        if self._heart:
            self.tables.add(self._heart.finish())
            self._heart = None
