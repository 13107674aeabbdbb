"""The validation page: a study's outcome, its figures, and a timeline of each drive."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from wheelbeat.analysis.own_files import replacing
from wheelbeat.configuration import Configuration
from wheelbeat.evaluation import hindsight, validation
from wheelbeat.evaluation.alert_scores import Event, Trial
from wheelbeat.evaluation.sessions import (
    MAY_WARN_KSS,
    MUST_WARN_KSS,
    Alertness,
    LabelledSession,
    RatedSession,
    Session,
    SleepySpell,
)
from wheelbeat.evaluation.validation import Validation
from wheelbeat.graph import STAGES
from wheelbeat.report.page import write_page

FALSE_ALERTS_PER_HOUR = (0, 0.5, 1, 2, 4)  # the columns of the table of hindsight
MAX_POINTS = 400  # of one line; more can't be told apart on paper
FULL_EVIDENCE = 2.0  # its strip's height, as a multiple of what an alert needs
MAX_TICKS = 8
TICK_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 240, 720, 1440)
# Labels are drawn on the scale of the ratings.
KSS_OF_LABEL = {Alertness.AWAKE: 3, Alertness.TIRED: MAY_WARN_KSS, Alertness.DROWSY: MUST_WARN_KSS}


class Band(NamedTuple):
    """The time in which an alert was due for a spell, and what came of it."""

    left: float
    width: float
    kind: str  # warned, missed or excluded
    label: str


@dataclass(frozen=True)
class Timeline:
    """What the page draws of one drive. Positions along it are percent of the longest drive."""

    session: Session
    events: list[Event]
    false_alerts: int
    width: float
    bands: list[Band]
    ratings: list[tuple[float, float]]  # position and KSS
    is_rated: bool
    evidence: list[tuple[float, float]]  # position, and share of FULL_EVIDENCE
    alerts: list[tuple[float, bool]]  # position, and whether its episode began as a false one


def check_validation_path(page: Path) -> None:
    """Refuse, before the slow work, a place where the page would be lost or replace other work."""
    if not_folder := next((p for p in page.parents if p.exists() and not p.is_dir()), None):
        raise UserError(f"{not_folder}: is a file, and no folder: choose another --out")
    ours = {page: b'content="Wheelbeat ', page.with_suffix(".json"): b'"wheelbeat-kss-evaluation"'}
    for path, signature in ours.items():
        if path.exists() and not (path.is_file() and signature in path.read_bytes()):
            raise UserError(f"{path}: exists and isn't ours: choose another --out")


def write_validation(
    study: Validation,
    page: Path,
    configuration: Configuration,
    before_fitting: Validation | None = None,
) -> None:
    """Write the page, and its figures as JSON beside it.

    `before_fitting` is the old model's score, when `study` is of drivers that a fit left out.
    """
    sessions = [trial.session for trial in study.trials]
    longest_s = max(1.0, *(float(np.ptp(session.times_s)) for session in sessions))
    with replacing(page) as html, replacing(page.with_suffix(".json")) as document:
        document.write_text(json.dumps(study.as_dict(), indent=2) + "\n", encoding="utf-8")
        write_page(
            "validation.html",
            html,
            study=study,
            before=before_fitting,
            rules=validation,
            timelines=[_timeline(trial, longest_s) for trial in study.trials],
            ticks=_ticks(longest_s),
            hours=sum(len(session.times_s) for session in sessions) / 3600,
            rates=FALSE_ALERTS_PER_HOUR,
            best_sensitivity=hindsight.best_sensitivity,
            settings={n: v for node in STAGES for n, v in configuration.values(node).items()},
        )


def _ticks(longest_s: float) -> list[tuple[float, int]]:
    """The position of each tick, and its minutes."""
    minutes = longest_s / 60
    fitting = (step for step in TICK_STEPS_MIN if minutes / step <= MAX_TICKS)
    step = next(fitting, math.ceil(minutes / MAX_TICKS))
    return [(100 * minute / minutes, minute) for minute in range(0, int(minutes) + 1, step)]


def _timeline(trial: Trial, longest_s: float) -> Timeline:
    session = trial.session
    start_s, end_s = float(session.times_s[0]), float(session.times_s[-1])

    def position(time_s: float) -> float:
        return round(100 * (min(max(time_s, start_s), end_s) - start_s) / longest_s, 2)

    def band(spell: SleepySpell, kind: str, label: str) -> Band:
        left = position(spell.from_s)
        return Band(left, round(position(spell.until_s) - left, 2), kind, label)

    events = trial.events(session.alerts)
    results = [(event.spell, "warned" if event.warned else "missed") for event in events]
    bands = [band(spell, result, result) for spell, result in results]
    bands += [band(spell, "excluded", why) for spell, why in trial.excluded]
    false_s = trial.false_alerts_s(session.alerts).tolist()
    false_episodes = {episode for time_s, episode in session.alerts if time_s in false_s}
    still_false = session.would_be_false(np.array([time_s for time_s, _ in session.alerts]))
    shares = np.clip(np.nan_to_num(session.scores) / FULL_EVIDENCE, 0, 1)
    return Timeline(
        session,
        events,
        false_alerts=len(false_s),
        width=position(end_s),
        bands=bands,
        ratings=[(position(time_s), kss) for time_s, kss in _truth(session)],
        is_rated=isinstance(session, RatedSession),
        evidence=[(position(t), round(share, 3)) for t, share in _peaks(session.times_s, shares)],
        alerts=[
            (position(time_s), bool(is_false) and episode in false_episodes)
            for (time_s, episode), is_false in zip(session.alerts, still_false, strict=True)
        ],
    )


def _truth(session: Session) -> Sequence[tuple[float, float]]:
    """The ratings, or the labels as ratings, thinned to what can be drawn."""
    if isinstance(session, RatedSession):
        return _peaks(session.rated_s, session.ratings.astype(float))
    assert isinstance(session, LabelledSession)
    kss = np.array([KSS_OF_LABEL.get(level, 0) for level in Alertness], float)[session.alertness]
    return [(time_s, rating) for time_s, rating in _peaks(session.times_s, kss) if rating]


def _peaks(times_s: Floats, values: Floats) -> list[tuple[float, float]]:
    """At most MAX_POINTS points, each the highest of its stretch, so that no peak is lost."""
    starts = np.arange(0, len(values), math.ceil(len(values) / MAX_POINTS))
    highest = np.maximum.reduceat(values, starts)
    return list(zip(times_s[starts].tolist(), highest.tolist(), strict=True))
