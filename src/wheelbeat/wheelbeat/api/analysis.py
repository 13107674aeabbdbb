"""A whole run, through the same stages as in the car."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from ecg_common.errors import UserError
from ecg_common.settings import unknown_name
from ecg_recording.runs import RunOptions, run_name
from ecg_recording.runs.opening import main_file
from wheelbeat.analysis import job
from wheelbeat.analysis.labels import MAX_SPANS, NamedSpan, RunLabels, StudyLabels
from wheelbeat.analysis.results import Outputs, Results
from wheelbeat.api import arguments
from wheelbeat.api.threads import one_thread
from wheelbeat.exports import BAG_EXPORTS, EXPORT_NAMES
from wheelbeat.paths import PathLike, ScratchFolder, file_errors, user_path


@one_thread()
def analyze(
    run: PathLike | pd.DataFrame | Mapping[str, ArrayLike],
    rate_hz: float | None = None,
    *,
    report: bool = True,
    export: Iterable[str] = (),
    params_file: PathLike | None = None,
    columns: Mapping[str, str] | None = None,
    topics: Mapping[str, str] | None = None,
    offsets_s: Mapping[str, float] | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    driver: str = "",
    condition: str = "",
    spans: PathLike | pd.DataFrame | Iterable[tuple[str, float, float]] = (),
    review: PathLike | bool = True,
    **settings: object,
) -> Results:
    """Analyse a run, as `wheelbeat analyze` does.

    Parameters
    ----------
    run
        The path of a recording, a run from `simulate`, a DataFrame, or a mapping from column names
        such as `time_s`, `ecg`, `resp` or `beat_s` to arrays.
    rate_hz
        The sample rate of a table that has no times.
    report
        Whether to make the report, which `Results.save` writes.
    export
        Other forms for `Results.save` to write, as `--export` names them.
    params_file
        A ROS 2 parameter file. `settings` outrank it.
    columns, topics, offsets_s, time_unit, decimal
        What the files don't say, as with `--column`, `--topic`, `--offset`, `--time-unit` and
        `--decimal`: for example ``columns={"ecg": "V5"}``.
    driver, condition
        What `segments` and the summary say of the run, as with `--run-table`.
    spans
        Segments of your own: rows of label, start and end in seconds, a DataFrame with the columns
        `label`, `start_s` and `end_s`, or a file as `--span-table` takes.
    review
        A review file, or whether to apply the one that lies beside the run.
    **settings
        Any setting of the graph, as with `--set`.

    Returns
    -------
    Results
        The tables, the summary and the warnings.

    Raises
    ------
    UserError
        If the run can't be read, or an argument is of no use. Its text names the cause.

    Examples
    --------
    >>> import wheelbeat
    >>> ecg = wheelbeat.simulate(60).ecg["ecg"].to_numpy()
    >>> results = wheelbeat.analyze({"ecg": ecg}, rate_hz=500, hrv_window_s=30)
    >>> 50 < float(results.heart["heart_rate_bpm"].median()) < 100
    True
    """
    options = RunOptions(
        rate_hz=None if rate_hz is None else arguments.positive("rate_hz", rate_hz),
        time_unit=time_unit,
        decimal=decimal,
        columns={name: str(column) for name, column in _mapping("columns", columns).items()},
        topics=_mapping("topics", topics),
        offsets_s=_mapping("offsets_s", offsets_s),
    )
    configuration = arguments.configuration(settings, params_file=params_file)
    outputs = Outputs(report, _exports(export))
    if isinstance(run, str | os.PathLike):
        path, arrays = main_file(user_path("run", run)), None
    elif hasattr(run, "items") and hasattr(run, "keys"):
        path, arrays = Path("table"), {str(name): values for name, values in run.items()}
    else:
        kind = type(run).__name__
        raise UserError(
            f"run must be a path, a DataFrame or a mapping like {{'ecg': …}}, not {kind}"
        )
    with file_errors():
        work = job.Job(
            path,
            Path(run_name(path)),
            configuration,
            options,
            outputs,
            arrays,
            RunLabels(str(driver), str(condition), _spans(spans, path)),
            review if isinstance(review, bool) else user_path("review", review),
        )
        bags_folder = ScratchFolder() if BAG_EXPORTS.keys() & outputs.exports else None
        results = job.Analysis(work).run(bags_folder.path if bags_folder else None)
    results.bags_folder = bags_folder
    return results


def _mapping(name: str, given: object) -> Mapping[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise UserError(f"{name} must be a mapping from names to values, not {given!r:.40}")
    return given or {}


def _spans(given: Any, run: Path) -> tuple[NamedSpan, ...]:
    if isinstance(given, str | os.PathLike):
        return StudyLabels(span_table=user_path("spans", given)).of(run_name(run), run).spans
    try:
        rows = given[list(NamedSpan._fields)].to_numpy() if hasattr(given, "columns") else given
        spans = tuple(NamedSpan(str(label), float(start), float(end)) for label, start, end in rows)
    except (KeyError, TypeError, ValueError):
        raise UserError("spans must be rows of label, start_s and end_s") from None
    if len(spans) > MAX_SPANS or not all(span.start_s < span.end_s for span in spans):
        raise UserError(f"spans must each end after they start, and be {MAX_SPANS} at most")
    return spans


def _exports(given: object) -> tuple[str, ...]:
    names = set(map(str, given if isinstance(given, list | tuple | set) else [given]))
    for name in names - {*EXPORT_NAMES, "all"}:
        raise unknown_name("export", name, EXPORT_NAMES)
    return tuple(name for name in EXPORT_NAMES if {name, "all"} & names)
