"""One run's report."""

from collections.abc import Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from ecg_common.topics import ECG_FILTERED
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stretch import Span
from ecg_recording.runs import run_name
from ecg_recording.runs.account import Entry, Status
from wheelbeat.analysis.results import Results
from wheelbeat.analysis.review_file import for_page
from wheelbeat.report import choi, figures, variability
from wheelbeat.report.agreement import Agreement, agreements
from wheelbeat.report.charts import Chart
from wheelbeat.report.entries import entries
from wheelbeat.report.episodes import episodes, evidence_for
from wheelbeat.report.page import write_page
from wheelbeat.report.plots import plot_data
from wheelbeat.report.segment_tables import segment_tables


class Report:
    """The figures and the page for one run's results, which must have kept their waveforms."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.segments = results.segmentation
        self._run = results.run
        self._heart = results.configuration.settings(HeartSettings)

    def figures(self) -> dict[str, Any]:
        """The run's figures, as summary.json holds them."""
        found = figures.run_figures(self.results, self._grading)
        return {**found, "agreement": {each.name: each.figures() for each in self._agreements}}

    def grades_during(self, spans_s: Sequence[Span]) -> dict[str, dict[str, float]]:
        """The electrode's figures for a part of the run. A run with no ECG has none."""
        return self._grading.table_during(spans_s) if self.results.waves[ECG_FILTERED] else {}

    @cached_property
    def plots(self) -> dict[str, Any]:
        """What the timelines, the track, the histogram and the ECG draw."""
        run = self._run
        return {
            **plot_data(self.results, self._grading, run.origin_s),
            "span_s": (run.start_s - run.origin_s, run.end_s - run.origin_s),
            "snr_floor_db": self._heart.snr_floor_db,
            # Without a sensor of its own, breathing is estimated from whatever the heart gave.
            "heart_signal": "the ECG" if self.results.waves[ECG_FILTERED] else "the beats' times",
        }

    @cached_property
    def charts(self) -> dict[str, list[Chart]]:
        """The charts of HRV and of agreement, by the section that they stand in."""
        return {
            "variability": variability.variability_charts(self.segments, self._run.origin_s),
            "agreement": [agreement.chart() for agreement in self._agreements],
        }

    def write(self, path: Path) -> None:
        """Write the page, which needs no other file."""
        run, results, review = self._run, self.results, self.results.review
        name = run_name(Path(results.memory.source)) if results.memory.source else run.name
        plots = {
            **self.plots,
            "charts": {key: [c.for_page() for c in charts] for key, charts in self.charts.items()},
            "segments": variability.choices(self.segments),
            "review": for_page(review, name, results.memory.anchors),
        }
        write_page(
            "report.html",
            path,
            run=run,
            account=_folded(results.account),
            segment_tables=segment_tables(self.segments.rows),
            run_warnings=results.warnings,
            figures=self.figures(),
            segments=self.segments,
            review=results.review_counts,
            episodes=episodes(results),
            evidence_for=partial(evidence_for, results),
            entries=entries(results),
            threshold=self._grading.threshold,
            unit=results.units[ECG_FILTERED],
            plots=plots,
            settings={name: self._settings(name) for name in results.settings},
            choi=choi,
            few_beats=figures.FEW_BEATS,
        )

    @cached_property
    def _grading(self) -> choi.Grading:
        return choi.Grading(self.results, self._heart.snr_floor_db)

    @cached_property
    def _agreements(self) -> list[Agreement]:
        return agreements(self.results)

    def _settings(self, node: str) -> dict[str, tuple[object, bool]]:
        """Each value, and whether it differs from the default."""
        settings = self.results.settings[node]
        return {
            name: (getattr(settings, name), getattr(settings, name) != spec.default)
            for name, spec in settings.specs().items()
            if not spec.secret
        }


def _folded(account: Sequence[Entry]) -> list[tuple[Entry, list[Entry]]]:
    """The rows of the account. A file's row takes in its parts that were used as they stood."""
    rows: list[tuple[Entry, list[Entry]]] = []
    plain_parts: list[Entry] = []
    for entry in account:
        if not entry.part:
            plain_parts = []
            rows.append((entry, plain_parts))
        elif entry.status is Status.USED:
            plain_parts.append(entry)
        else:
            rows.append((entry, []))
    return rows
