"""An MCAP file for PlotJuggler, which draws a waveform only from one message a sample."""

import math
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.records import Block, DrivingContext, Sample
from ecg_common.slicing import shifted
from ecg_common.topics import DEFAULT_NAMESPACE, Item, Topic
from ecg_recording.bags.cdr import layout
from ecg_recording.bags.writer import BagWriter, Message, serialized
from ecg_recording.runs import Run
from ecg_views.waveforms.points import GapMarker, event_points, resting_point, waveform
from ecg_views.waveforms.topics import RARE, SOURCES
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.exports import EXPORT_FILES
from wheelbeat.exports.rosbag2 import stamp_shift_s

# Named as in the live graph, so that the same layout shows both.
PLOTS: dict[Topic[Any], Topic[Sample]] = {
    **{source: plot for plot, source in SOURCES.items()},
    topics.ECG_REFERENCE_RAW: Topic("plot/ecg_reference", Sample, 250, "The chest lead."),
}
(FILE_NAME,) = EXPORT_FILES["plotjuggler"]
LEFT_OUT = (topics.RUN_INFO, topics.BEAT_TIMES, topics.REACTIONS)


class PlotJugglerExport:
    """Holds the waveforms, the car's sensors and the results, named as in the live graph."""

    def __init__(self, folder: Path, run: Run, pipeline: Pipeline) -> None:
        self._path = folder / FILE_NAME
        self._writer = BagWriter(self._path.with_suffix(""), compress=True)
        self._shift_s = stamp_shift_s(run)
        self._start_s, self._end_s = run.start_s + self._shift_s, run.end_s + self._shift_s
        self._gaps: dict[Topic[Any], GapMarker] = {}
        self._write(self._resting(self._start_s))

    def add(self, items: Sequence[Item]) -> None:
        """Write a slice's inputs and results."""
        self._write(
            message
            for topic, record in items
            if topic not in LEFT_OUT
            for message in self._messages(topic, shifted(record, self._shift_s))
        )

    def close(self) -> None:
        """End each curve at the run's end, and finish the file."""
        for topic, gaps in self._gaps.items():
            self._write(_points(topic, gaps.until(self._end_s)))
        self._write(self._resting(self._end_s))
        self._writer.close()
        self._writer.path.rename(self._path)
        shutil.rmtree(
            self._writer.path.parent
        )  # the rest of the bag, which PlotJuggler doesn't use

    def _write(self, messages: Iterable[Message]) -> None:
        for name, kind, arrival_ns, data in sorted(messages, key=lambda each: each.arrival_ns):
            self._writer.write(name, kind, max(arrival_ns, 0), data)

    def _resting(self, time_s: float) -> list[Message]:
        """So that the layout finds its curves in a run with no alert or rating."""
        return [message for topic in RARE for message in _points(topic, [resting_point(time_s)])]

    def _messages(self, topic: Topic[Any], record: Any) -> list[Message]:
        if isinstance(record, Block):
            gaps = self._gaps.setdefault(topic, GapMarker(self._start_s))
            return _points(topic, gaps.before(record)) + _samples(PLOTS[topic], record)
        points = _points(topic, event_points(record))
        if isinstance(record, DrivingContext):
            record = replace(record, spans=())  # each would become a series of its own
        return serialized(topic, record) + points


def _points(source: Topic[Any], points: Iterable[Sample]) -> list[Message]:
    return [message for point in points for message in serialized(PLOTS[source], point)]


def _samples(plot: Topic[Sample], block: Block) -> list[Message]:
    """Copies of one serialized message, with their fields filled in all at once."""
    template = serialized(plot, Sample(0.0, math.nan, valid=False))[0].data
    values = waveform(block)
    content = bytearray(template * len(values))
    rows = np.frombuffer(content, layout(plot.message_type, template))
    whole_s = math.floor(block.time_s)
    stamps_ns = np.rint((block.times_s - whole_s) * 1e9).astype(np.int64) + whole_s * 10**9
    rows["header.stamp.sec"], rows["header.stamp.nanosec"] = np.divmod(stamps_ns, 10**9)
    rows["value"], rows["valid"] = values, np.isfinite(values) & (block.flags == 0)
    name, kind, size = f"/{DEFAULT_NAMESPACE}/{plot.name}", plot.message_type, len(template)
    data = bytes(content)
    return [
        Message(name, kind, stamp_ns, data[index * size : (index + 1) * size])
        for index, stamp_ns in enumerate(stamps_ns.tolist())
    ]
