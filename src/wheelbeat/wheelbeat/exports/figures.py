"""The report's and the comparison's figures as SVG and PDF, and their tables as CSV."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ecg_common.errors import UserError
from wheelbeat.analysis.output import replacing_folder
from wheelbeat.analysis.tables import SEGMENTS, write_csv
from wheelbeat.exports import drawing
from wheelbeat.report import Report
from wheelbeat.report.conditions import (
    MEASURES,
    Grouping,
    RunSummary,
    condition_of,
    run_measures,
)

CONDITIONS = "conditions.csv"


def export_run(report: Report, folder: Path) -> None:
    folder.mkdir()
    figures = report.figures()
    _write_rows(folder / "electrode.csv", _context_rows(figures))
    _write_rows(folder / "bumps.csv", figures["bumps"])
    agreement = [{"measure": name, **row} for name, row in figures["agreement"].items()]
    _write_rows(folder / "agreement.csv", agreement)
    write_csv(folder / "segments.csv", [report.results.table(SEGMENTS)])
    with drawing.paper_style():
        for charts in report.charts.values():
            for chart in charts:
                drawing.save(drawing.chart(chart), folder / chart.name)
        for name, figure in drawing.run_figures(report.plots, figures):
            drawing.save(figure, folder / name)


def export_comparison(runs: Sequence[RunSummary], folder: Path) -> None:
    if folder.exists() and not (folder / CONDITIONS).is_file():
        raise UserError(f"{folder}: isn't ours, so the comparison's figures can't go there")
    with replacing_folder(
        folder, (CONDITIONS, "runs.csv", "electrode.csv", "by_condition*")
    ) as new:
        grouping = Grouping(runs)
        write_csv(
            new / CONDITIONS, [pd.DataFrame(_condition_rows(grouping), columns=_CONDITION_COLUMNS)]
        )
        columns = ("run", "driver_id", "condition", *(measure.name for measure in MEASURES))
        rows = [_about(run) | run_measures(run) for run in runs]
        write_csv(new / "runs.csv", [pd.DataFrame(rows, columns=columns)])
        contexts = [_about(run) | row for run in runs for row in _context_rows(run["figures"])]
        _write_rows(new / "electrode.csv", contexts)
        with drawing.paper_style():
            for name, figure in drawing.comparison_figures(grouping):
                drawing.save(figure, new / name)


_CONDITION_COLUMNS = (
    *("measure", "unit", "condition", "over", "n", "mean", "ci_low", "ci_high"),
    *("compared_with", "paired", "difference_n", "difference"),
    *("difference_ci_low", "difference_ci_high"),
)


def _condition_rows(grouping: Grouping) -> list[dict[str, Any]]:
    rows = []
    for result in grouping.results:
        for condition, mean in result.means.items():
            row: dict[str, Any] = {"measure": result.measure.name, "unit": result.measure.unit}
            row |= {"condition": condition, "over": f"{grouping.unit}s", "n": mean.n}
            row |= {"mean": mean.mean, "ci_low": mean.low, "ci_high": mean.high}
            if difference := result.differences.get(condition):
                row["compared_with"] = next(iter(grouping.runs))
                row["paired"] = result.paired[condition]
                row |= {"difference": difference.mean, "difference_n": difference.n}
                row |= {"difference_ci_low": difference.low, "difference_ci_high": difference.high}
            rows.append(row)
    return rows


def _about(run: RunSummary) -> dict[str, Any]:
    drivers = "+".join(run.get("drivers", ()))
    return {"run": run["name"], "driver_id": drivers, "condition": condition_of(run)}


def _context_rows(figures: dict[str, Any]) -> list[dict[str, Any]]:
    counted = {"beats_occurred": figures["beats_occurred"]}
    return [{"context": name, **row, **counted} for name, row in figures["contexts"].items()]


def _write_rows(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    if rows:
        write_csv(path, [pd.DataFrame(rows)])
