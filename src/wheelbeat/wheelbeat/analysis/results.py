"""Everything that the analysis of one run found.

A `Results` is filled once, as the run streams through the stages. The result files, the report, the
exports, the evaluation and the Python API all read it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ecg_common import topics
from ecg_common.topics import Item, Topic
from ecg_processing.heart.pace import UNNATURAL_PACE
from ecg_processing.heart.settings import HeartSettings
from ecg_recording.runs import Run
from ecg_recording.runs.account import Entry, account, likely_causes, states_its_rates
from ecg_recording.runs.columns import Progress
from wheelbeat.analysis.coverage import Coverage
from wheelbeat.analysis.labels import RunLabels
from wheelbeat.analysis.memory import Memory
from wheelbeat.analysis.outline import RunOutline
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.analysis.record_tables import TopicTables
from wheelbeat.analysis.reference_lead import Reference, ReferenceLead
from wheelbeat.analysis.review_file import Review
from wheelbeat.analysis.reviewer import Reviewer
from wheelbeat.analysis.segments import Segments
from wheelbeat.analysis.spans import CONTEXT_SPANS, CONTEXT_STRETCHES, SpanJoiner
from wheelbeat.analysis.stored_wave import StoredWave, WavePiece
from wheelbeat.analysis.tables import SEGMENTS, TABLES
from wheelbeat.analysis.track import TRACK, Track
from wheelbeat.exports import FIGURES
from wheelbeat.paths import PathLike, ScratchFolder, file_errors, user_path

# Called with each slice's inputs and results, for whoever needs more than `Results` keeps.
Listener = Callable[[Sequence[Item]], None]

# R peaks are measured on the filtered ECG, so it keeps more detail than the raw leads.
WAVE_RATES_HZ: dict[Topic[Any], float] = {
    topics.ECG_FILTERED: 520,
    topics.ECG_RAW: 260,
    topics.ECG_SEAT_RAW: 130,
}
# The report grades the electrode and the detector by these, which no review may flatter.
GRADED_TOPICS = (topics.BEATS, topics.SIGNAL_QUALITY)
_OF_THE_CAR = {topics.DRIVING_CONTEXT, topics.FIX, topics.VEL}


@dataclass(frozen=True)
class Outputs:
    """What is to be written besides the tables and the summary."""

    report: bool = False
    exports: tuple[str, ...] = ()

    @property
    def need_grading(self) -> bool:
        """Whether the electrode is graded, which takes the waveforms and the reference lead."""
        return self.report or FIGURES in self.exports


class Results:
    """What `analyze` found in a run.

    Each result table is a DataFrame under the name of its file: `beats`, `heart`, `hrv`,
    `breaths`, `ventilation`, `track`, `context`, `driver_state`, `alerts`, `segments` and so on. A
    table whose signal the run lacks is empty.

    Attributes
    ----------
    summary : dict
        The content of `summary.json`.
    warnings : list of str
        What was doubtful about the data, and what was done about it.

    Notes
    -----
    The other attributes are for Wheelbeat's own use. `tables[topic][field]` is a field of each
    of a topic's records, with the review applied, and `unreviewed` has the beats and the signal's
    quality without it. `reference`, `waves` and `units` are filled only for a report.
    """

    def __init__(
        self,
        run: Run,
        pipeline: Pipeline,
        labels: RunLabels | None = None,
        review: Review | None = None,
        outputs: Outputs | None = None,
    ) -> None:
        self.run = RunOutline.of(run)
        self.configuration = pipeline.configuration
        self.labels = labels or RunLabels()
        self.review = review
        self.outputs = outputs or Outputs()
        self.warnings = list(run.warnings)
        self.account: list[Entry] = []  # what became of each part of the input
        self.counters: dict[str, dict[str, int]] = {}
        self.review_counts: dict[str, Any] | None = None
        self.memory = Memory()  # what the folder of these results is to remember
        self.bags_folder: ScratchFolder | None = None  # with exported bags that wait for `save`
        self.reference: Reference | None = None
        self.tables = TopicTables()
        self.unreviewed = TopicTables() if review else self.tables
        self._stage_settings = pipeline.settings
        self._span_joiner = SpanJoiner()
        self._track = Track()
        self._reference_lead = ReferenceLead(run) if self.outputs.need_grading else None
        self._waves = {topic: StoredWave(rate_hz) for topic, rate_hz in WAVE_RATES_HZ.items()}

    @classmethod
    def of(
        cls,
        run: Run,
        pipeline: Pipeline,
        *,
        labels: RunLabels | None = None,
        review: Review | None = None,
        outputs: Outputs | None = None,
        listeners: Iterable[Listener] = (),
        progress: Progress = lambda share: None,
    ) -> "Results":
        """Stream the run through a new pipeline, and keep what comes out."""
        results = cls(run, pipeline, labels, review, outputs)
        heart = pipeline.configuration.settings(HeartSettings)
        reviewer = Reviewer(review, run, heart) if review else None
        coverage = Coverage(run)
        listeners = (results.add, *listeners)
        for inputs, outcome in pipeline.run(run.slices()):
            coverage.add(inputs)
            if reviewer:
                results.unreviewed.add(item for item in outcome if item[0] in GRADED_TOPICS)
                outcome = reviewer.apply(inputs, outcome)
            for listener in listeners:
                listener(inputs + outcome)
            progress(run.share_done(inputs) if inputs else 1.0)
        if reviewer:
            last_beats = reviewer.finish()
            for listener in listeners:
                listener(last_beats)
        results.finish()
        results.counters = pipeline.counters()
        results.account = account(run, pipeline.notices.said())
        # A fast heart looks much like a wrong rate, so the rate that a file states outranks that.
        is_stated = states_its_rates(run)
        results.warnings += [
            w for w in pipeline.warnings() if not (is_stated and UNNATURAL_PACE in w)
        ]
        results.warnings += [*_fruitless(run, results.tables), *coverage.warnings()]
        results.warnings += results.segmentation.warnings()
        if reviewer:
            results.review_counts = reviewer.document()
            results.warnings += reviewer.warnings()
        return results

    def add(self, items: Sequence[Item]) -> None:
        """Keep the inputs and the results of the run's next slice."""
        self.tables.add(items)
        car = [item for item in items if item[0] in _OF_THE_CAR]
        contexts = (record for topic, record in car if topic is topics.DRIVING_CONTEXT)
        spans = [span for context in contexts for span in context.spans]
        self.tables[CONTEXT_SPANS].add(spans)
        self.tables[CONTEXT_STRETCHES].add(self._span_joiner.add(spans))
        self.tables[TRACK].add_rows(self._track.add(car))
        if self._reference_lead:
            self._reference_lead.add(items)
            for topic, record in items:
                if topic in self._waves:
                    self._waves[topic].add(record)

    def finish(self) -> None:
        """Keep what was held back for a next slice, once the run has ended."""
        self.tables[CONTEXT_STRETCHES].add(self._span_joiner.finish())
        self.tables[TRACK].add_rows(self._track.finish())
        if self._reference_lead:
            self.reference = self._reference_lead.finish(self.unreviewed[topics.BEATS])
            self.warnings += self.reference.warnings() if self.reference else []

    @cached_property
    def waves(self) -> dict[Topic[Any], list[WavePiece]]:
        """The filtered ECG and the raw leads, compressed."""
        return {topic: wave.pieces() for topic, wave in self._waves.items()}

    @property
    def units(self) -> dict[Topic[Any], str]:
        """The unit of each of the `waves`."""
        return {topic: wave.unit for topic, wave in self._waves.items()}

    @cached_property
    def segmentation(self) -> Segments:
        """The run's drivers, and the segments that `segments.csv` has a row for."""
        least_coverage = self.configuration.settings(HeartSettings).hrv_min_coverage
        return Segments(self.run, self.tables, self.labels, least_coverage)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Each stage's settings, with the driver who really started this run."""
        return {node: self.segmentation.as_driven(s) for node, s in self._stage_settings.items()}

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        from wheelbeat.analysis.output import report_on  # these import this module
        from wheelbeat.analysis.summary import summary_of

        return summary_of(self, report_on(self))

    def table(self, name: str) -> pd.DataFrame:
        """A result table, by the name of its file."""
        if name == SEGMENTS:
            return pd.DataFrame(self.segmentation.rows)
        return TABLES[name].frame(self.tables, self.run.origin_s)

    def table_names(self) -> list[str]:
        """The tables that get a file: those with rows, and those that the run's signals promise."""
        names = [
            name
            for name, table in TABLES.items()
            if table.has_rows(self.tables) or self.run.topics.intersection(table.expected_from)
        ]
        return [*names, SEGMENTS]

    def save(self, folder: PathLike) -> Path:
        """Write the files that `wheelbeat analyze` writes for a run.

        Parameters
        ----------
        folder
            It is made if need be. Earlier results in it are replaced, and your own files are not.

        Returns
        -------
        pathlib.Path
            The folder.

        Raises
        ------
        UserError
            If the folder can't be written, or holds the run itself or another program's tables.
        """
        from wheelbeat.analysis.output import save_results  # it imports this module

        target = user_path("folder", folder)
        with file_errors():
            save_results(self, target)
        return target

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in (*TABLES, SEGMENTS):
            raise AttributeError(
                f"there is no table {name!r}, only {', '.join(TABLES)}, {SEGMENTS}"
            )
        return vars(self).setdefault(name, self.table(name))

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *TABLES, SEGMENTS})

    def __repr__(self) -> str:
        tables = ", ".join(sorted(self.table_names()))
        return f"<Results of {self.run.name}: {tables}; {len(self.warnings)} warnings>"


def _fruitless(run: Run, tables: TopicTables) -> Iterator[str]:
    """A likely cause for each waveform in which nothing was found."""
    if not tables[topics.BEATS]["trusted"].any():
        for lead in (topics.ECG_RAW, topics.ECG_SEAT_RAW):
            yield from likely_causes(run, lead, "trusted beats")
    if not tables[topics.BREATHS].row_count:
        yield from likely_causes(run, topics.IMPEDANCE_RAW, "breaths")
