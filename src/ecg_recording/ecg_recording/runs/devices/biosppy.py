"""BioSPPy's "Simple Text Format", whose comments name the columns and the rate."""

import re
from dataclasses import replace

from ecg_recording.runs.columns import InputFile, Label, Table
from ecg_recording.runs.devices.dates import start_in
from ecg_recording.runs.table.reader import layout_of, text_table


def read_biosppy(file: InputFile) -> Table:
    """Read the columns under the names that the comments give."""
    layout = layout_of(file)
    fields = dict(re.findall(r"(?m)^# ?(\w+).*?:= *(.*)", "\n".join(layout.title)))
    names = fields.get("Labels", "").strip().split("\t")
    labels = list(map(Label, names)) if len(names) == len(layout.labels) else layout.labels
    layout = replace(layout, labels=labels, rate_hz=layout.title_rate_hz)
    return text_table(file, layout, start_in(fields.get("Date", "")))
