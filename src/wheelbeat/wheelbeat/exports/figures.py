"""The report's and the comparison's figures as SVG and PDF, and their tables as CSV."""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

import pandas as pd

from wheelbeat.analysis.tables import SEGMENTS, write_csv
from wheelbeat.exports import drawing
from wheelbeat.exports.fonts import choose_fonts
from wheelbeat.report import Report
from wheelbeat.report.comparison import Comparison
from wheelbeat.report.groups import MEASURES, NO_CONDITION, Grouping, Observation

_MEAN_COLUMNS = (
    *("over", "n", "mean", "ci_low", "ci_high", "compared_with", "paired", "difference_n"),
    *("difference", "difference_ci_low", "difference_ci_high", "difference_pairs"),
)


def export_run(report: Report, folder: Path) -> None:
    """Write one run's figures and tables into a new folder."""
    folder.mkdir()
    figures = report.figures()
    _write_rows(folder / "electrode.csv", _context_rows(figures))
    _write_rows(folder / "bumps.csv", figures["bumps"])
    agreement = [{"measure": name, **row} for name, row in figures["agreement"].items()]
    _write_rows(folder / "agreement.csv", agreement)
    write_csv(folder / "segments.csv", [report.results.table(SEGMENTS)])
    with drawing.paper_style(choose_fonts(report.results.units.values()).families):
        for charts in report.charts.values():
            for chart in charts:
                drawing.save(drawing.chart(chart), folder / chart.name)
        for name, figure in drawing.run_figures(report.plots, figures):
            drawing.save(figure, folder / name)


def export_comparison(comparison: Comparison, folder: Path) -> list[str]:
    """Write a study's figures and tables into a new folder. Returns what to tell the user."""
    folder.mkdir()
    groupings = {"by_condition": Grouping(comparison.drives, attrgetter("condition"))}
    _write_comparison_tables(comparison, groupings["by_condition"], folder)
    if comparison.has_shared_runs:
        groupings["by_driver"] = Grouping(comparison.drives, _with_condition("person"))
    if comparison.named:
        named = [segment for segments in comparison.named.values() for segment in segments]
        groupings["by_segment"] = Grouping(named, _with_condition("label"))
    fonts = choose_fonts(group for grouping in groupings.values() for group in grouping.groups)
    with drawing.paper_style(fonts.families):
        for name, grouping in groupings.items():
            for file_name, figure in drawing.group_figures(grouping, name):
                drawing.save(figure, folder / file_name)
    if not fonts.missing:
        return []
    return [
        f"warning: this computer has no font for {fonts.missing[:20]}, so the PDF figures show"
        " boxes there; install one, such as fonts-wqy-microhei for Chinese, and analyse again"
    ]


def _with_condition(attribute: str) -> Any:
    """Groups by an attribute of the observations, and within it by condition."""

    def group_of(observation: Observation) -> str:
        name = str(getattr(observation, attribute))
        return name if observation.condition == NO_CONDITION else f"{name}: {observation.condition}"

    return group_of


def _write_comparison_tables(comparison: Comparison, by_condition: Grouping, folder: Path) -> None:
    measures = [measure.name for measure in MEASURES]
    columns = ["measure", "unit", "condition", *_MEAN_COLUMNS]
    _write_rows(folder / "conditions.csv", list(_mean_rows(by_condition, "condition")), columns)
    drives = sorted(comparison.drives, key=attrgetter("run"))
    rows = [{**_about(drive), **drive.values} for drive in drives]
    _write_rows(folder / "runs.csv", rows, ["run", "driver_id", "condition", *measures])
    contexts = [
        {
            "run": run["name"],
            "driver_id": "+".join(run["drivers"]),
            "condition": run["condition"] or NO_CONDITION,
            **row,
        }
        for run in comparison.runs
        for row in _context_rows(run["figures"])
    ]
    _write_rows(folder / "electrode.csv", contexts)
    if comparison.by_segment:
        rows = list(_mean_rows(comparison.by_segment, "segment"))
        for label, grouping in comparison.by_condition_in.items():
            rows += [{"segment": label, **row} for row in _mean_rows(grouping, "condition")]
        _write_rows(folder / "named_segments.csv", rows, ["segment", *columns])


def _mean_rows(grouping: Grouping, group_column: str) -> Iterator[dict[str, Any]]:
    for result in grouping.results:
        for group, mean in result.means.items():
            row: dict[str, Any] = {"measure": result.measure.name, "unit": result.measure.unit}
            row |= {group_column: group, "over": f"{grouping.unit}s", "n": mean.n}
            row |= {"mean": mean.mean, "ci_low": mean.low, "ci_high": mean.high}
            if difference := result.differences.get(group):
                row |= {"compared_with": grouping.first, "paired": int(difference.pairs > 0)}
                row |= {"difference": difference.mean, "difference_n": difference.n}
                row |= {"difference_ci_low": difference.low, "difference_ci_high": difference.high}
                row["difference_pairs"] = difference.pairs
            yield row


def _about(drive: Observation) -> dict[str, Any]:
    return {"run": drive.run, "driver_id": drive.driver, "condition": drive.condition}


def _context_rows(figures: dict[str, Any]) -> list[dict[str, Any]]:
    counted = {"beats_occurred": figures["beats_occurred"]}
    return [{"context": name, **row, **counted} for name, row in figures["contexts"].items()]


def _write_rows(
    path: Path, rows: Sequence[dict[str, Any]], columns: Sequence[str] | None = None
) -> None:
    """With no rows and no `columns`, there is no file."""
    if rows or columns:
        write_csv(path, [pd.DataFrame(rows, columns=columns)])
