"""Text exported from ADInstruments' LabChart, whose header has lines such as `ChannelTitle=`."""

import re
from dataclasses import replace

from ecg_common.errors import UserError
from ecg_recording.runs.columns import InputFile, Label, Table
from ecg_recording.runs.signals import TIME
from ecg_recording.runs.table.layout import known_layout
from ecg_recording.runs.table.lines import first_lines
from ecg_recording.runs.table.reader import text_table
from ecg_recording.runs.units import SECONDS


def read_labchart(file: InputFile) -> Table:
    """Read the channels, with the column of times if it was exported."""
    lines = first_lines(file.path)
    first_row = next((n for n, line in enumerate(lines) if re.match(r'"?[-\d]', line)), len(lines))
    separator = lines[0].partition("=")[2].lstrip('" ')[:1] or "\t"
    rows = [[cell.strip(' "') for cell in line.split(separator)] for line in lines[:first_row]]
    header = {name.rstrip("="): [cell for cell in cells if cell] for name, *cells in rows}
    period = re.fullmatch(r"(\d*[.,]?\d+) ?(\w+)", "".join(header.get("Interval", ())[:1]))
    period_s = float(period[1].replace(",", ".")) * SECONDS.get(period[2], 0) if period else 0
    if not period_s > 0 or not header.get("ChannelTitle"):
        raise UserError("its LabChart header lacks the interval or the channels' titles")
    labels = [Label(title) for title in header["ChannelTitle"]]
    numbers = "".join(lines[first_row : first_row + 1]).partition("#")[0].rstrip(f'{separator} "')
    if len(numbers.split(separator)) > len(labels):
        labels.insert(0, Label("time", "s", TIME))
    if any("#" in line for line in lines[first_row:]):  # "#* start", after a row's last number
        labels.append(Label("comments", holds=""))
    layout = known_layout(lines, first_row, separator, labels)
    return text_table(file, replace(layout, rate_hz=1 / period_s))
