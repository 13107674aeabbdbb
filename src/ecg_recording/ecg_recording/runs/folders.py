"""Which of a folder's files make its run."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from ecg_common import topics
from ecg_common.errors import UserError
from ecg_recording.journal.file import FILE_NAME as JOURNAL_NAME
from ecg_recording.runs import formats
from ecg_recording.runs.clocks import find_overlap, line_up_starts, place_notes
from ecg_recording.runs.names import hinted_signals, meaning
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.signals import HEART_TOPICS, TIME, TOPIC_OF
from ecg_recording.runs.source import LeftOut, Source

KINDS = (
    "a rosbag2, a WFDB or EDF record, a table, an NMEA, GPX, VBO or CAN log, or a device's export"
)
LABELS_NAME = "drowsiness.csv"
# Both judged.
MAX_FILES = 200
MAX_NOTES_BYTES = 4000
_COMMENTS = ("*.review*.txt", LABELS_NAME, f"*.{LABELS_NAME}", JOURNAL_NAME)
_DOCUMENT = re.compile(r"(?i)\.(?:md|pdf|docx?|rtf|html?|jpe?g|png|svg|heic|py|m|r|ipynb|ya?ml)")
_PHYSIOLOGICAL_ENDINGS = (".hea", ".edf", ".bdf", ".acq", ".xdf", ".hrm")


@dataclass
class RunFiles:
    """What was read of a file or folder, and what wasn't."""

    sources: list[Source] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)


def visible(folder: Path) -> list[Path]:
    """Without what editors and macOS leave behind, and without comments on the run."""
    return [path for path in _entries(folder) if not is_comment(path)]


def is_comment(path: Path) -> bool:
    """Whether the file says something of a run: a review, labels, a journal or a study's table."""
    return any(map(path.match, _COMMENTS)) or is_study_table(path)


def is_study_table(path: Path) -> bool:
    """Whether it is the table of all runs' segments that `analyze` writes."""
    if path.name != "study.csv" or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.readline(100).startswith(b"run,kind,label,")


def is_bag(folder: Path) -> bool:
    """Whether it holds a bag and no other recording."""
    files = [path for path in visible(folder) if path.is_file()]
    if any(map(is_bag_file, files)):
        return all(is_bag_file(path) or not _may_be_recording(path) for path in files)
    return (folder / "metadata.yaml").is_file() and not any(map(_may_be_recording, files))


def is_bag_file(path: Path) -> bool:
    """Whether it is one of a bag's data files, by its ending."""
    return formats.BY_ENDING.get(path.suffix.lower()) is formats.BAG


def recordings(folder: Path) -> list[Path]:
    """The folder's own files, and the bags in it. Other subfolders aren't part of the run."""
    files = [path for path in visible(folder) if not path.is_dir()]
    bags = [path for path in visible(folder) if path.is_dir() and is_bag(path)]
    others = [path for path in files if not is_bag_file(path) and _may_be_recording(path)]
    found = [folder] * any(map(is_bag_file, files)) + bags + others
    if not found:
        has_folders = any(path.is_dir() for path in visible(folder))
        hint = f"; for the runs in its folders, give {folder}/*" if has_folders else ""
        raise UserError(f"{folder}: holds no recording, which is {KINDS}{hint}")
    if len(found) > MAX_FILES:
        raise UserError(
            f"{folder}: holds {len(found)} recordings, and one run may have {MAX_FILES}; for a run"
            f" each, give {folder}/*{found[-1].suffix}"
        )
    return found


def passed_over(folder: Path, tried: Collection[Path]) -> Iterator[LeftOut]:
    """What a folder holds besides the recordings that were tried, and their companions."""
    records = {path.stem for path in tried if path.suffix == ".hea"} | {"meta"}  # phyphox's
    companions = [pattern for kind in formats.FORMATS for pattern in kind.companions]
    for path in _entries(folder):
        is_part = path.stem in records or is_bag_file(path) or any(map(path.match, companions))
        if path in tried or is_part or path.name == JOURNAL_NAME:  # the bags account for that
            continue
        if path.is_dir():
            yield _subfolder(path)
        elif is_comment(path):
            yield LeftOut(path.name, "comments on the run, and is no signal", may_be_signal=False)
        else:
            suggested = _suggested_topics(path)
            reason = "is in no format that we know; if it is a table, name it .csv"
            reason = reason if suggested else "not a recording"
            yield LeftOut(path.name, reason, bool(suggested), bool(suggested & HEART_TOPICS))


def may_hold_heart(path: Path) -> bool:
    """Whether a file that couldn't be read looks like an ECG or a list of beats."""
    return path.suffix.lower() in (".acq", ".xdf") or bool(_suggested_topics(path) & HEART_TOPICS)


def is_spare(path: Path) -> bool:
    """Whether a fault in the file shouldn't stop the run: it may be notes, or a copy."""
    if path.is_dir():
        return False
    is_notes = path.suffix.lower() in (".txt", ".log") and path.stat().st_size < MAX_NOTES_BYTES
    return is_notes or path.suffix.lower() not in formats.BY_ENDING


def settle(folder: Path, files: RunFiles, options: RunOptions) -> None:
    """Leave out what a better file of the run holds too, and refuse what can't be one run."""
    _set_reference_apart(files.sources)
    sources = [source for source in files.sources if source.streams]
    place_notes(sources, options.offsets_s)
    line_up_starts(sources, options.offsets_s)
    sources.sort(key=lambda each: _is_copy(each, folder))
    while overlap := find_overlap([source for source in sources if source.streams]):
        one, other, name = overlap
        if name == topics.IMU.name and _is_worn(one) != _is_worn(other):
            worn, car = (one, other) if _is_worn(one) else (other, one)
            worn.leave_out(
                topics.IMU, f"its accelerometer isn't used, as {car.path.name} has the car's"
            )
        elif _is_can_log(one) != _is_can_log(other):
            # As in the car: the wheels give the best speed, and otherwise a sensor of its own wins.
            kept, spare = (one, other) if _is_can_log(one) == (name == "vel") else (other, one)
            topic = next(topic for topic in spare.streams if topic.name == name)
            spare.leave_out(topic, f"its {name} isn't used, as {kept.path.name} has that too")
        elif _is_copy(other, folder) and not _is_copy(one, folder):
            sources.remove(other)
            files.sources.remove(other)
            files.left_out.append(
                LeftOut(_name(other, folder), f"{one.path.name} holds {name} too")
            )
        else:
            raise _several_runs(folder, one, other, name)
    if len(untimed := [source for source in files.sources if source.timed_by_rate]) > 1:
        for source in untimed:
            source.warn(f"has no times: at --rate it lasts {source.end_s - source.start_s:.0f} s")


def refuse_several_runs(folder: Path, sources: list[Source]) -> None:
    """A folder of many runs needn't be read to its end before it is refused."""
    plain = [s for s in sources if s.stated_zero_s is None and not _is_copy(s, folder)]
    for topic in (topics.ECG_RAW, topics.EYE_OPENING):
        if overlap := find_overlap([source for source in plain if topic in source.streams]):
            raise _several_runs(folder, *overlap)


def _entries(folder: Path) -> list[Path]:
    return sorted(p for p in folder.iterdir() if not p.name.startswith((".", "~$", "__MACOSX")))


def _subfolder(folder: Path) -> LeftOut:
    files = [path for path in islice(folder.rglob("[!.]*"), MAX_FILES) if path.is_file()]
    name = f"{folder.name}/"
    if folder.name == "truth" or any(path.name == "summary.json" for path in files):
        return LeftOut(name, "holds results, or a simulation's truth", False, files=len(files))
    hearts = [p for p in files if p.suffix.lower() in _PHYSIOLOGICAL_ENDINGS or may_hold_heart(p)]
    found = hearts or [path for path in files if _may_be_recording(path)]
    reason = "subfolders other than bags aren't read"
    if found:
        reason += f"; if {found[0].name} is of this drive, move it up beside the other files"
    return LeftOut(name, reason, bool(found), bool(hearts), len(files))


def _suggested_topics(path: Path) -> set[topics.Topic[Any]]:
    """By the words of a file's name and first lines. A text that is mostly words is notes."""
    if _DOCUMENT.fullmatch(path.suffix) or not path.is_file():
        return set()
    text = ""
    with suppress(OSError):
        text = formats.first_text(path) if formats.is_text(path) else ""
    numbers = len(re.findall(r"\d+", text))
    if len(re.findall(r"[^\W\d]{3,} ", text)) > numbers / 4:
        return set()
    signals = hinted_signals(path.stem)
    # A logger's settings have few numbers, and their intervals are no heart's.
    headings = "\n".join(text.split("\n")[:20]) if numbers > 30 else ""
    for cell in re.split(r"[,;\t\n]", re.sub("(?i)intervals?", "", headings))[:200]:
        named = meaning(cell).signal if len(cell) > 2 else ""
        signals += [named] if named not in ("", TIME) else hinted_signals(cell)
    return {TOPIC_OF[signal] for signal in signals}


def _several_runs(folder: Path, one: Source, other: Source, name: str) -> UserError:
    starts_s = {one.stated_zero_s, other.stated_zero_s} - {None}
    when = "from different starts" if len(starts_s) > 1 else "for the same time"
    as_reference = (
        "; or, if one is a chest lead, give --column FILE:ecg_reference=COLUMN"
        if name == topics.ECG_RAW.name
        else ""
    )
    return UserError(
        f"{folder}: {_name(one, folder)} and {_name(other, folder)} both hold {name} {when}, so"
        f" they aren't one run; for a run each, give {folder}/*{_entry(other, folder).suffix}"
        f"{as_reference}"
    )


def _may_be_recording(path: Path) -> bool:
    if path.suffix.lower() in formats.BY_ENDING:
        return True
    try:
        return path.is_file() and formats.identify(path) is not None
    except (UserError, OSError):
        return True  # reading it will say what is wrong


def _set_reference_apart(sources: list[Source]) -> None:
    """Beside an ECG, another file's chest lead or list of beats is what it is scored against.

    A lead outranks a list, and a longer file a shorter one.
    """
    leads = {topics.ECG_RAW, topics.ECG_SEAT_RAW}
    if not any(source.streams.keys() & leads for source in sources):
        return
    candidates = [
        (source, topic)
        for topic in (topics.ECG_REFERENCE_RAW, topics.BEAT_TIMES)
        for source in sorted(
            (each for each in sources if topic in each.streams),
            key=lambda each: (not each.streams.keys() & leads, each.start_s - each.end_s),
        )
    ]
    chosen = None
    for source, topic in candidates:
        beside_ecg = bool(source.streams.keys() & leads)
        if beside_ecg and topic is topics.ECG_REFERENCE_RAW:
            chosen = chosen or source  # it shares the ECG's clock, so it stays where it is
        elif beside_ecg:
            source.leave_out(topic, "beat times aren't used where there is an ECG")
        elif chosen:
            source.leave_out(topic, f"isn't used, as {chosen.path.name} has the reference")
        else:
            chosen = source
            source.reference_streams[topic] = source.streams.pop(topic)


def _is_can_log(source: Source) -> bool:
    return source.format_name.startswith(formats.CAN_LOG.name)


def _is_worn(source: Source) -> bool:
    body = {*HEART_TOPICS, topics.IMPEDANCE_RAW}
    return not body.isdisjoint(source.streams) and topics.FIX not in source.streams


def _is_copy(source: Source, folder: Path) -> bool:
    """An archive, a workbook or a GPX track is often made from the files beside it."""
    entry = _entry(source, folder)
    return entry.is_file() and entry.suffix.lower() not in formats.BY_ENDING


def _entry(source: Source, folder: Path) -> Path:
    return folder / Path(_name(source, folder)).parts[0]


def _name(source: Source, folder: Path) -> str:
    return str(source.path.relative_to(folder)) if source.path != folder else folder.name
