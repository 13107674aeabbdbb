"""Writing a small table whole."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from wheelbeat.analysis.tables import guarded


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """An unknown value is an empty cell, and text stays text in a spreadsheet."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([_cell(name, row.get(name)) for name in columns] for row in rows)


def _cell(column: str, value: Any) -> str:
    if isinstance(value, str):
        return guarded(value)
    if value is None or not math.isfinite(value):
        return ""
    if isinstance(value, int):
        return str(int(value))
    return format(value, ".6f" if column in ("time_s", "start_s", "end_s") else ".6g")
