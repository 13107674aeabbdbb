"""One run, from its files to its folder of results."""

import errno
import os
import tempfile
import traceback
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ecg_common.errors import UserError
from ecg_recording.runs import Run, RunOptions, open_run
from ecg_recording.runs.arrays import run_from_arrays
from ecg_recording.runs.source import Progress
from wheelbeat.analysis.labels import RunLabels
from wheelbeat.analysis.output import source_of, staged, write_results
from wheelbeat.analysis.pipeline import Pipeline, reading_options, sensor_names
from wheelbeat.analysis.results import Outputs, Results
from wheelbeat.analysis.review_file import Review, misplaced_reviews, read_review, review_path
from wheelbeat.configuration import Configuration
from wheelbeat.exports import BAG_EXPORTS, exporter

READING_SHARE = 0.25  # of the work, for the progress bar
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Job:
    """A run, and how to analyse it."""

    path: Path
    folder: Path  # for the results; its name is the run's
    configuration: Configuration = field(default_factory=Configuration)
    options: RunOptions = field(default_factory=RunOptions)
    outputs: Outputs = field(default_factory=Outputs)
    arrays: Mapping[str, Any] | None = None  # the run itself, if `path` is only its name
    labels: RunLabels = field(default_factory=RunLabels)
    review: Path | bool = True  # a file, or whether to apply the one beside the run


class Failure(NamedTuple):
    """Why a run has no results."""

    cause: str
    ours: bool = False  # a fault of the program, not of the input


Outcome = dict[str, Any] | Failure  # the run's summary, if all went well


def attempt(job: Job, progress: Progress) -> Outcome:
    """Analyse the run and write its results. No fault is raised, so that the other runs go on."""
    try:
        with needing_room(job.folder, "the results"), staged(job.folder, job.path) as staging:
            return write_results(analyze(job, staging, progress), staging)
    except UserError as error:
        return Failure(str(error))
    except OSError as error:
        return Failure(f"{error.filename or job.path}: {error.strerror or error}")
    except ModuleNotFoundError as error:
        return Failure(f"{job.path}: this needs the Python package {error.name}")
    except Exception:
        return Failure(f"{job.path}: a fault in Wheelbeat\n{traceback.format_exc()}", ours=True)


def analyze(job: Job, bags_folder: Path | None, progress: Progress = lambda share: None) -> Results:
    """Read the run and put it through the stages. Any exported bag is written to `bags_folder`."""
    review = _review_of(job)
    with needing_room(Path(tempfile.gettempdir()), "temporary files, which TMPDIR can move"):
        run = _open(job, lambda share: progress(READING_SHARE * share))
    run.name = job.folder.name
    pipeline = Pipeline(job.configuration, run.run_info, sensor_names(run))
    with ExitStack() as open_bags:
        bags = [
            open_bags.enter_context(closing(exporter(name)(bags_folder, run, pipeline)))
            for name in job.outputs.exports
            if name in BAG_EXPORTS
        ]
        results = Results.of(
            run,
            pipeline,
            labels=job.labels,
            review=review,
            outputs=job.outputs,
            listeners=[bag.add for bag in bags],
            progress=lambda share: progress(READING_SHARE + (1 - READING_SHARE) * share),
        )
    if job.arrays is None:
        results.source = source_of(job.path)
        if job.review is True:
            results.warnings += [
                f"{path.name} isn't applied: this run's review is {review_path(job.path)}"
                for path in misplaced_reviews(job.path)
            ]
    return results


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
