"""Files of drowsiness labels: tables of spans or marks, and EDF+ annotations."""

import re
from pathlib import Path

from ecg_common.errors import UserError
from ecg_recording.runs import Run, run_name
from ecg_recording.runs.folders import LABELS_NAME
from wheelbeat.analysis.labels import SYNONYMS
from wheelbeat.analysis.typed_files import MAX_BYTES, Cells, TimeReader, read_table
from wheelbeat.evaluation.sessions import ALWAYS_AWAKE, Alertness, LabelledSpan, spans_around

SPAN_COLUMNS, MARK_COLUMNS = ("start_s", "end_s"), ("time_s",)
WORDS = {
    **dict.fromkeys(("awake", "alert", "0"), Alertness.AWAKE),
    "tired": Alertness.TIRED,
    **dict.fromkeys(("drowsy", "sleepy", "asleep", "1"), Alertness.DROWSY),
    **dict.fromkeys(("unscored", ""), Alertness.UNSCORED),
}
LIKE_LABEL = ("labels", "state", "status", "class", "level", "drowsy", "drowsiness", "kss")
EDF_START = b"0       "
# An onset, perhaps a duration, and a text. A data record's own time has no text.
_EDF_ANNOTATION = re.compile(rb"([-+]\d{1,12}(?:\.\d*)?)(?:\x15[\d.]*)?\x14[^\x14\0]")


def labels_beside(run: Path) -> Path | None:
    """Find a run's labels: NAME.drowsiness.csv beside it, or drowsiness.csv in its folder."""
    places = (run.parent / f"{run_name(run)}.{LABELS_NAME}", run / LABELS_NAME)
    return next((place for place in places if place.is_file()), None)


def read_labels(path: Path, run: Run) -> list[LabelledSpan]:
    """Read a file of spans or of marks. Its times are those of the run's results, or of day."""
    if path.suffix.lower() == ".edf":
        return spans_around(read_edf_marks(path))
    names, rows = read_table(path, SYNONYMS, SPAN_COLUMNS, MARK_COLUMNS)
    columns = (*SPAN_COLUMNS, *MARK_COLUMNS)
    typed = [row.get(column, "") for _, row in rows for column in columns]
    times = TimeReader.for_file(typed).for_run(typed, run, str(path))
    # Ignored, such a column would turn every awake row into a drowsy one.
    if unread := [name for name in names if name in LIKE_LABEL and "label" not in names]:
        raise UserError(f"{path}: call the column {unread[0]} `label`, or remove it")
    if set(SPAN_COLUMNS) <= set(names):
        spans = [_span(times, place, row) for place, row in rows]
        names_awake = any(span.alertness is Alertness.AWAKE for span in spans)
        return spans if names_awake else [ALWAYS_AWAKE, *spans]
    for place, row in rows:
        if _alertness(place, row) is not Alertness.DROWSY:
            raise UserError(f"{place}: a mark is always drowsy; give spans with start_s and end_s")
    return spans_around([_seconds(times, place, row, "time_s") for place, row in rows])


def read_edf_marks(path: Path) -> list[float]:
    """Read the time of every annotation, from an EDF+ file that holds nothing else."""
    content = _read_limited(path)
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


def _read_limited(path: Path) -> bytes:
    if not path.is_file():
        raise UserError(f"{path}: no such file")
    if path.stat().st_size > MAX_BYTES:
        raise UserError(f"{path}: over the limit of {MAX_BYTES // 10**6} MB for labels")
    return path.read_bytes()


def _span(times: TimeReader, place: str, row: Cells) -> LabelledSpan:
    start_s, end_s = _seconds(times, place, row, "start_s"), _seconds(times, place, row, "end_s")
    if end_s <= start_s:
        raise UserError(f"{place}: end_s must come after start_s")
    return LabelledSpan(start_s, end_s, _alertness(place, row))


def _alertness(place: str, row: Cells) -> Alertness:
    word = row.get("label", "drowsy").lower()
    word = re.sub(r"^([01])[.,]0+$", r"\1", word)  # a column with empty cells is saved as decimals
    if word not in WORDS:
        known = ", ".join(filter(None, WORDS))
        raise UserError(f"{place}: the label must be one of {known}, not {word[:40]!r}")
    return WORDS[word]


def _seconds(times: TimeReader, place: str, row: Cells, column: str) -> float:
    try:
        return times.seconds(row[column])
    except UserError as error:
        raise UserError(f"{place}: {column}: {error}") from None
