"""One run's report."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from ecg_common.topics import ECG_FILTERED, Item
from ecg_processing.heart.settings import HeartSettings
from ecg_recording.runs import Run
from wheelbeat.analysis.review_file import ENDING, Review
from wheelbeat.analysis.segments import Segments
from wheelbeat.analysis.typed_files import FORMAT_VERSION
from wheelbeat.configuration import Configuration
from wheelbeat.graph import NODES, STAGES
from wheelbeat.report import choi, figures, variability
from wheelbeat.report.agreement import Agreement, agreements
from wheelbeat.report.charts import Chart
from wheelbeat.report.collector import Collected, Collector
from wheelbeat.report.episodes import episodes, evidence_for
from wheelbeat.report.page import write_page
from wheelbeat.report.plots import plot_data


class Report:
    """Add the whole run, and only then ask for the figures or the page.

    Whoever passes `segments` adds the run to those too.
    """

    def __init__(
        self, run: Run, configuration: Configuration, segments: Segments | None = None
    ) -> None:
        self._run = run
        self._configuration = configuration
        self._heart = configuration.settings(HeartSettings)
        self._collector = Collector()
        self.segments = segments or Segments(run)
        self._owns_segments = segments is None

    def add(self, items: Sequence[Item]) -> None:
        """Take the inputs and the results of the next slice."""
        self._collector.add(items)
        if self._owns_segments:
            self.segments.add(items)

    def figures(self) -> dict[str, Any]:
        run = self._run
        found = figures.run_figures(
            self._collected,
            self._grading,
            run.origin_s,
            run.end_s - run.start_s,
            whole=self.segments.rows[0],
        )
        return {**found, "agreement": {each.name: each.figures() for each in self._agreements}}

    @cached_property
    def plots(self) -> dict[str, Any]:
        """What the timelines, the track, the histogram and the ECG draw."""
        run = self._run
        return {
            **plot_data(self._collected, self._grading, run.origin_s),
            "span_s": (run.start_s - run.origin_s, run.end_s - run.origin_s),
            "snr_floor_db": self._heart.snr_floor_db,
        }

    @cached_property
    def charts(self) -> dict[str, list[Chart]]:
        """By the section that they stand in."""
        return {
            "variability": variability.variability_charts(self.segments, self._run.origin_s),
            "agreement": [agreement.chart() for agreement in self._agreements],
        }

    def write(self, path: Path, review: Review | None = None, review_name: str = "") -> None:
        """`review_name` is the file that the page offers to save the reader's review as."""
        run, collected = self._run, self._collected
        plots = {
            **self.plots,
            "charts": {key: [c.for_page() for c in charts] for key, charts in self.charts.items()},
            "segments": variability.choices(self.segments),
            "review": {
                "name": review_name or run.name + ENDING,
                "version": FORMAT_VERSION,
                "edits": review.for_page() if review else [],
            },
        }
        write_page(
            "report.html",
            path,
            run=run,
            figures=self.figures(),
            segments=self.segments,
            review=review,
            episodes=episodes(collected.alerts),
            evidence_for=partial(evidence_for, collected),
            events=collected.events,
            threshold=self._grading.threshold,
            unit=collected.units[ECG_FILTERED],
            plots=plots,
            settings={name: self._settings(name) for name in STAGES},
            choi=choi,
            few_beats=figures.FEW_BEATS,
        )

    @cached_property
    def _collected(self) -> Collected:
        return replace(self._collector.finish(), span_s=(self._run.start_s, self._run.end_s))

    @cached_property
    def _grading(self) -> choi.Grading:
        return choi.Grading(self._collected, self._heart.snr_floor_db)

    @cached_property
    def _agreements(self) -> list[Agreement]:
        return agreements(self._collected)

    def _settings(self, node: str) -> dict[str, tuple[object, bool]]:
        """Each value, and whether it differs from the default."""
        settings = self.segments.as_driven(self._configuration.settings(NODES[node].settings_type))
        return {
            name: (getattr(settings, name), getattr(settings, name) != spec.default)
            for name, spec in settings.specs().items()
            if not spec.secret
        }
