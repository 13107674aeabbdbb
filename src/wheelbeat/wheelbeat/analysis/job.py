"""One run, from its files to its folder of results."""

import errno
import json
import os
import tempfile
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.topics import Item
from ecg_processing.heart.settings import HeartSettings
from ecg_recording.runs import Run, RunOptions, open_run
from ecg_recording.runs.arrays import run_from_arrays
from ecg_recording.runs.source import Progress
from wheelbeat.analysis.coverage import Coverage
from wheelbeat.analysis.csv_file import write_csv
from wheelbeat.analysis.labels import RunLabels
from wheelbeat.analysis.output import REPORT, SUMMARY, source_of, staged
from wheelbeat.analysis.pipeline import Pipeline, reading_options, sensor_names
from wheelbeat.analysis.review_file import Review, misplaced_reviews, read_review, review_path
from wheelbeat.analysis.reviewer import Reviewer
from wheelbeat.analysis.segments import Segments
from wheelbeat.analysis.summary import Summary, plain
from wheelbeat.analysis.tables import COLUMNS, ResultTables
from wheelbeat.configuration import Configuration
from wheelbeat.exports import EXPORTS, FIGURES

if TYPE_CHECKING:
    from wheelbeat.report import Report

READING_SHARE = 0.25  # of the work, for the progress bar
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# The report grades the electrode and the detector, which no review may flatter.
GRADED_AS_RECORDED = (topics.BEATS, topics.SIGNAL_QUALITY)


@dataclass(frozen=True)
class Job:
    path: Path
    folder: Path  # for the results; its name is the run's
    configuration: Configuration = field(default_factory=Configuration)
    options: RunOptions = field(default_factory=RunOptions)
    report: bool = True
    exports: tuple[str, ...] = ()
    arrays: Mapping[str, Any] | None = None  # the run itself, if `path` is only its name
    labels: RunLabels = field(default_factory=RunLabels)
    review: Path | bool = True  # a file, or whether to apply the one beside the run


class Failure(NamedTuple):
    cause: str
    ours: bool = False  # a fault of the program, not of the input


Outcome = dict[str, Any] | Failure


def attempt(job: Job, progress: Progress) -> Outcome:
    """Nothing that one run does may stop the rest."""
    try:
        return analyze(job, progress)
    except UserError as error:
        return Failure(str(error))
    except OSError as error:
        return Failure(f"{error.filename or job.path}: {error.strerror or error}")
    except ModuleNotFoundError as error:
        return Failure(f"{job.path}: this needs the Python package {error.name}")
    except Exception:
        return Failure(f"{job.path}: a fault in Wheelbeat\n{traceback.format_exc()}", ours=True)


def analyze(job: Job, progress: Progress = lambda share: None) -> dict[str, Any]:
    """Write the run's results, and return its summary."""
    review = _review_of(job)
    with needing_room(job.folder, "the results"), staged(job.folder, job.path) as folder:
        with needing_room(Path(tempfile.gettempdir()), "temporary files, which TMPDIR can move"):
            run = _open(job, lambda share: progress(READING_SHARE * share))
        run.name = job.folder.name
        analysis = _Analysis(job, run, review)
        analysis.stream(folder, lambda share: progress(READING_SHARE + (1 - READING_SHARE) * share))
        summary = analysis.conclude(folder)
        (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    return summary


@contextmanager
def needing_room(place: Path, content: str) -> Iterator[None]:
    """Blame a full disk on where we write, even if a reader has blamed it on its file."""
    try:
        yield
    except (OSError, UserError) as error:
        cause = error if isinstance(error, OSError) else error.__context__
        if isinstance(error, _NoRoomError) or getattr(cause, "errno", 0) not in NO_ROOM:
            raise
        reason = os.strerror(getattr(cause, "errno", 0))
        raise _NoRoomError(f"{place}: no room for {content}: {reason}") from None


class _NoRoomError(UserError):
    pass


def _open(job: Job, progress: Progress) -> Run:
    if job.arrays is None:
        return open_run(job.path, reading_options(job.options, job.configuration), progress)
    return run_from_arrays(job.arrays, job.options, job.path)


def _review_of(job: Job) -> Review | None:
    if isinstance(job.review, Path):
        return read_review(job.review)
    beside = review_path(job.path)
    return read_review(beside) if job.review and job.arrays is None and beside.exists() else None


class _Analysis:
    """The stages, and everything that listens to them."""

    def __init__(self, job: Job, run: Run, review: Review | None) -> None:
        self._job, self._run, self._review = job, run, review
        self._pipeline = Pipeline(job.configuration, run.run_info, sensor_names(run))
        heart = self._pipeline.configuration.settings(HeartSettings)
        self._reviewer = Reviewer(review, run, heart) if review else None
        self._coverage = Coverage(run)
        self._summary = Summary(run)
        self._segments = Segments(run, job.labels, heart.hrv_min_coverage)
        self._report: Report | None = None
        if job.report or FIGURES in job.exports:
            from wheelbeat import report  # slow to import

            self._report = report.Report(run, self._pipeline.configuration, self._segments)

    def stream(self, folder: Path, progress: Progress) -> None:
        run, pipeline = self._run, self._pipeline
        with ExitStack() as files:
            tables = ResultTables(run, folder, files)
            names = [name for name in self._job.exports if name != FIGURES]
            exports = [EXPORTS[name].start(run, pipeline, folder, files) for name in names]
            listeners = (tables.add, self._segments.add, *(export.add for export in exports))
            for inputs, results in pipeline.run(run.slices()):
                self._coverage.add(inputs)
                reviewed = self._reviewer.apply(inputs, results) if self._reviewer else results
                items = inputs + reviewed
                self._summary.add(reviewed)
                for add in listeners:
                    add(items)
                if self._report:
                    self._report.add(inputs + _for_report(results, reviewed))
                progress(run.share_done(inputs) if inputs else 1.0)
            if self._reviewer:
                last = self._reviewer.finish()
                self._summary.add(last)
                for add in listeners:
                    add(last)
            tables.finish()

    def conclude(self, folder: Path) -> dict[str, Any]:
        """Write what needs the whole run, and return the summary."""
        job, run, segments = self._job, self._run, self._segments
        write_csv(folder / "segments.csv", COLUMNS["segments"], segments.rows)
        run.warnings += self._pipeline.warnings() + self._coverage.warnings() + segments.warnings()
        run.warnings += self._reviewer.warnings() if self._reviewer else []
        if job.review is True and job.arrays is None:
            run.warnings += [
                f"{path.name} isn't applied: this run's review is {review_path(job.path)}"
                for path in misplaced_reviews(job.path)
            ]
        settings = self._pipeline.settings
        settings["monitor"] = segments.as_driven(settings["monitor"])
        document = {
            **self._summary.document(self._pipeline),
            "source": source_of(job.path) if job.arrays is None else "",
            "drivers": [name for name in segments.drivers if name],
            "table_driver": job.labels.driver,
            "condition": job.labels.condition,
            "laps": [str(lap.path) for lap in run.laps],
            "review": self._reviewer.document() if self._reviewer else None,
            "whole_run": segments.rows[0],
        }
        if self._report:
            document["figures"] = self._report.figures()
            if job.report:
                self._report.write(folder / REPORT, self._review, review_path(job.path).name)
            if FIGURES in job.exports:
                from wheelbeat.exports.figures import export_run  # slow to import

                export_run(self._report, folder / FIGURES)
        return dict(plain(document))


def _for_report(results: Sequence[Item], reviewed: list[Item]) -> list[Item]:
    if results is reviewed:
        return reviewed
    graded = [item for item in results if item[0] in GRADED_AS_RECORDED]
    return graded + [item for item in reviewed if item[0] not in GRADED_AS_RECORDED]
