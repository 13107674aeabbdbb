"""One run, from its files to its folder of results."""

import json
import traceback
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ecg_common.errors import UserError
from ecg_recording.runs import Run, RunOptions, open_run
from ecg_recording.runs.arrays import run_from_arrays
from ecg_recording.runs.source import Progress
from wheelbeat.analysis.output import REPORT, SUMMARY, staged
from wheelbeat.analysis.pipeline import Pipeline, reading_options, sensor_names
from wheelbeat.analysis.summary import Summary, plain
from wheelbeat.analysis.tables import ResultTables
from wheelbeat.configuration import Configuration
from wheelbeat.exports import EXPORTS

READING_SHARE = 0.25  # of the work, for the progress bar


@dataclass(frozen=True)
class Job:
    path: Path
    folder: Path  # for the results; its name is the run's
    configuration: Configuration = field(default_factory=Configuration)
    options: RunOptions = field(default_factory=RunOptions)
    report: bool = True
    exports: tuple[str, ...] = ()
    arrays: Mapping[str, Any] | None = None  # the run itself, if `path` is only its name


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
    with staged(job.folder, job.path) as folder:
        if job.arrays is None:
            options = reading_options(job.options, job.configuration)
            run = open_run(job.path, options, lambda share: progress(READING_SHARE * share))
        else:
            run = run_from_arrays(job.arrays, job.options, job.path)
        run.name = job.folder.name
        summary = _write_results(
            job, run, folder, lambda share: progress(READING_SHARE + (1 - READING_SHARE) * share)
        )
        (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    return summary


def _write_results(job: Job, run: Run, folder: Path, progress: Progress) -> dict[str, Any]:
    pipeline = Pipeline(job.configuration, run.run_info, sensor_names(run))
    summary = Summary(run)
    report = None
    if job.report:
        from wheelbeat.report import Report

        report = Report(run, pipeline.configuration)
    with ExitStack() as files:
        tables = ResultTables(run, folder, files)
        exports = [EXPORTS[name].start(run, pipeline, folder, files) for name in job.exports]
        for inputs, results in pipeline.run(run.slices()):
            items = inputs + results
            summary.add(results)
            tables.add(items)
            for export in exports:
                export.add(items)
            if report:
                report.add(items)
            progress(run.share_done(inputs) if inputs else 1.0)
        tables.finish()
    run.warnings += pipeline.warnings()
    document = summary.document(pipeline)
    if report:
        document["figures"] = report.figures()
        report.write(folder / REPORT)
    return dict(plain(document))
