"""Excel workbooks. Each sheet becomes a CSV file, which is then read like any other."""

import csv
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import openpyxl

from ecg_common.errors import UserError
from ecg_recording.runs.archives import UnpackBudget, checked_zip
from ecg_recording.runs.table.layout import MAX_COLUMNS

MAX_ROWS = 1_048_576  # Excel's own limit
MAX_SHEETS = 200
MAX_HELD_BYTES = 50_000_000  # judged: openpyxl keeps all but the sheets in memory


def unpack_workbook(path: Path, folder: Path, budget: UnpackBudget) -> list[str]:
    """Write each sheet that holds anything as a CSV file."""
    with checked_zip(path, budget) as archive:
        held = [
            each for each in archive.infolist() if not each.filename.startswith("xl/worksheets/")
        ]
    if sum(each.file_size for each in held if each.filename.endswith(".xml")) > MAX_HELD_BYTES:
        raise UserError(f"has over {MAX_HELD_BYTES / 1e6:g} MB of text and styles: save it as CSV")
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other things that we don't read
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
            if len(workbook.worksheets) > MAX_SHEETS:
                raise UserError(f"has over {MAX_SHEETS} sheets, which is the limit")
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()  # what a file claims is often wrong
                name = sheet.title.replace("/", "_").lstrip(".")
                _save(sheet.iter_rows(values_only=True), folder / f"{name}.csv", budget)
    except UserError:
        raise
    except Exception as error:  # the library raises every kind
        raise UserError(f"not a readable workbook: {error}") from None
    sheets = list(folder.iterdir())
    if len(sheets) == 1:  # the workbook's name says more than "Sheet1"
        sheets[0].rename(folder / f"{path.stem}.csv")
    return []


def _save(rows: Iterable[Sequence[object]], target: Path, budget: UnpackBudget) -> None:
    written = 0
    with target.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for number, row in enumerate(rows, 1):
            if number > MAX_ROWS or (len(row) > MAX_COLUMNS and row[-1] is not None):
                raise UserError(f"has a sheet of over {MAX_ROWS} rows or {MAX_COLUMNS} columns")
            cells = ["" if v is None else " ".join(str(v).splitlines()) for v in row[:MAX_COLUMNS]]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                file.write("\n" * (number - 1 - written))
                budget.spend([writer.writerow(cells)])
                written = number
    if not written:
        target.unlink()
