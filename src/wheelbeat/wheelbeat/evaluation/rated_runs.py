"""Runs with ratings or labels of drowsiness: analysing them, and telling their drivers apart."""

import argparse
import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from drowsiness_monitor.monitor.measures import SOURCES
from drowsiness_monitor.monitor.model import Model
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_recording.runs.folders import LABELS_NAME
from ecg_recording.runs.options import add_run_options, run_options
from wheelbeat.analysis.pipeline import reading_options, sensor_names
from wheelbeat.analysis.wall_clock import on_drivers_clock
from wheelbeat.configuration import Configuration, add_setting_options, from_options
from wheelbeat.evaluation.alert_scores import Protocol
from wheelbeat.evaluation.labelled_drives import LabelledDrive, Opened, find_drives
from wheelbeat.evaluation.monitor_replay import MonitorReplay, Verdicts
from wheelbeat.evaluation.sessions import (
    MAX_RATING_S,
    LabelledSession,
    LabelledSpan,
    RatedSession,
    Session,
    SourceOutput,
)


@dataclass(frozen=True)
class RatedRun:
    """An analysed run, with the ratings or labels that its alerts are scored against."""

    name: str
    driver: str  # as the user said; empty to go by the run's own ids
    watched: MonitorReplay
    warnings: list[str]
    spans: list[LabelledSpan] | None = None  # if given, these count in place of any ratings

    def sessions(self, model: Model | None = None, with_parts: bool = True) -> list[Session]:
        """Each driver's stretch that has a rating or a label, as `model` would have judged it.

        `with_parts` adds what each source of evidence would have said alone, which takes longer.
        """
        verdicts = self.watched.verdicts(model)
        if (np.diff(verdicts.times_s) < 0).any():
            raise UserError(f"{self.name}: its clock steps back, so ratings can't be placed")
        parts = self.watched.sources_alone(verdicts, model) if with_parts else {}
        sessions = []
        for driver, assumed, stretch in self._stretches(verdicts):
            fields = self._fields(verdicts, parts, stretch)
            fields |= {"driver": driver, "driver_assumed": assumed}
            is_first, is_last = stretch.start == 0, stretch.stop == len(verdicts.times_s)
            if self.spans is None:
                session = self._rated(fields, is_first, is_last)
            else:
                session = self._labelled(fields, self.spans)
            if session:
                sessions.append(session)
        return sessions

    def _fields(
        self, verdicts: Verdicts, parts: dict[str, Verdicts], stretch: slice
    ) -> dict[str, Any]:
        """What every kind of session holds."""
        times_s = verdicts.times_s[stretch]

        def alerts(said: Verdicts) -> list[tuple[float, int]]:
            own = (each for each in said.alerts if times_s[0] <= each.time_s <= times_s[-1])
            return [(alert.time_s, alert.episode_id) for alert in own]

        sources = {}
        for name, alone in parts.items():
            if not np.isnan(scores := np.array(alone.evidence[stretch])).all():
                sources[name] = SourceOutput(
                    scores, alerts(alone) if SOURCES[name].top_level else None
                )
        speeds_mps = {
            record.time_s: record.speed_mps
            for batch in self.watched.batches
            for topic, record in batch
            if topic is topics.DRIVING_CONTEXT
        }
        return {
            "run": self.name,
            "times_s": times_s,
            "states": verdicts.states[stretch],
            "scores": np.array(verdicts.evidence[stretch]),
            "alerts": alerts(verdicts),
            "start_hour": self.watched.local_hour(times_s[0]),
            "sources": sources,
            "speeds_mps": np.array([speeds_mps.get(time_s, np.nan) for time_s in times_s]),
        }

    def _rated(self, fields: dict[str, Any], is_first: bool, is_last: bool) -> Session | None:
        # The first and last ratings are often given while there is no signal.
        start_s = fields["times_s"][0] - (MAX_RATING_S if is_first else 1)
        end_s = fields["times_s"][-1] + (MAX_RATING_S if is_last else 0)
        own = sorted(
            (kss.time_s, kss.rating)
            for kss in self.watched.ratings
            if 1 <= kss.rating <= 9 and start_s < kss.time_s <= end_s
        )
        if not own:
            return None
        rated_s, ratings = map(np.array, zip(*own, strict=True))
        return RatedSession(**fields, rated_s=rated_s, ratings=ratings.astype(np.int64))

    def _labelled(self, fields: dict[str, Any], spans: list[LabelledSpan]) -> Session | None:
        session = LabelledSession(**fields, spans=spans)
        return None if np.isnan(session.labels(session.times_s)).all() else session

    def _stretches(self, verdicts: Verdicts) -> Iterator[tuple[str, bool, slice]]:
        """Each one's driver, whether that is only assumed, and its seconds."""
        ids = verdicts.driver_ids
        cuts = {0, len(ids), *(at for at in range(1, len(ids)) if ids[at] != ids[at - 1])}
        for event in self.watched.driver_changes:  # from one anonymous driver to another
            at = int(np.searchsorted(verdicts.times_s, event.time_s))
            if at < len(ids) and not ids[at]:
                cuts.add(at)
        for number, (start, stop) in enumerate(pairwise(sorted(cuts)), 1):
            named = self.driver or ids[start]
            unnamed = self.name if len(cuts) == 2 else f"{self.name} #{number}"
            yield named or unnamed, not named, slice(start, stop)


def add_rating_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that `evaluate` and `fit` share."""
    parser.add_argument(
        "--driver",
        action="append",
        default=[],
        metavar="RUN=NAME",
        help="who drove the runs of that name or pattern, as in 'ann_*=ann'; otherwise it is the "
        "recorded driver id, and failing that each run counts as a driver of its own",
    )
    parser.add_argument(
        "--run-table",
        type=Path,
        metavar="FILE",
        help="a CSV file of run, driver, slept, start_time and time_zone, as `analyze` "
        "takes; --driver outranks it",
    )
    parser.add_argument(
        "--labels",
        action="append",
        default=[],
        metavar="RUN=FILE",
        help="the run's drowsiness as a table of spans (start_s, end_s, label) or of marks "
        f"(time_s), or as EDF+ annotations; otherwise its {LABELS_NAME}, or its KSS ratings",
    )
    parser.add_argument(
        "--min-speed",
        type=float,
        default=Protocol.min_speed_kmh,
        metavar="KM/H",
        help="events at a lower known speed don't count (default: %(default)g)",
    )
    parser.add_argument(
        "--every-event",
        action="store_true",
        help="go on counting events after a drive's first KSS 8, where the protocol ends the test",
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    add_setting_options(parser)
    add_run_options(parser)


def protocol_from(arguments: argparse.Namespace) -> Protocol:
    """The protocol that the options ask for."""
    if not 0 <= arguments.min_speed < math.inf:
        raise UserError(f"--min-speed must be 0 km/h or more, not {arguments.min_speed:g}")
    return Protocol(arguments.min_speed, arguments.every_event)


def read_rated_runs(
    arguments: argparse.Namespace, left_out: list[str] | None = None
) -> list[RatedRun]:
    """Analyse all the runs that the options name, and keep them in memory."""
    return list(each_rated_run(arguments, [] if left_out is None else left_out))


def each_rated_run(arguments: argparse.Namespace, left_out: list[str]) -> Iterator[RatedRun]:
    """Analyse the runs one at a time. Why a run can't be scored goes into `left_out`."""
    configuration = from_options(arguments)
    options = reading_options(run_options(arguments), configuration)
    drives = find_drives(
        arguments.runs, options, arguments.driver, arguments.labels, arguments.run_table
    )
    causes = []
    for number, drive in enumerate(drives, 1):
        if sys.stderr.isatty():
            print(f"{number} of {len(drives)}: {_printable(drive.name)}", file=sys.stderr)
        try:
            opened = drive.open()
        except UserError as error:
            causes.append(str(error))
            continue
        run = _analyse(drive, opened, configuration)  # a bad setting isn't one run's fault
        if cause := _why_unscored(run):
            causes.append(cause)
        else:
            yield run
    if len(causes) == len(drives):
        others = "; nor can any other run be scored" if len(causes) > 1 else ""
        raise UserError(causes[0] + others)
    left_out += [f"left out {cause}" for cause in causes]


def notes_on(runs: Sequence[RatedRun]) -> list[str]:
    """The runs' warnings, each under its run's name."""
    return [f"{run.name}: {warning}" for run in runs for warning in run.warnings]


def _analyse(drive: LabelledDrive, opened: Opened, configuration: Configuration) -> RatedRun:
    run, spans = opened
    configuration = on_drivers_clock(drive.row.applied_to(configuration), run)
    watched = MonitorReplay.through_chain(
        run.slices(), configuration, run.run_info, sensor_names(run)
    )
    warnings = run.warnings + watched.warnings
    if spans is not None:
        by_s = run.origin_s
        spans = [LabelledSpan(start + by_s, end + by_s, level) for start, end, level in spans]
        if outside := sum(span.end_s < run.start_s or span.start_s > run.end_s for span in spans):
            warnings.append(f"labels outside the run's time, which don't count: {outside}")
        if watched.ratings:
            warnings.append("its labels are used, and not its KSS ratings")
    return RatedRun(_printable(drive.name), drive.driver, watched, warnings, spans)


def _why_unscored(run: RatedRun) -> str:
    try:
        if run.sessions(with_parts=False):
            return ""
    except UserError as error:
        return str(error)
    truth = "KSS rating from 1 to 9" if run.spans is None else "label"
    return f"{run.name}: no {truth} falls within the time of its signals"


def _printable(name: str) -> str:
    return name if name.isprintable() else repr(name)
