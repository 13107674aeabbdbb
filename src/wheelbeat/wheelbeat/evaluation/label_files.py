"""Files of drowsiness labels: tables of spans or marks, and EDF+ annotations."""

import csv
import math
import re
from pathlib import Path

from ecg_common.errors import UserError
from wheelbeat.evaluation.span_labels import ALWAYS_AWAKE, Alertness, LabelledSpan, spans_around

LABELS_NAME = "drowsiness.csv"
MAX_BYTES = 5_000_000
WORDS = {
    **dict.fromkeys(("awake", "alert", "0"), Alertness.AWAKE),
    **dict.fromkeys(("tired",), Alertness.TIRED),
    **dict.fromkeys(("drowsy", "asleep", "1"), Alertness.DROWSY),
    **dict.fromkeys(("unscored", ""), Alertness.UNSCORED),
}
EDF_START = b"0       "
# An onset, perhaps a duration, and a text. A data record's own time has no text.
_EDF_ANNOTATION = re.compile(rb"([-+]\d{1,12}(?:\.\d*)?)(?:\x15[\d.]*)?\x14[^\x14\0]")


def labels_beside(run: Path) -> Path | None:
    """NAME.drowsiness.csv beside a run, or drowsiness.csv in its folder."""
    name = run.name if run.is_dir() else run.stem
    places = (run.parent / f"{name}.{LABELS_NAME}", run / LABELS_NAME)
    return next((place for place in places if place.is_file()), None)


def is_labels_file(path: Path) -> bool:
    return f".{path.name}".endswith(f".{LABELS_NAME}")


def read_labels(path: Path) -> list[LabelledSpan]:
    """On the clock of the run's result tables."""
    if path.suffix.lower() == ".edf":
        return spans_around(read_edf_marks(path))
    header, rows = _read_table(path)
    if "start_s" in header and "end_s" in header:
        spans = [_span(place, row) for place, row in rows]
        names_awake = any(span.alertness is Alertness.AWAKE for span in spans)
        return spans if names_awake else [ALWAYS_AWAKE, *spans]
    if "time_s" in header and "label" not in header:
        return spans_around([_seconds(place, row, "time_s") for place, row in rows])
    raise UserError(
        f"{path}: labels need the columns start_s, end_s and label for spans,"
        " or time_s and no label for marks"
    )


def read_edf_marks(path: Path) -> list[float]:
    """The time of every annotation in a file that holds nothing else."""
    content = read_limited(path)
    try:
        header_bytes, records = int(content[184:192]), int(content[236:244])
        samples = int(content[472:480])
        has_only_annotations = int(content[252:256]) == 1 and content[257:271] == b"DF Annotations"
    except ValueError:
        has_only_annotations = False
    if not (content.startswith(EDF_START) and has_only_annotations):
        raise UserError(f"{path}: not an EDF+ file of annotations alone")
    if len(content) < header_bytes + 2 * samples * records:
        raise UserError(f"{path}: is cut short, so marks are missing")
    return sorted(map(float, _EDF_ANNOTATION.findall(content, header_bytes)))


def read_limited(path: Path) -> bytes:
    if not path.is_file():
        raise UserError(f"{path}: no such file")
    if path.stat().st_size > MAX_BYTES:
        raise UserError(f"{path}: over the limit of {MAX_BYTES // 10**6} MB for labels")
    return path.read_bytes()


def read_lines(path: Path) -> list[str]:
    content = read_limited(path)
    wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    return content.decode("utf-16" if wide else "utf-8-sig", errors="replace").splitlines()


def _read_table(path: Path) -> tuple[list[str], list[tuple[str, dict[str, str]]]]:
    """The header, and each row with its place for messages."""
    lines = [(n, line) for n, line in enumerate(read_lines(path), 1) if line.strip(" \t,;")]
    if not lines:
        raise UserError(f"{path}: is empty")
    (_, first), *rest = lines
    # A lone column may hold decimal commas.
    delimiter = max(";\t,", key=first.count)

    def cells(number: int, line: str) -> list[str]:
        try:
            found = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise UserError(f"{path}, line {number}: {error}") from None
        return [cell.strip().lower() for cell in found]

    header = cells(*lines[0])
    rows = []
    for number, line in rest:
        row = cells(number, line)
        if any(row[len(header) :]):
            raise UserError(f"{path}, line {number}: has more cells than the header")
        row += [""] * (len(header) - len(row))
        rows.append((f"{path}, line {number}", dict(zip(header, row, strict=False))))
    return header, rows


def _span(place: str, row: dict[str, str]) -> LabelledSpan:
    start_s, end_s = _seconds(place, row, "start_s"), _seconds(place, row, "end_s")
    if end_s <= start_s:
        raise UserError(f"{place}: end_s must come after start_s")
    word = row.get("label", "drowsy")
    if word not in WORDS:
        known = ", ".join(filter(None, WORDS))
        raise UserError(f"{place}: the label must be one of {known}, not {word[:40]!r}")
    return LabelledSpan(start_s, end_s, WORDS[word])


def _seconds(place: str, row: dict[str, str], column: str) -> float:
    try:
        time_s = float(row[column].replace(",", "."))
    except ValueError:
        time_s = math.nan
    if not math.isfinite(time_s):
        raise UserError(f"{place}: {column} must be a number of seconds, not {row[column][:40]!r}")
    return time_s
