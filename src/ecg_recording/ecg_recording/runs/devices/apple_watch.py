"""An ECG exported from Apple Health. The title is in any language, so only its shape counts."""

import re
from dataclasses import replace

from ecg_common.errors import UserError
from ecg_recording.runs.columns import InputFile, Label, Table
from ecg_recording.runs.devices.dates import start_in
from ecg_recording.runs.table.layout import known_layout
from ecg_recording.runs.table.lines import first_lines
from ecg_recording.runs.table.reader import text_table
from ecg_recording.runs.table.splitting import ONE_COLUMN

_RATE = re.compile(r'[,;\t] ?"?(\d{3}(?:[.,]\d+)?)\s?[^\d\s.,;"]')
_UNIT = re.compile(r"[,;\t]\W{0,2}[µμu]V")
TITLE_LINES = 40


def read_apple_watch(file: InputFile) -> Table:
    """Read the one lead, at the rate that the title gives."""
    lines = first_lines(file.path)
    unit_line = next((n for n, line in enumerate(lines[:TITLE_LINES]) if _UNIT.search(line)), 0)
    title = "\n".join(lines[:unit_line])
    if not (rates := _RATE.findall(title)):
        raise UserError("its title, an Apple Watch's, lacks the sample rate or the unit")
    filled = (n for n in range(unit_line + 1, len(lines)) if lines[n].strip(" ,;\t"))
    first_row = next(filled, len(lines))
    first = "".join(lines[first_row : first_row + 1]).strip()
    # A spreadsheet pads each line to the title's width.
    separator = first[-1] if first.endswith((",", ";")) else ONE_COLUMN
    layout = known_layout(lines, first_row, separator, [Label("ECG", "µV")])
    has_commas = any("," in row[0] for row in layout.sample)
    rate_hz = float(rates[-1].replace(",", "."))
    layout = replace(layout, rate_hz=rate_hz, decimal="," if has_commas else ".")
    return text_table(file, layout, start_in(title))
