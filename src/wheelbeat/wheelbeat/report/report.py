"""One run's report."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from ecg_common.topics import ECG_FILTERED, Item
from ecg_recording.runs import Run
from wheelbeat.configuration import Configuration
from wheelbeat.graph import NODES, STAGES
from wheelbeat.report import choi, figures
from wheelbeat.report.collector import Collected, Collector
from wheelbeat.report.episodes import episodes
from wheelbeat.report.page import write_page
from wheelbeat.report.plots import plot_data


class Report:
    """Add the whole run, and only then ask for the figures or the page."""

    def __init__(self, run: Run, configuration: Configuration) -> None:
        self._run = run
        self._configuration = configuration
        self._collector = Collector()

    def add(self, items: Sequence[Item]) -> None:
        """Take the inputs and the results of the next slice."""
        self._collector.add(items)

    def figures(self) -> dict[str, Any]:
        duration_s = self._run.end_s - self._run.start_s
        return figures.run_figures(self._collected, self._grading, self._run.origin_s, duration_s)

    def write(self, path: Path) -> None:
        run, collected = self._run, self._collected
        plots = plot_data(collected, self._grading, run.origin_s)
        plots["span_s"] = (run.start_s - run.origin_s, run.end_s - run.origin_s)
        plots["snr_floor_db"] = choi.SNR_FLOOR_DB
        write_page(
            "report.html",
            path,
            run=run,
            figures=self.figures(),
            episodes=episodes(collected.alerts),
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
        return self._collector.finish()

    @cached_property
    def _grading(self) -> choi.Grading:
        return choi.Grading(self._collected)

    def _settings(self, node: str) -> dict[str, tuple[object, bool]]:
        """Each value, and whether it differs from the default."""
        settings = self._configuration.settings(NODES[node].settings_type)
        return {
            name: (getattr(settings, name), getattr(settings, name) != spec.default)
            for name, spec in settings.specs().items()
            if not spec.secret
        }
