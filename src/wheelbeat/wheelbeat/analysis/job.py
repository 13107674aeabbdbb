"""One run, from its files to its folder of results."""

import errno
import os
import tempfile
import traceback
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from ecg_common.errors import UserError
from ecg_recording.runs import Run, RunOptions, open_run
from ecg_recording.runs.arrays import run_from_arrays
from ecg_recording.runs.columns import Progress
from wheelbeat.analysis.fingerprints import anchors_of, holds_any
from wheelbeat.analysis.labels import SETTINGS, RunLabels
from wheelbeat.analysis.memory import Memory, read_memory
from wheelbeat.analysis.output import check_folder, install_results, write_results
from wheelbeat.analysis.own_files import staging_in
from wheelbeat.analysis.pipeline import Pipeline, reading_options, sensor_names
from wheelbeat.analysis.placing import set_aside, source_of
from wheelbeat.analysis.results import Outputs, Results
from wheelbeat.analysis.reuse import Reuse, given_options
from wheelbeat.analysis.wall_clock import on_drivers_clock
from wheelbeat.configuration import Configuration
from wheelbeat.exports import BAG_EXPORTS, exporter
from wheelbeat.graph import STAGES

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
    forget: frozenset[str] = frozenset()  # what isn't to be kept from the last analysis


class Success(NamedTuple):
    """A run whose results have been written."""

    summary: dict[str, Any]
    notes: list[str]  # on what was kept from the last analysis, and on the user's own files


class Failure(NamedTuple):
    """Why a run has no results."""

    cause: str
    ours: bool = False  # a fault of the program, not of the input


Outcome = Success | Failure


def attempt(job: Job, progress: Progress) -> Outcome:
    """Analyse the run and write its results. No fault is raised, so that the other runs go on."""
    try:
        check_folder(job.folder, job.path)
        with needing_room(job.folder, "the results"), staging_in(job.folder.parent) as staging:
            analysis = Analysis(job, read_memory(job.folder), progress)
            results = analysis.run(staging)
            summary = write_results(results, staging)
            notes = analysis.notes()
            if analysis.folder_is_anothers:
                set_aside(job.folder, notes.append)
            return Success(summary, notes + install_results(results, staging, job.folder))
    except UserError as error:
        return Failure(str(error))
    except OSError as error:
        return Failure(f"{error.filename or job.path}: {error.strerror or error}")
    except ModuleNotFoundError as error:
        return Failure(f"{job.path}: this needs the Python package {error.name}")
    except Exception:
        return Failure(f"{job.path}: a fault in Wheelbeat\n{traceback.format_exc()}", ours=True)


class Analysis:
    """Opens a job's run, and completes the job from what its folder remembers of that run."""

    def __init__(
        self, job: Job, memory: Memory | None = None, progress: Progress = lambda share: None
    ) -> None:
        self._job, self._progress = job, progress
        self._reuse = Reuse(job.forget)
        self._options = job.options
        if memory and memory.reading and holds_any(job.path, memory.anchors):
            self._options = self._reuse.options(job.options, memory)
        with needing_room(Path(tempfile.gettempdir()), "temporary files, which TMPDIR can move"):
            self._run = self._open()
        self._run.name = job.folder.name
        self._source = source_of(job.path) if job.arrays is None else ""
        self._anchors = anchors_of(self._run) if job.arrays is None else {}
        last = memory.recalled_for(self._run, self._source, self._anchors) if memory else None
        self.folder_is_anothers = memory is not None and last is None
        # A review that lay here for another recording isn't this one's.
        self._last = last or Memory(review_found=memory.review_found if memory else "")
        self._settings = {
            f"{node}.{name}": value
            for node in STAGES
            for name, value in job.configuration.values(node).items()
        }

    def run(self, bags_folder: Path | None) -> Results:
        """Put the run through the stages. Any exported bag is written to `bags_folder`."""
        job, run = self._job, self._run
        memory = self._completed_job()
        configuration = memory.labels.applied_to(job.configuration)
        pipeline = Pipeline(
            on_drivers_clock(configuration, run),
            run.run_info,
            sensor_names(run),
            waveforms=job.outputs.report or bool(memory.exports),
        )
        with ExitStack() as open_bags:
            bags = [
                open_bags.enter_context(closing(exporter(name)(bags_folder, run, pipeline)))
                for name in memory.exports
                if name in BAG_EXPORTS
            ]
            results = Results.of(
                run,
                pipeline,
                labels=memory.labels,
                review=memory.review,
                outputs=replace(job.outputs, exports=memory.exports),
                listeners=[bag.add for bag in bags],
                progress=lambda share: self._progress(READING_SHARE + (1 - READING_SHARE) * share),
            )
        results.memory = memory
        return results

    def notes(self) -> list[str]:
        """What was kept from the last analysis, and which of its settings were not."""
        name, notes = self._run.name, []
        if self._reuse.kept:
            kept = "; ".join(self._reuse.kept)
            notes.append(f"{name}: reused from its last analysis, unless you --forget: {kept}")
        dropped = [
            f"{setting}={value}"
            for setting, value in self._last.settings.items()
            if setting not in self._settings and setting.removeprefix("monitor.") not in SETTINGS
        ]
        if dropped:
            notes.append(f"{name}: its last analysis had {', '.join(dropped)}, and this one hasn't")
        return notes

    def _open(self) -> Run:
        job = self._job
        if job.arrays is not None:
            return run_from_arrays(job.arrays, self._options, job.path)
        options = reading_options(self._options, job.configuration)
        return open_run(job.path, options, lambda share: self._progress(READING_SHARE * share))

    def _completed_job(self) -> Memory:
        """All that this analysis goes by, which is also what its folder will remember."""
        job, run, reuse, last = self._job, self._run, self._reuse, self._last
        monitor = job.configuration.values("monitor")
        row_settings = {name: str(monitor[name]) for name in SETTINGS if name in monitor}
        run_path = job.path if job.arrays is None else None
        review, review_found, warnings = reuse.review(job.review, run_path, self._anchors, last)
        run.warnings += warnings
        return Memory(
            source=self._source,
            anchors=self._anchors,
            start_utc=run.start_utc,
            duration_s=run.end_s - run.start_s,
            labels=reuse.labels(job.labels.on_clock_of(run, job.configuration), row_settings, last),
            exports=reuse.exports(job.outputs.exports, last),
            reading=given_options(self._options),
            settings=self._settings,
            review=review,
            review_found=review_found,
        )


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
