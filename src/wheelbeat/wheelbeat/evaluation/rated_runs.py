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

from drowsiness_monitor.monitor.measures import SLEEP, SOURCES
from drowsiness_monitor.monitor.model import Model
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_recording.runs.folders import LABELS_NAME
from ecg_recording.runs.options import add_run_options, run_options
from wheelbeat.analysis.columns import by_second
from wheelbeat.analysis.pipeline import reading_options
from wheelbeat.analysis.wall_clock import on_drivers_clock
from wheelbeat.configuration import Configuration, add_setting_options, from_options
from wheelbeat.evaluation.alert_scores import Protocol
from wheelbeat.evaluation.labelled_drives import LabelledDrive, Opened, find_drives
from wheelbeat.evaluation.monitor_replay import MonitorReplay, Verdicts
from wheelbeat.evaluation.sessions import (
    MAX_RATING_S,
    Alerts,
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
        alone = self.watched.sources_alone(verdicts, model) if with_parts else {}
        stints = self.watched.results.segmentation.stints
        cuts = np.searchsorted(verdicts.times_s, [stint.start_s for stint in stints[1:]]).tolist()
        edges = pairwise([0, *cuts, len(verdicts.times_s)])
        sessions = []
        for number, (stint, (start, stop)) in enumerate(zip(stints, edges, strict=True), 1):
            if start == stop:
                continue
            fields = self._fields(verdicts, alone, slice(start, stop))
            named = self.driver or stint.driver_id
            unnamed = self.name if len(stints) == 1 else f"{self.name} #{number}"
            fields |= {"driver": named or unnamed, "driver_assumed": not named}
            if self.spans is None:
                session = self._rated(fields, is_first=number == 1, is_last=number == len(stints))
            else:
                session = self._labelled(fields, self.spans)
            if session:
                sessions.append(session)
        return sessions

    def _fields(
        self, verdicts: Verdicts, alone: dict[str, Verdicts], stretch: slice
    ) -> dict[str, Any]:
        """What every kind of session holds."""
        times_s = verdicts.times_s[stretch]

        def alerts(said: Verdicts) -> Alerts:
            own = (each for each in said.alerts if times_s[0] <= each.time_s <= times_s[-1])
            return [(alert.time_s, alert.episode_id) for alert in own]

        sources = {}
        for name, said in alone.items():
            # A short night gives advice by itself, although its evidence only supports others.
            can_alert = SOURCES[name].top_level or name == SLEEP
            if not np.isnan(scores := said.evidence[stretch]).all():
                sources[name] = SourceOutput(scores, alerts(said) if can_alert else None)
        context = self.watched.results.tables[topics.DRIVING_CONTEXT]
        return {
            "run": self.name,
            "times_s": times_s,
            "states": verdicts.states[stretch],
            "scores": verdicts.evidence[stretch],
            "alerts": alerts(verdicts),
            "start_hour": self.watched.local_hour(times_s[0]),
            "sources": sources,
            "speeds_mps": by_second(context, "speed_mps", times_s),
        }

    def _rated(self, fields: dict[str, Any], is_first: bool, is_last: bool) -> Session | None:
        # The first and last ratings are often given while there is no signal.
        start_s = fields["times_s"][0] - (MAX_RATING_S if is_first else 1)
        end_s = fields["times_s"][-1] + (MAX_RATING_S if is_last else 0)
        kss = self.watched.results.tables[topics.KSS]
        rated_s, ratings = kss["time_s"], kss["rating"].astype(np.int64)
        own = (ratings >= 1) & (ratings <= 9) & (rated_s > start_s) & (rated_s <= end_s)
        return (
            RatedSession(**fields, rated_s=rated_s[own], ratings=ratings[own])
            if own.any()
            else None
        )

    def _labelled(self, fields: dict[str, Any], spans: list[LabelledSpan]) -> Session | None:
        session = LabelledSession(**fields, spans=spans)
        return None if np.isnan(session.labels(session.times_s)).all() else session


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
    watched = MonitorReplay.of(run, configuration)
    warnings = list(watched.results.warnings)
    if spans is not None:
        by_s = run.origin_s
        spans = [LabelledSpan(start + by_s, end + by_s, level) for start, end, level in spans]
        if outside := sum(span.end_s < run.start_s or span.start_s > run.end_s for span in spans):
            warnings.append(f"labels outside the run's time, which don't count: {outside}")
        if topics.KSS in run.topics:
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
