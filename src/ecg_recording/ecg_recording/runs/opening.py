"""Opening a run: reading each of its files with the reader that its content calls for."""

import os
import pkgutil
import re
import shlex
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ecg_common.errors import UserError
from ecg_recording.runs import folders, formats, laps
from ecg_recording.runs.account import check_coverage
from ecg_recording.runs.archives import MAX_DEPTH, UnpackBudget
from ecg_recording.runs.assembly import add_table
from ecg_recording.runs.clocks import align, place_notes
from ecg_recording.runs.columns import InputFile, NoSignalError, Progress, Table
from ecg_recording.runs.folders import RunFiles
from ecg_recording.runs.imu_files import join_imu_files
from ecg_recording.runs.options import NONE, TIME_UNITS, RunOptions
from ecg_recording.runs.run import Run
from ecg_recording.runs.source import LeftOut, Source
from ecg_recording.runs.units import DAY_S

_FILE_OPTION = re.compile(
    rf"--column (?=\w+=)|--time-unit (?=(?:{'|'.join(TIME_UNITS)})\b(?![.:]))"
)
LONGEST_DRIVE_S = 48 * 3600.0  # judged: a file that lasts longer has a wrong time in it


def open_run(
    path: Path | str, options: RunOptions | None = None, progress: Progress = lambda share: None
) -> Run:
    """Read and check a whole run. What is wrong with it is a `UserError` or a warning."""
    path, options = main_file(Path(path)), options or RunOptions()
    if not path.exists():
        raise UserError(f"{path}: no such file or folder")
    return _run_of(path, _read_run(path, options, progress, None), options)


def open_drives(paths: Iterable[Path], options: RunOptions | None = None) -> dict[Path, Run]:
    """A run for each path, but one for all the bags of a drive, under its first lap's path.

    A folder of the laps of several drives gives a run for each.
    """
    options = options or RunOptions()
    runs: dict[Path, Run] = {}
    bags: list[Path] = []
    for path in {main_file(path).resolve(): main_file(path) for path in paths}.values():
        if path.exists() and _is_one_bag(path):
            bags.append(path)
            continue
        try:
            runs[path] = open_run(path, options)
        except laps.SeveralDrivesError:
            if not path.is_dir() or not all(map(_is_one_bag, folders.recordings(path))):
                raise
            bags += folders.recordings(path)
    sources = [_read_file(bag, formats.BAG, options, lambda share: None) for bag in bags]
    for drive in laps.drives(sources):
        runs[drive[0].path] = _run_of(drive[0].path, RunFiles([laps.joined(drive)]), options)
    return runs


def run_name(path: Path) -> str:
    """A folder's name, or a file's without its endings."""
    path = Path(os.path.normpath(path.absolute()))
    unpacked = re.sub(r"(?i)\.(?:zstd|gz)$|(?<=\.\w{3})\.zip$", "", path.name)
    name = path.name if path.is_dir() else Path(unpacked).stem
    return name if name.strip(".") else "run"


def main_file(path: Path) -> Path:
    """The file that stands for a recording, given any of its files."""
    if path.name == "metadata.yaml":
        return path.parent
    if path.is_dir() or path.suffix.lower() in (*formats.BY_ENDING, ".zip", ".gz", ".gpx", ".vbo"):
        return path
    headers = (path.with_name(f"{path.name}.hea"), path.with_suffix(".hea"))
    return next((header for header in headers if header.is_file()), path)


def _is_one_bag(path: Path) -> bool:
    return folders.is_bag(path) if path.is_dir() else folders.is_bag_file(path)


def _run_of(path: Path, files: RunFiles, options: RunOptions) -> Run:
    sources = [source for source in files.sources if source.streams]
    with _about(path):
        place_notes(sources, options.offsets_s)
        clock = align(sources, options.offsets_s)
        join_imu_files(sources)
        run = Run(run_name(path), files.sources, clock, files.left_out)
        check_coverage(run, options)
    run.warnings += _unused_options(files.sources, options)
    return run


def _read_run(
    path: Path, options: RunOptions, progress: Progress, budget: UnpackBudget | None
) -> RunFiles:
    """`budget` is that of the archive that the path was unpacked from, if any."""
    with _about(path):
        is_bag = path.is_dir() and folders.is_bag(path)
    if path.is_dir() and not is_bag:
        return _read_folder(path, options, progress, budget)
    files = _read_recording(path, options, progress, budget)
    if is_bag:
        files.left_out += folders.passed_over(path, ())
    return files


def _read_folder(
    folder: Path, options: RunOptions, progress: Progress, budget: UnpackBudget | None
) -> RunFiles:
    paths = folders.recordings(folder)
    shared = options.for_folder() if len(paths) > 1 else options
    files = RunFiles()
    bags: list[Source] = []
    for number, path in enumerate(paths):

        def report(share: float, done: int = number) -> None:
            progress((done + share) / len(paths))

        try:
            found = _read_recording(path, shared, report, budget)
        except UserError as error:
            text = _for_one_file(str(error), path)
            if not isinstance(error, NoSignalError) and not folders.is_spare(path):
                raise type(error)(text) from None
            reason = text.removeprefix(str(path)).lstrip(f": {os.sep}")
            files.left_out.append(LeftOut(path.name, reason, True, folders.may_hold_heart(path)))
            continue
        for source in found.sources:
            for texts in (source.warnings, *(part.reasons for part in source.parts)):
                texts[:] = [_for_one_file(text, source.path) for text in texts]
        (bags if path.is_dir() else files.sources).extend(found.sources)
        files.left_out += [e._replace(name=f"{path.name}{os.sep}{e.name}") for e in found.left_out]
        folders.refuse_several_runs(folder, files.sources)
    files.sources[:0] = laps.join_laps(bags)
    if not files.sources:
        reasons = "; ".join(f"{each.name}: {each.reason}" for each in files.left_out[:5])
        raise NoSignalError(f"{folder}{os.sep}{reasons}")
    files.left_out += folders.passed_over(folder, paths)
    folders.settle(folder, files, options)
    return files


def _for_one_file(advice: str, path: Path) -> str:
    """With the file's name in each option, which would otherwise apply to the whole folder."""
    return _FILE_OPTION.sub(lambda option: f"{option[0]}{shlex.quote(path.name)}:", advice)


def _read_recording(
    path: Path, options: RunOptions, progress: Progress, budget: UnpackBudget | None
) -> RunFiles:
    with _about(path):
        kind = formats.BAG if path.is_dir() else formats.identify(path)
        if not kind and not formats.is_text(path):
            raise UserError(f"is in no format that we know; a run is {folders.KINDS}")
        kind = kind or formats.TABLE
        if kind.advice:
            raise NoSignalError(f"is {kind.name}, which isn't read: {kind.advice}")
    if kind.unpacker:
        return _read_packed(path, kind, options, progress, budget or UnpackBudget(path))
    return RunFiles([_read_file(path, kind, options, progress)])


def _read_file(
    path: Path, kind: formats.FileFormat, options: RunOptions, progress: Progress
) -> Source:
    source, options = Source(path, kind.name), options.for_file(path)
    # Wild numbers become NaN, which the readers deal with.
    with _about(path), np.errstate(all="ignore"):
        if kind.filler:
            _function(kind.filler)(source, options, progress)
        else:
            found = _function(kind.reader)(InputFile(path, options, source.warn, progress))
            for table in [found] if isinstance(found, Table) else found:
                add_table(source, table, options)
        if not source.streams:
            raise NoSignalError("; ".join(["holds no samples", *source.warnings[-1:]]))
    if kind is not formats.BAG and source.end_s - source.start_s > LONGEST_DRIVE_S:
        days = (source.end_s - source.start_s) / DAY_S
        source.warn(f"lasts {days:.1f} days, so its times or its rate may be wrong")
    return source


def _function(name: str) -> Any:
    return pkgutil.resolve_name(f"{__package__}.{name}")


def _read_packed(
    path: Path,
    kind: formats.FileFormat,
    options: RunOptions,
    progress: Progress,
    budget: UnpackBudget,
) -> RunFiles:
    with tempfile.TemporaryDirectory() as name:
        inner = Path(name)
        with _about(path):
            if budget.depth >= MAX_DEPTH:
                raise UserError(f"holds archives over {MAX_DEPTH} deep, which is the limit")
            warnings = _function(kind.unpacker)(path, inner, budget)
        while inner.is_dir() and len(entries := folders.visible(inner)) == 1:
            inner = entries[0]
        budget.depth += 1
        try:
            files = _read_run(inner, options.for_file(path), progress, budget)
        except UserError as error:
            apart = "save each sheet as" if kind is formats.WORKBOOK else "unpack it and give"
            text = str(error).replace(f"give {inner}/*", f"{apart} *")
            raise type(error)(text.replace(str(inner), str(path))) from None
        finally:
            budget.depth -= 1
    for source in files.sources:
        source.path = path / source.path.relative_to(inner)
        source.laps = [lap._replace(path=path / lap.path.relative_to(inner)) for lap in source.laps]
        source.format_name += f" ({kind.name})"
        source.warnings[:0] = warnings
    return files


@contextmanager
def _about(path: Path) -> Iterator[None]:
    """Puts the file's name before what is wrong with it."""
    try:
        yield
    except UserError as error:
        raise type(error)(f"{path}: {error}") from None
    except OSError as error:
        raise UserError(f"{error.filename or path}: {error.strerror or error}") from None


def _unused_options(sources: list[Source], options: RunOptions) -> list[str]:
    """One command may cover runs with different files, so these are only warnings."""
    names = {name for source in sources for name in source.names}
    used = {signal for source in sources for signal in source.origins}
    for source in sources:
        used |= {f"{name}:{signal}" for name in source.names for signal in source.origins}
    unused = [
        f"{option} names {name}, which this run lacks"
        for option, given in (("--offset", options.offsets_s), ("--time-unit", options.time_units))
        for name in given.keys() - names
    ]
    for signal, column in options.columns.items():
        if signal not in used and column != NONE:
            unused.append(f"--column {signal}={column} matches nothing in this run")
    for signal, named in options.sensor_fields().items():
        for source in sources:
            if source.origins.get(signal, named.path).casefold() != named.path.casefold():
                unused.append(
                    f"{source.path.name}: has no column {named.path}, so the setting that names it"
                    f" doesn't apply to {source.origins[signal]}"
                )
    return unused
