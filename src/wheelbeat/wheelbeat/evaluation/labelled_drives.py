"""Finding the drives that a command line names, with their labels and their drivers."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

from drowsiness_monitor.monitor.settings import is_driver_id
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_recording.runs import Run, RunOptions, open_drives, open_run, run_name
from ecg_recording.runs.folders import LABELS_NAME, is_comment
from wheelbeat.analysis.labels import RunLabels, StudyLabels
from wheelbeat.evaluation.label_files import labels_beside, read_labels
from wheelbeat.evaluation.public_sets import PublicDrive, public_drives
from wheelbeat.evaluation.sessions import LabelledSpan

# A run, and its labels on the clock of its result tables; None to go by its KSS ratings.
Opened = tuple[Run, list[LabelledSpan] | None]


@dataclass(frozen=True)
class LabelledDrive:
    """A drive to be scored, which is opened only when its turn comes."""

    path: Path
    name: str
    aliases: tuple[str, ...]  # what an option may call it
    open: Callable[[], Opened]  # a `UserError` from this leaves out only this drive
    driver: str = ""  # empty to go by the run's own ids
    row: RunLabels = field(default_factory=RunLabels)  # what the run table says of it


def find_drives(
    paths: Sequence[Path],
    options: RunOptions,
    drivers: Sequence[str],
    labels: Sequence[str],
    run_table: Path | None = None,
) -> list[LabelledDrive]:
    """Find the drives among `paths`, and give each its driver and its labels.

    `drivers`, `labels` and `run_table` are the values of --driver, --labels and --run-table. The
    user's own files are read at once, so that a fault shows before the slow work. A public set
    is too large for that.
    """
    public: dict[Path, PublicDrive] = {}
    own = []
    table = StudyLabels(run_table)
    files = [Path(assignment.rpartition("=")[2]).expanduser() for assignment in labels]
    # A wildcard may take these in.
    no_runs = {file.resolve() for file in (*files, run_table) if file}
    for path in paths:
        found = public_drives(path)
        public |= {drive.signals.resolve(): drive for drive in found}
        if not found and not is_comment(path) and path.resolve() not in no_runs:
            own.append(path)
    runs = open_drives(own, options)
    if not (runs or public):
        raise UserError(f"{paths[0]}: is no run, but says something of one: name the run")
    in_folder = Counter(path.parent for path in runs)
    drives = [_own(path, run, in_folder[path.parent] == 1) for path, run in runs.items()]
    drives += [_public(drive, options) for drive in public.values()]
    repeated = Counter(drive.name for drive in drives)
    drives = [replace(d, name=str(d.path)) if repeated[d.name] > 1 else d for d in drives]
    drives = [replace(d, row=table.of(d.name, d.path)) for d in drives]
    drives = [replace(d, driver=d.row.driver or d.driver) for d in drives]

    for index, driver in _assigned("--driver", "NAME", drivers, drives).items():
        if not is_driver_id(driver):
            raise UserError(f"--driver takes RUN=NAME, and {driver[:80]!r} can't be a name")
        drives[index] = replace(drives[index], driver=driver)
    for index, file in _assigned("--labels", "FILE", labels, drives).items():
        path = drives[index].path
        opener = partial(_with_labels, runs.get(path), path, options, Path(file).expanduser())
        drives[index] = replace(drives[index], open=opener)
    return drives


def _own(path: Path, run: Run, is_alone: bool) -> LabelledDrive:
    """Laps that are named one by one stand for their folder, if no other run lies in it."""
    is_whole_folder = is_alone and len(run.laps) > 1 and path == run.laps[0].path
    file = labels_beside(path)
    if is_whole_folder:
        run.name = run_name(path.parent)
        file = labels_beside(path.parent) or file
    spans = read_labels(file, run) if file else None
    laps = (name for lap in run.laps for name in (run_name(lap.path), str(lap.path)))

    def opened() -> Opened:
        if spans is None and topics.KSS not in run.topics:
            raise UserError(f"{path}: has no KSS ratings (a kss column or topic) or {LABELS_NAME}")
        return run, spans

    return LabelledDrive(path, run.name, (run.name, str(path), *laps), opened)


def _public(drive: PublicDrive, options: RunOptions) -> LabelledDrive:
    def opened() -> Opened:
        run = open_run(drive.signals, options)
        return run, drive.read_labels(drive.signals, run.end_s - run.start_s)

    name = run_name(drive.signals)
    return LabelledDrive(drive.signals, name, (name, str(drive.signals)), opened, drive.driver)


def _with_labels(run: Run | None, path: Path, options: RunOptions, file: Path) -> Opened:
    run = run or open_run(path, options)
    return run, read_labels(file, run)


def _assigned(
    option: str, kind: str, assignments: Sequence[str], drives: Sequence[LabelledDrive]
) -> dict[int, str]:
    """Each RUN=VALUE's value, by the index of every drive that it names."""
    values = {}
    for assignment in assignments:
        pattern, _, value = assignment.rpartition("=")
        if not (pattern and value):
            raise UserError(f"{option} takes RUN={kind}, not {assignment!r}")
        matches = [
            index
            for index, drive in enumerate(drives)
            if any(name == pattern or fnmatchcase(name, pattern) for name in drive.aliases)
        ]
        if not matches:
            raise UserError(f"{option} {assignment}: no run is named {pattern}")
        values.update(dict.fromkeys(matches, value))
    return values
