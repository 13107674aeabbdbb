"""Public sets of drowsy drivers, in the layouts in which they are downloaded.

The layouts are as other programs read them. Only DD-Database's annotations were seen as files.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ecg_common.errors import UserError
from wheelbeat.analysis.typed_files import read_text
from wheelbeat.evaluation.label_files import read_edf_marks
from wheelbeat.evaluation.sessions import Alertness, LabelledSpan, spans_around

DAY_S = 86_400
MAX_DEPTH = 4  # of folders below the one given
EDF_START_TIME = slice(176, 184)
MPD_DF_LABELS = {
    "0": Alertness.AWAKE,
    "1": Alertness.TIRED,
    **dict.fromkeys("234", Alertness.DROWSY),
    # Some programs number these two 8 and 9.
    **dict.fromkeys(("signal abnormality", "severe artifacts", "8", "9"), Alertness.UNSCORED),
}
DD_END_MARK_S = 30.0  # a press this near either end of a drive marks its start or its end

_MPD_DF_NAME = re.compile(r"MPDDF_raw_(\d+)_PSG\.edf", re.IGNORECASE)
_DD_NAME = re.compile(r"(\d\d)[MF]_\d\.edf", re.IGNORECASE)
_DD_MARKS_NAME = re.compile(r"(\d\d[MF]_\d)_annotations\.edf", re.IGNORECASE)
_CLOCK = re.compile(r"(\d\d?)\D(\d\d?)\D(\d\d?)(?:\.\d+)?")


@dataclass(frozen=True)
class PublicDrive:
    """One drive of a public set: its file of signals, its driver, and how to read its labels."""

    signals: Path
    driver: str
    read_labels: Callable[[Path, float], list[LabelledSpan]]  # from `signals` and its length in s


def public_drives(path: Path) -> list[PublicDrive]:
    """Find the drives of MPD-DF and DD-Database that a file is, or that a folder holds."""
    drives = {}
    for file in _edf_files(path):
        if marks := _DD_MARKS_NAME.fullmatch(file.name):
            file = file.with_name(marks[1] + file.suffix)
        if found := _MPD_DF_NAME.fullmatch(file.name):
            drives[file] = PublicDrive(file, f"MPD-DF {found[1]}", _mpd_df_labels)
        elif found := _DD_NAME.fullmatch(file.name):
            drives[file] = PublicDrive(file, f"DD {found[1]}", _dd_labels)
    return list(drives.values())


def _edf_files(path: Path) -> Iterator[Path]:
    if path.is_file():
        yield path
    for depth in range(MAX_DEPTH + 1):
        yield from sorted(path.glob("*/" * depth + "*.[eE][dD][fF]"))


def _dd_labels(signals: Path, length_s: float) -> list[LabelledSpan]:
    marks_s = read_edf_marks(signals.with_name(f"{signals.stem}_annotations{signals.suffix}"))
    return spans_around(t for t in marks_s if DD_END_MARK_S < t < length_s - DD_END_MARK_S)


def _mpd_df_labels(signals: Path, length_s: float) -> list[LabelledSpan]:
    """By clock time, since the epochs count from the start of another recording."""
    name = f"{signals.stem[: -len('PSG')]}Annotation.txt"
    path = signals.with_name(name)
    if not path.is_file():
        path = signals.resolve().parent.parent / "Annotation" / name
    with signals.open("rb") as file:
        header = file.read(256)
    zero_s = _time_of_day_s(header[EDF_START_TIME].decode("latin-1"), f"{signals}: its start")
    starts_s, levels = [], []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        cells = [cell.strip(' "') for cell in re.split("[,;\t]", line.lower())]
        cells = list(filter(None, cells))
        if not cells:
            continue
        if len(cells) != 3 or cells[2] not in MPD_DF_LABELS:
            raise UserError(f"{path}, line {number}: not TIME,EPOCH,LABEL: {line[:60]!r}")
        since_s = _time_of_day_s(cells[0], f"{path}, line {number}: its time") - zero_s
        starts_s.append(math.remainder(since_s, DAY_S))  # a drive may cross midnight
        levels.append(MPD_DF_LABELS[cells[2]])
    if not starts_s or starts_s != sorted(starts_s):
        raise UserError(f"{path}: holds no labels, or their times don't rise")
    if starts_s[0] >= length_s or starts_s[0] < -length_s:
        raise UserError(f"{path}: its clock times lie outside those of {signals.name}")
    return list(map(LabelledSpan, starts_s, [*starts_s[1:], math.inf], levels))


def _time_of_day_s(text: str, subject: str) -> int:
    found = _CLOCK.fullmatch(text.strip())
    if not found:
        raise UserError(f"{subject} must be HH:MM:SS, not {text[:20]!r}")
    hours, minutes, seconds = map(int, found.groups())
    return 3600 * hours + 60 * minutes + seconds
