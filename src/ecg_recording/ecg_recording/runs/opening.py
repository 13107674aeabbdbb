"""Finding the files of a run, and reading each with its own reader."""

import os
import pkgutil
import re
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from ecg_common import topics
from ecg_common.errors import UserError
from ecg_recording.runs import laps
from ecg_recording.runs.clocks import align, find_overlap
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.run import Run
from ecg_recording.runs.source import NoSignalError, Progress, Source

Reader = Callable[[Source, RunOptions, Progress], None]

_BAG = "ecg_recording.runs.bag_file:read_bag"
_TABLE = "ecg_recording.runs.table.reader:read_table"
_NMEA = "ecg_recording.runs.nmea_file:read_nmea"
# By name, so that a run pays only for the libraries that its own files need.
READERS = {
    **dict.fromkeys((".mcap", ".db3", ".zstd"), _BAG),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".log"), _TABLE),
    **dict.fromkeys((".edf", ".bdf"), "ecg_recording.runs.edf_file:read_edf"),
    ".hea": "ecg_recording.runs.wfdb_file:read_wfdb",
    ".nmea": _NMEA,
}
KINDS = "a rosbag2, a WFDB header (.hea), an EDF file, a table (.csv, .tsv, .txt) or an NMEA log"
MAX_FILES = 200
MAX_NOTES_BYTES = 4000
# Files that may well hold part of a drive, so that passing over them deserves a warning.
UNREAD_ENDINGS = (".xlsx", ".xls", ".ods", ".gpx", ".kml", ".fit", ".bag", ".gz", ".zip", ".ubx")


def open_run(
    path: Path | str, options: RunOptions | None = None, progress: Progress = lambda share: None
) -> Run:
    """Read and check a whole run. What is wrong with it is a `UserError` or a warning."""
    path, options = main_file(Path(path)), options or RunOptions()
    if not path.exists():
        raise UserError(f"{path}: no such file or folder")
    if path.is_dir() and not _is_bag(path):
        sources, warnings = _read_folder(path, options, progress)
    else:
        sources, warnings = [_read(path, options, progress)], []
    return _run_of(path, sources, warnings, options)


def open_drives(paths: Iterable[Path], options: RunOptions | None = None) -> dict[Path, Run]:
    """A run for each path, but one for all the bags of a drive, under its first lap's path.

    A folder of the laps of several drives gives a run for each.
    """
    options = options or RunOptions()
    runs: dict[Path, Run] = {}
    bags: list[Source] = []
    for path in {main_file(path).resolve(): main_file(path) for path in paths}.values():
        if path.exists() and _is_one_bag(path):
            bags.append(_read(path, options, lambda share: None))
            continue
        try:
            runs[path] = open_run(path, options)
        except laps.SeveralDrivesError:
            if not all(map(_is_one_bag, _recordings(path))):
                raise
            bags += [_read(bag, options, lambda share: None) for bag in _recordings(path)]
    for drive in laps.drives(bags):
        runs[drive[0].path] = _run_of(drive[0].path, [laps.joined(drive)], [], options)
    return runs


def _is_one_bag(path: Path) -> bool:
    return _is_bag(path) if path.is_dir() else _reader(path) == _BAG


def _run_of(path: Path, sources: list[Source], warnings: list[str], options: RunOptions) -> Run:
    try:
        run = Run(run_name(path), sources, *align(sources, options.offsets_s))
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    run.warnings += warnings + _unused_options(sources, options)
    return run


def run_name(path: Path) -> str:
    path = Path(os.path.normpath(path.absolute()))
    name = path.name if path.is_dir() else Path(path.name.removesuffix(".zstd")).stem
    return name if name.strip(".") else "run"


def _reader(path: Path) -> str | None:
    return _BAG if path.is_dir() else READERS.get(path.suffix.lower())


def _is_bag(folder: Path) -> bool:
    """Whether it holds a bag and no other recording."""
    kinds = {_reader(path) for path in _visible(folder) if path.is_file()} - {None}
    return kinds == {_BAG} or (not kinds and (folder / "metadata.yaml").is_file())


def _visible(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))


def main_file(path: Path) -> Path:
    """The file that stands for a recording, given any of its files."""
    if path.name == "metadata.yaml":
        return path.parent
    if _reader(path):
        return path
    headers = (path.with_name(f"{path.name}.hea"), path.with_suffix(".hea"))
    return next((header for header in headers if header.is_file()), path)


def _read(path: Path, options: RunOptions, progress: Progress) -> Source:
    if path.suffix.lower() == ".bag" and path.is_file():
        raise UserError(f"{path}: this is a ROS 1 bag; convert it with rosbags-convert")
    if not (reader := _reader(path)):
        raise UserError(f"{path}: a run is {KINDS}, and this file's name ends otherwise")
    source = Source(path)
    try:
        if not path.is_dir() and not path.is_file():
            raise UserError("not a regular file")
        read: Reader = pkgutil.resolve_name(
            _NMEA if reader == _TABLE and _is_nmea(path) else reader
        )
        with np.errstate(all="ignore"):  # wild numbers become NaN, which the readers deal with
            read(source, options, progress)
        if not source.streams:
            raise NoSignalError("holds no samples")
    except UserError as error:
        raise type(error)(f"{path}: {error}") from None
    except OSError as error:
        raise UserError(f"{error.filename or path}: {error.strerror or error}") from None
    return source


def _is_nmea(path: Path) -> bool:
    with path.open("rb") as file:
        return len(re.findall(rb"\$[A-Z]{2}(?:RMC|GGA|GSA|GSV|VTG),", file.read(4096))) > 1


def _recordings(folder: Path) -> list[Path]:
    """The folder's own files, and the bags in it. Other subfolders aren't part of the run."""
    files = [path for path in _visible(folder) if not path.is_dir() and _reader(path)]
    bag_files = [path for path in files if _reader(path) == _BAG]
    bags = [path for path in _visible(folder) if path.is_dir() and _is_bag(path)]
    found = [folder] * bool(bag_files) + bags + [path for path in files if path not in bag_files]
    if not found:
        inside = any(path.is_dir() for path in _visible(folder))
        hint = f"; for the runs in its folders, give {folder}/*" * inside
        raise UserError(f"{folder}: holds no recording, which is {KINDS}{hint}")
    if len(found) > MAX_FILES:
        raise UserError(
            f"{folder}: holds {len(found)} recordings, and one run may have {MAX_FILES}; for a run"
            f" each, give {folder}/*{found[-1].suffix}"
        )
    return found


def _read_folder(
    folder: Path, options: RunOptions, progress: Progress
) -> tuple[list[Source], list[str]]:
    paths = _recordings(folder)
    sources: list[Source] = []
    bags: list[Source] = []
    left_out: list[str] = []
    for number, path in enumerate(paths):

        def report(share: float, done: int = number) -> None:
            progress((done + share) / len(paths))

        try:
            (bags if path.is_dir() else sources).append(_read(path, options, report))
        except UserError as error:
            if not isinstance(error, NoSignalError) and not _may_be_notes(path):
                raise
            left_out.append(str(error).removeprefix(f"{folder}{os.sep}"))
        _refuse_overlap(folder, sources)
    sources[:0] = laps.join_laps(bags)
    _refuse_overlap(folder, sources)
    if len(untimed := [source for source in sources if source.timed_by_rate]) > 1:
        for source in untimed:
            source.warn(f"has no times: at --rate it lasts {source.end_s - source.start_s:.0f} s")
    if not sources:
        raise UserError(f"{folder}{os.sep}{left_out[0]}")
    unread = [path for path in _visible(folder) if path.suffix.lower() in UNREAD_ENDINGS]
    left_out += [f"{path.name}: that kind of file isn't read" for path in unread]
    return _without_spare_beats(sources, left_out), [f"left out {text}" for text in left_out]


def _refuse_overlap(folder: Path, sources: list[Source]) -> None:
    if overlap := find_overlap(sources):
        one, other, name = overlap
        raise UserError(
            f"{folder}: {one.path.name} and {other.path.name} both hold {name} for the same"
            f" time, so they aren't one run; for a run each, give {folder}/*{other.path.suffix}"
        )


def _may_be_notes(path: Path) -> bool:
    return path.suffix.lower() in (".txt", ".log") and path.stat().st_size < MAX_NOTES_BYTES


def _without_spare_beats(sources: list[Source], left_out: list[str]) -> list[Source]:
    """Beat times beside a waveform are labels, or another device's: our own beats are wanted."""
    if any(source.streams.keys() & {topics.ECG_RAW, topics.ECG_SEAT_RAW} for source in sources):
        for source in sources:
            if source.streams.pop(topics.BEAT_TIMES, None):
                left_out.append(f"{source.path.name}: beat times aren't used where there is an ECG")
    return [source for source in sources if source.streams]


def _unused_options(sources: list[Source], options: RunOptions) -> list[str]:
    """One command may cover runs with different files, so these are only warnings."""
    names = {name for s in sources for name in (s.path.stem, s.path.name, str(s.path))}
    signals = {signal for source in sources for signal in source.origins}
    return [
        *(
            f"--offset names {name}, which this run lacks"
            for name in options.offsets_s.keys() - names
        ),
        *(
            f"--column {signal}={column} matches nothing in this run"
            for signal, column in options.columns.items()
            if signal not in signals and column != "none"
        ),
    ]
