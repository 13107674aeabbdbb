"""Which of a folder's files make its run."""

from dataclasses import dataclass, field
from pathlib import Path

from ecg_common import topics
from ecg_common.errors import UserError
from ecg_recording.runs import formats
from ecg_recording.runs.clocks import find_overlap, line_up_starts
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import Source

KINDS = "a rosbag2, a WFDB or EDF record, a table, an NMEA, GPX or VBO log, or a device's export"
LABELS_NAME = "drowsiness.csv"
# Both judged.
MAX_FILES = 200
MAX_NOTES_BYTES = 4000
_BODY_TOPICS = {topics.ECG_RAW, topics.ECG_SEAT_RAW, topics.BEAT_TIMES, topics.IMPEDANCE_RAW}


@dataclass
class RunFiles:
    """What was read of a file or folder."""

    sources: list[Source] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # each as "name: why"


def visible(folder: Path) -> list[Path]:
    """Without what editors and macOS leave behind, and without comments on the run."""
    return sorted(
        path
        for path in folder.iterdir()
        if not path.name.startswith((".", "~$", "__MACOSX")) and not is_comment(path)
    )


def is_comment(path: Path) -> bool:
    """Whether the file says something of a run: a review, labels, or our table of a study."""
    return f".{path.name}".endswith((".review.txt", f".{LABELS_NAME}")) or is_study_table(path)


def is_study_table(path: Path) -> bool:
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
    return formats.BY_ENDING.get(path.suffix.lower()) is formats.BAG


def recordings(folder: Path) -> list[Path]:
    """The folder's own files, and the bags in it. Other subfolders aren't part of the run."""
    files = [path for path in visible(folder) if not path.is_dir()]
    bags = [path for path in visible(folder) if path.is_dir() and is_bag(path)]
    others = [path for path in files if not is_bag_file(path) and _may_be_recording(path)]
    found = [folder] * any(map(is_bag_file, files)) + bags + others
    if not found:
        inside = any(path.is_dir() for path in visible(folder))
        hint = f"; for the runs in its folders, give {folder}/*" * inside
        raise UserError(f"{folder}: holds no recording, which is {KINDS}{hint}")
    if len(found) > MAX_FILES:
        raise UserError(
            f"{folder}: holds {len(found)} recordings, and one run may have {MAX_FILES}; for a run"
            f" each, give {folder}/*{found[-1].suffix}"
        )
    return found


def passed_over(folder: Path) -> list[Path]:
    """What a folder holds besides recordings and the files that go with them."""
    found = recordings(folder)
    records = {path.stem for path in found if path.suffix == ".hea"} | {"meta"}  # phyphox's
    return [
        path
        for path in visible(folder)
        if path not in found and path.stem not in records and not is_bag_file(path)
    ]


def is_spare(path: Path) -> bool:
    """Whether a fault in the file shouldn't stop the run: it may be notes, or a copy."""
    if path.is_dir():
        return False
    is_notes = path.suffix.lower() in (".txt", ".log") and path.stat().st_size < MAX_NOTES_BYTES
    return is_notes or path.suffix.lower() not in formats.BY_ENDING


def settle(folder: Path, files: RunFiles, options: RunOptions) -> None:
    """Leave out what a better file of the run holds too, and refuse what can't be one run."""
    _drop_spare_beats(files)
    line_up_starts(files.sources, options.offsets_s)
    while overlap := find_overlap(sorted(files.sources, key=lambda each: _is_copy(each, folder))):
        one, other, name = overlap
        if name == topics.IMU.name and _is_worn(one) != _is_worn(other):
            worn, car = (one, other) if _is_worn(one) else (other, one)
            worn.drop(topics.IMU)
            worn.warn(f"its accelerometer isn't used, as {car.path.name} has the car's")
        elif _is_copy(other, folder) and not _is_copy(one, folder):
            files.sources.remove(other)
            files.left_out.append(f"{_name(other, folder)}: {one.path.name} holds {name} too")
        else:
            raise _several_runs(folder, one, other, name)
    if len(untimed := [source for source in files.sources if source.timed_by_rate]) > 1:
        for source in untimed:
            source.warn(f"has no times: at --rate it lasts {source.end_s - source.start_s:.0f} s")


def refuse_two_ecgs(folder: Path, sources: list[Source]) -> None:
    """A folder of many runs needn't be read to its end before it is refused."""
    plain = [s for s in sources if s.zero_unix_s is None and not _is_copy(s, folder)]
    overlap = find_overlap([source for source in plain if topics.ECG_RAW in source.streams])
    if overlap:
        raise _several_runs(folder, *overlap)


def _several_runs(folder: Path, one: Source, other: Source, name: str) -> UserError:
    starts_s = {one.zero_unix_s, other.zero_unix_s} - {None}
    when = "from different starts" if len(starts_s) > 1 else "for the same time"
    return UserError(
        f"{folder}: {_name(one, folder)} and {_name(other, folder)} both hold {name} {when}, so"
        f" they aren't one run; for a run each, give {folder}/*{_entry(other, folder).suffix}"
    )


def _may_be_recording(path: Path) -> bool:
    if path.suffix.lower() in formats.BY_ENDING:
        return True
    try:
        return path.is_file() and formats.identify(path) is not None
    except (UserError, OSError):
        return True  # reading it will say what is wrong


def _drop_spare_beats(files: RunFiles) -> None:
    """Beat times beside a waveform are labels, or another device's: our own beats are wanted."""
    leads = {topics.ECG_RAW, topics.ECG_SEAT_RAW}
    if any(source.streams.keys() & leads for source in files.sources):
        for source in files.sources:
            if source.drop(topics.BEAT_TIMES):
                why = "beat times aren't used where there is an ECG"
                files.left_out.append(f"{source.path.name}: {why}")
    files.sources = [source for source in files.sources if source.streams]


def _is_worn(source: Source) -> bool:
    return bool(source.streams.keys() & _BODY_TOPICS) and topics.FIX not in source.streams


def _is_copy(source: Source, folder: Path) -> bool:
    """An archive, a workbook or a GPX track is often made from the files beside it."""
    entry = _entry(source, folder)
    return entry.is_file() and entry.suffix.lower() not in formats.BY_ENDING


def _entry(source: Source, folder: Path) -> Path:
    return folder / Path(_name(source, folder)).parts[0]


def _name(source: Source, folder: Path) -> str:
    return str(source.path.relative_to(folder)) if source.path != folder else folder.name
