"""Text saved by Biopac's AcqKnowledge or Student Lab, with its header."""

import re
from dataclasses import replace

from ecg_common.errors import UserError
from ecg_recording.runs.columns import InputFile, Label, Table
from ecg_recording.runs.devices.dates import start_in
from ecg_recording.runs.names import hinted_signals, meaning
from ecg_recording.runs.table.layout import known_layout
from ecg_recording.runs.table.lines import first_lines
from ecg_recording.runs.table.reader import text_table
from ecg_recording.runs.table.splitting import SPACES, Splitter

_PERIOD = re.compile(r"(\d*[.,]?\d+(?:[eE][-+]?\d{1,2})?) (\w*)sec/sample")
_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "micro": 1e-6}
_TIME_UNITS = {"millisec": "ms", "microsec": "us", "hrs": "h"}
# AcqKnowledge computes further channels, and names them after the measured ones.
_COMPUTED = re.compile(r"(?i)rate|r-r|\brr\b|interval|wave|bpm")


def read_biopac(file: InputFile) -> Table:
    """Read the channels that the header describes."""
    lines = first_lines(file.path)
    at = next((n for n, line in enumerate(lines[:20]) if _PERIOD.match(line)), 0)
    period = _PERIOD.match(lines[at])
    period_s = float(period[1].replace(",", ".")) * _PREFIXES.get(period[2], 0) if period else 0
    if not period_s > 0:
        raise UserError("its Biopac header gives no time from sample to sample")
    step = 1 if "".join(lines[at + 1 : at + 2]).strip() else 2  # lines may end in CR CR LF
    claimed = re.match(r"\d{1,9}", "".join(lines[at + step : at + step + 1]))
    count = int(claimed[0]) if claimed else 0
    heading = at + step * (2 + 2 * count)
    if not count or heading >= len(lines):
        raise UserError(f"its Biopac header claims {count} channels, and doesn't name them")
    described = [line.strip(' \t,;"') for line in lines[at + 2 * step : heading : step]]
    labels = list(map(_label, described[::2], described[1::2]))
    separator = next((mark for mark in "\t;," if mark in lines[heading]), SPACES)
    names = [name.strip() for name in Splitter(separator).split(lines[heading]) if name.strip()]
    if len(names) - count not in (0, 1) or not names[-1].startswith("CH"):
        raise UserError(f"its Biopac header names {count} channels, but no CH column for each")
    labels = [replace(each, alias=name) for each, name in zip(labels, names[-count:], strict=True)]
    if len(names) > count:  # six digits of time say less than the period does
        labels.insert(0, Label(names[0], _TIME_UNITS.get(names[0].lower(), names[0]), holds=""))
    first_row = heading + step
    if _counts_samples("".join(lines[first_row : first_row + 1]), len(names) > count):
        first_row += step
    layout = known_layout(lines, first_row, separator, labels)
    has_commas = any("," in cell for row in layout.sample for cell in row)
    layout = replace(layout, rate_hz=1 / period_s, decimal="," if has_commas else ".")
    dates = [line for line in lines[:at] if line.startswith("Recording on")]
    return text_table(file, layout, start_in("".join(dates)))


def _label(name: str, unit: str) -> Label:
    signal = meaning(name).signal or "".join(hinted_signals(name)[:1])
    is_waveform = signal.startswith(("ecg", "resp", "impedance"))
    is_computed = _COMPUTED.search(name) or unit.upper() == "BPM"
    return Label(name, unit, signal if is_waveform and not is_computed else "")


def _counts_samples(line: str, has_time: bool) -> bool:
    """The row under the heading gives each channel's length, and has no time."""
    if has_time:
        return not line[:1].isdigit()
    cells = re.split(r"[\s,;]+", line.replace("samples", "").strip(" \t,;"))
    return all(re.fullmatch(r"[1-9]\d+", cell) for cell in cells)
