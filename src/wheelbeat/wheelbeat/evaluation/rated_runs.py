"""Runs with sleepiness ratings: reading them, and telling their drivers apart."""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import pairwise
from pathlib import Path

import numpy as np

from drowsiness_monitor.monitor.model import Model
from drowsiness_monitor.monitor.settings import is_driver_id
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_recording.runs import Run, open_run
from ecg_recording.runs.options import add_run_options, run_options
from wheelbeat.configuration import Configuration, add_setting_options, from_options
from wheelbeat.evaluation.kss_scores import Session
from wheelbeat.evaluation.monitor_replay import MonitorReplay, Verdicts


@dataclass(frozen=True)
class RatedRun:
    name: str
    driver: str  # as the user said; empty to go by the run's own ids
    watched: MonitorReplay
    warnings: list[str]

    def sessions(self, model: Model | None = None) -> list[Session]:
        """Each driver's stretch that has a rating."""
        verdicts = self.watched.verdicts(model)
        rated = [kss for kss in self.watched.ratings if 1 <= kss.rating <= 9]
        rated_s = np.array([kss.time_s for kss in rated], np.float64)
        ratings = np.array([kss.rating for kss in rated], np.int64)
        if (np.diff(verdicts.times_s) < 0).any() or (np.diff(rated_s) < 0).any():
            raise UserError(f"{self.name}: its clock steps back, so ratings can't be placed")
        sessions = []
        for driver, part in self._stretches(verdicts):
            times_s = verdicts.times_s[part]
            # A last rating is often given just after the signal has ended.
            end_s = times_s[-1] if part.stop < len(verdicts.times_s) else times_s[-1] + 600
            own = (rated_s > times_s[0] - (1 if part.start else 600)) & (rated_s <= end_s)
            alerts = [
                (alert.time_s, alert.episode_id)
                for alert in verdicts.alerts
                if times_s[0] <= alert.time_s <= times_s[-1]
            ]
            if own.any():
                seen = (times_s, verdicts.states[part], verdicts.scores[part], alerts)
                sessions.append(Session(driver, *seen, rated_s[own], ratings[own]))
        return sessions

    def _stretches(self, verdicts: Verdicts) -> Iterator[tuple[str, slice]]:
        ids = verdicts.driver_ids
        cuts = {0, len(ids), *(at for at in range(1, len(ids)) if ids[at] != ids[at - 1])}
        for event in self.watched.driver_changes:  # from one anonymous driver to another
            at = int(np.searchsorted(verdicts.times_s, event.time_s))
            if at < len(ids) and not ids[at]:
                cuts.add(at)
        for number, (start, stop) in enumerate(pairwise(sorted(cuts)), 1):
            unnamed = self.name if len(cuts) == 2 else f"{self.name} #{number}"
            yield self.driver or ids[start] or unnamed, slice(start, stop)


def add_rating_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--driver",
        action="append",
        default=[],
        metavar="RUN=NAME",
        help="who drove the runs of that name or pattern, as in 'ann_*=ann'; otherwise it is the "
        "recorded driver id, and failing that each run counts as a driver of its own",
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    add_setting_options(parser)
    add_run_options(parser)


def read_rated_runs(arguments: argparse.Namespace) -> list[RatedRun]:
    configuration, options = from_options(arguments), run_options(arguments)
    paths: dict[Path, Path] = {path.resolve(): path for path in arguments.runs}
    runs = {path: open_run(path, options) for path in paths.values()}  # fail before slow work
    for path, run in runs.items():
        if topics.KSS not in run.topics:
            raise UserError(f"{path}: has no KSS ratings (a kss column or topic)")
    repeated = Counter(run.name for run in runs.values())
    names = [str(path) if repeated[run.name] > 1 else run.name for path, run in runs.items()]
    drivers = _drivers(arguments.driver, names)
    return [
        _watch(name, drivers.get(name, ""), run, configuration)
        for name, run in zip(names, runs.values(), strict=True)
    ]


def notes_on(runs: Sequence[RatedRun]) -> list[str]:
    return [f"{run.name}: {warning}" for run in runs for warning in run.warnings]


def _watch(name: str, driver: str, run: Run, configuration: Configuration) -> RatedRun:
    watched = MonitorReplay.through_chain(run.slices(), configuration, run.run_info)
    rated = RatedRun(name if name.isprintable() else repr(name), driver, watched, run.warnings)
    if not rated.sessions():
        raise UserError(f"{name}: no KSS rating from 1 to 9 falls within its heart or camera data")
    return rated


def _drivers(assignments: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    drivers = {}
    for assignment in assignments:
        pattern, _, driver = assignment.rpartition("=")
        if not (pattern and driver and is_driver_id(driver)):
            raise UserError(f"--driver takes RUN=NAME, not {assignment!r}")
        matches = [name for name in names if name == pattern or fnmatchcase(name, pattern)]
        if not matches:
            raise UserError(f"--driver {assignment}: no run is named {pattern}")
        drivers.update(dict.fromkeys(matches, driver))
    return drivers
