"""`wheelbeat analyze`: recorded runs through the same stages as in the car."""

import argparse
import gc
import os
import shutil
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecg_common.errors import UserError
from ecg_common.process import BAD_INPUT
from ecg_recording.runs.options import add_run_options, run_options
from wheelbeat.configuration import add_setting_options, from_options
from wheelbeat.exports import EXPORT_NAMES, FIGURES

if TYPE_CHECKING:  # the stages are slow to import, and --help needs none
    from wheelbeat.analysis.job import Job, Outcome

MAX_JOBS = 256
NONE = "none"  # in place of a file or an export: drop the one that the folder remembers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "runs",
        nargs="+",
        type=Path,
        metavar="RUN",
        help="a rosbag2, WFDB header, EDF file, table or NMEA log, or a folder of a drive's files",
    )
    parser.add_argument(
        "--out", required=True, type=Path, metavar="DIR", help="gets a folder for each run"
    )
    parser.add_argument("--no-report", action="store_true", help="write no HTML")
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="runs to work on at once (default: one a core)"
    )
    parser.add_argument(
        "--export",
        action="append",
        default=[],
        choices=(*EXPORT_NAMES, "all", NONE),
        help="also write the run in this form; may be repeated",
    )
    parser.add_argument(
        "--run-table",
        metavar="FILE",
        help="a CSV file of run, driver, condition, slept, start_time, time_zone and any columns "
        "of your own, or `none`",
    )
    parser.add_argument(
        "--span-table",
        metavar="FILE",
        help="a CSV file of run, label, start_s and end_s, whose rows become segments, or `none`",
    )
    parser.add_argument(
        "--review",
        metavar="FILE",
        help="a single run's review, or `none` (default: NAME.review.txt beside each run)",
    )
    parser.add_argument(
        "--forget",
        action="store_true",
        help="reuse nothing from a run's last analysis; otherwise it keeps its review, spans, row "
        "of the run table, exports and options for reading, and `none` drops one of them",
    )
    add_setting_options(parser)
    add_run_options(parser)


def main(arguments: argparse.Namespace) -> int:
    """Analyse each run, and then write the study's files. Returns the exit status."""
    gc.set_threshold(100_000)  # records are many and form no cycles
    from wheelbeat.analysis.job import Failure, needing_room
    from wheelbeat.analysis.study import write_study

    workers = _cores() if arguments.jobs is None else arguments.jobs
    if not 1 <= workers <= MAX_JOBS:
        raise UserError(f"--jobs must be from 1 to {MAX_JOBS}, not {workers}")
    jobs = _jobs(arguments)
    gc.freeze()  # collections, and the one at exit, needn't walk the libraries
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up as after Ctrl-C
    failures = []
    with closing(_Display(len(jobs))) as display:
        for number, outcome in _outcomes(jobs, workers, display):
            display.progress(number, 1.0)
            if isinstance(outcome, Failure):
                failures.append(outcome)
                cause = outcome.cause if outcome.ours else " ".join(outcome.cause.splitlines())
                display.say(f"wheelbeat: {cause}", sys.stderr)
                continue
            summary, notes = outcome
            for warning in summary["warnings"]:
                display.say(f"{summary['name']}: warning: {warning}", sys.stderr)
            for note in notes:
                display.say(note, sys.stdout)
            result = jobs[number].folder / ("" if arguments.no_report else "report.html")
            display.say(f"{summary['name']}: {_headline(summary)}: {result}", sys.stdout)
        if len(failures) < len(jobs):
            with needing_room(arguments.out, "the results"):
                figures = FIGURES in jobs[0].outputs.exports
                for line in write_study(
                    arguments.out, page=jobs[0].outputs.report, figures=figures
                ):
                    display.say(line, sys.stdout)
    if any(failure.ours for failure in failures):
        return 1
    return BAD_INPUT if failures else 0


def _outcomes(
    jobs: Sequence["Job"], workers: int, display: "_Display"
) -> Iterator[tuple[int, "Outcome"]]:
    from wheelbeat.analysis.job import attempt

    if min(workers, len(jobs)) > 1:
        from wheelbeat.analysis.workers import in_workers

        yield from in_workers(jobs, workers, display.progress)
    else:
        for number, job in enumerate(jobs):
            yield number, attempt(job, partial(display.progress, number))


def _cores() -> int:
    usable = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    return min(usable or 1, MAX_JOBS)


def _jobs(arguments: argparse.Namespace) -> Sequence["Job"]:
    from wheelbeat.analysis.job import Job
    from wheelbeat.analysis.labels import StudyLabels
    from wheelbeat.analysis.pipeline import Pipeline
    from wheelbeat.analysis.placing import place_runs
    from wheelbeat.analysis.results import Outputs
    from wheelbeat.analysis.study import check_study_folder

    configuration, options = from_options(arguments), run_options(arguments)
    Pipeline(configuration)  # a bad setting or model is said once, and before any reading
    check_study_folder(arguments.out)
    run_table, span_table = _file(arguments.run_table), _file(arguments.span_table)
    tables = StudyLabels(run_table, span_table)
    paths = _run_paths(arguments.runs, [table for table in (run_table, span_table) if table])
    review = _review(arguments.review, len(paths))
    exports = tuple(name for name in EXPORT_NAMES if {name, "all"} & set(arguments.export))
    names = place_runs(paths, arguments.out, lambda note: print(_printable(note)))
    jobs = [
        Job(
            path,
            arguments.out / name,
            configuration,
            options,
            Outputs(not arguments.no_report, exports),
            labels=tables.of(name, path),
            review=review,
            forget=_to_forget(arguments),
        )
        for path, name in zip(paths, names, strict=True)
    ]
    for job in jobs:
        if run_table and not job.labels.has_row:
            _warn(f"{job.folder.name}: warning: {run_table} says nothing of this run")
    # One run of a study is often analysed again, so the tables may well name others.
    if (unmatched := tables.unmatched()) and len(jobs) > 1:
        _warn(f"warning: the tables name runs that weren't given: {', '.join(unmatched[:10])}")
    return jobs


def _file(option: str | None) -> Path | None:
    return None if option is None or option == NONE else Path(option)


def _to_forget(arguments: argparse.Namespace) -> frozenset[str]:
    from wheelbeat.analysis import reuse

    said_none = {
        reuse.ROW: arguments.run_table == NONE,
        reuse.SPANS: arguments.span_table == NONE,
        reuse.EXPORTS: NONE in arguments.export,
    }
    return frozenset(kind for kind in reuse.KINDS if arguments.forget or said_none.get(kind))


def _warn(line: str) -> None:
    print(_printable(line), file=sys.stderr)


def _run_paths(given: Sequence[Path], tables: Sequence[Path]) -> list[Path]:
    """A wildcard may name a WFDB record by each of its files, and take in reviews and tables."""
    from ecg_recording.runs.folders import is_comment
    from ecg_recording.runs.opening import main_file

    no_runs = [table.resolve() for table in tables]
    runs = [path for path in given if not is_comment(path) and path.resolve() not in no_runs]
    if not runs:
        raise UserError(f"{given[0]}: is no run, but says something of one: name the run")
    return list({main_file(path).resolve(): main_file(path) for path in runs}.values())


def _review(option: str | None, runs: int) -> Path | bool:
    if option in (None, NONE):
        return option is None
    if runs > 1:
        raise UserError("--review FILE is for one run; for several, put each review beside its run")
    return Path(str(option))


def _printable(line: str) -> str:
    """Names come from files, which mustn't be able to steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in line)


def _headline(summary: dict[str, Any]) -> str:
    heart, alerts = summary["heart"], sum(summary["alerts"].values())
    seconds = summary["duration_s"]
    parts = [f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"]
    if heart["usable_share"] is not None:
        parts += [f"{heart['beats']} beats", f"{100 * heart['usable_share']:.0f} % usable"]
    if breaths := summary["breathing"]["breaths"]:
        estimated = summary["breathing"]["seconds_estimated_from_ecg"]
        mostly_estimated = estimated > summary["breathing"]["seconds_measured"]
        parts.append(
            f"{breaths} breaths" + (" estimated from the heart" if mostly_estimated else "")
        )
    return ", ".join([*parts, f"{alerts} alert{'' if alerts == 1 else 's'}"])


class _Display:
    """Lines of text, above a progress bar if there is a terminal to show it."""

    def __init__(self, runs: int) -> None:
        self._shares = [0.0] * runs
        self._bar = None
        if sys.stderr.isatty():
            from tqdm import tqdm

            tqdm.monitor_interval = 0  # no thread, as workers are forked
            layout = "{percentage:3.0f} % |{bar}| {elapsed}, {remaining} left"
            columns, rows = shutil.get_terminal_size()  # tqdm hides in a terminal with no size
            size = {"ncols": (columns or 80) - 1, "nrows": rows or 24}
            self._bar = tqdm(total=runs * 1000, bar_format=layout, leave=False, **size)

    def progress(self, number: int, share: float) -> None:
        self._shares[number] = max(self._shares[number], share)
        if self._bar is not None:
            self._bar.update(int(1000 * sum(self._shares)) - self._bar.n)

    def say(self, line: str, file: Any) -> None:
        line = _printable(line)
        if self._bar is None:
            print(line, file=file, flush=True)
        else:
            self._bar.write(line, file=file)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
