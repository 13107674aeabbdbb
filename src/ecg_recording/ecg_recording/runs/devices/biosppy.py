"""BioSPPy's "Simple Text Format", whose comments name the columns and the rate."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ecg_recording.runs.devices.dates import note_start
from ecg_recording.runs.names import Label
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import Progress, Source
from ecg_recording.runs.table.layout import TableLayout, find_layout
from ecg_recording.runs.table.reader import read_described


def read_biosppy(source: Source, options: RunOptions, progress: Progress) -> None:
    def describe(lines: Sequence[str]) -> TableLayout:
        fields = dict(re.findall(r"(?m)^# ?(\w+).*?:= *(.*)", "\n".join(lines[:20])))
        note_start(source, fields.get("Date", ""))
        layout = find_layout(lines, options)
        names = fields.get("Labels", "").strip().split("\t")
        labels = list(map(Label, names)) if len(names) == len(layout.labels) else layout.labels
        return replace(layout, labels=labels, rate_hz=layout.title_rate_hz)

    read_described(source, options, progress, describe)
