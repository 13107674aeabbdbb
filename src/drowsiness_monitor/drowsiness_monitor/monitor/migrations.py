"""Models and profiles of format versions 1 and 2, as JSON of version 3."""

from dataclasses import dataclass, field
from typing import Any

from drowsiness_monitor import documents
from drowsiness_monitor.monitor import measures
from ecg_common.errors import UserError

Tree = dict[str, Any]

_MEASURES = {measure.name: measure for measure in measures.MEASURES}
_WEAVING = ("gyro_weaving", "gnss_weaving")
# The heart's weights in the two models that were shipped, with each one's bias and judged slowing.
_SHIPPED_WEIGHTS = {"interval_ms": 1.976, "successive_difference_ms": 4.225, "deviation_ms": -0.123}
_SHIPPED_HEARTS = ((-1.152, 0.08, 0.0), (-1.646, 0.0, 0.106))
_DROWSY_SHARE = 1.2  # earlier versions stored only that the driver was drowsy


@dataclass(frozen=True)
class _JudgedWeights:
    # The departure that was enough for an alert; 0 if the measure was left out.
    slowing_alone: float
    # Evidence for each unit of the camera's score.
    camera: float
    # The most evidence that each of these gave.
    slow_breathing: float
    irregular_breathing: float
    monotony: float
    time_on_task: float
    # The rest came with version 2.
    steering_reversals: float = 0.0
    slowing: float = 0.0  # these three are as `slowing_alone`
    weaving: float = 0.0
    lane_position: float = 0.0
    sleepiness: float = 0.0  # evidence for each step of predicted KSS


@dataclass(frozen=True)
class _OldModel:
    """A logistic model for each source that had been fitted, and judged weights for the others."""

    fitted_on: str
    bias: float
    judged: _JudgedWeights
    weights: dict[str, float] = field(default_factory=dict)


def migrate_model(tree: Tree) -> Tree:
    """Each measure gets the evidence that the old model gave for its full departure.

    The eyes are new, so they get today's weights. So does a heart that was left as shipped.
    """
    old = documents.from_tree(_OldModel, tree)
    if old.bias >= 0:
        raise UserError(f"bias must be negative, not {old.bias:g}")
    judged = old.judged
    weights = {
        "camera": judged.camera * _MEASURES["camera"].full,
        "breaths_per_min": judged.slow_breathing,
        "breathing_variability": judged.irregular_breathing,
        "steering_reversals_per_min": judged.steering_reversals,
        "predicted_kss": judged.sleepiness * _MEASURES["predicted_kss"].full,
        "monotony": judged.monotony,
        "time_on_task": judged.time_on_task,
        "sdlp_m": _enough_at("sdlp_m", judged.lane_position),
        **{name: _enough_at(name, judged.weaving) for name in _WEAVING},
    }
    for feature, weight in old.weights.items():
        for name in _WEAVING if feature == "weaving" else (feature,):
            weights[name] = weight / -old.bias * (_MEASURES[name].full if name in _MEASURES else 1)

    heart = (old.bias, judged.slowing_alone, judged.slowing)
    if heart in _SHIPPED_HEARTS and _SHIPPED_WEIGHTS.items() <= old.weights.items():
        weights = {name: value for name, value in weights.items() if name not in _SHIPPED_WEIGHTS}
    else:
        # `slowing` had no allowance for the baseline's wander, which is about a quarter of it.
        weights[measures.INTERVAL] = max(
            weights.get(measures.INTERVAL, 0.0),
            _enough_at(measures.INTERVAL, judged.slowing_alone),
            _enough_at(measures.INTERVAL, 0.75 * judged.slowing),
        )
    origin = "Converted from a model of an earlier format"
    return {
        "fitted_on": old.fitted_on,
        "weights": {
            n: {"value": round(value, 4), "origin": origin} for n, value in weights.items()
        },
    }


def _enough_at(name: str, change: float) -> float:
    """The weight with which that change of a measure gives evidence of 1."""
    measure = _MEASURES[name]
    return (measure.full / change) ** measure.power if change > 0 else 0.0


def migrate_profile(tree: Tree) -> Tree:
    """The drive's one state becomes three, and the shapes of the driver's ECG are dropped."""
    profile = {
        key: value for key, value in tree.items() if key not in ("drive", "change", "shapes")
    }
    old, change = tree.get("drive"), tree.get("change")
    if old is not None or change is not None:
        profile["snapshot"] = _migrate_drive(old or {}, change or {})
    return profile


def _migrate_drive(old: Tree, change: Tree) -> Tree:
    recent = {
        name: {"mean": each["mean"], "weight_s": each["weight_s"], "updated_s": -each["age_s"]}
        for name, each in old.get("recent", {}).items()
    }
    kept = ("moved", "unplaced_s", "stopped_s", "on_task_s", "coverage", "has_heart", "has_board")
    drive = _pick(old, *kept) | {"recent": recent}
    drive["previous_driver_id"] = change.get("previous_driver_id")
    if change.get("notice"):
        drive["notices"] = {change["notice"]: 0}

    evidence = _pick(old, "drowsy", "sparse")
    if old.get("drowsy"):
        evidence["shares"] = {old.get("led_by") or measures.HEART: _DROWSY_SHARE}

    counts = ("last_episode", "first_episode", "lost_s", "regained_s", "out_of_range_s")
    episodes = {
        kind: _migrate_episode(kind, each) for kind, each in old.get("episodes", {}).items()
    }
    alerts = _pick(old, *counts) | {"episodes": episodes}
    return {"drive": drive, "evidence": evidence, "alerts": alerts}


def _migrate_episode(kind: str, old: Tree) -> Tree:
    rises = old.get("alerts", 1) - 1 - old.get("withheld", 0)
    level = min((2 if kind == "heart_rate" else 1) + rises, 3)
    return _pick(old, "number", "alerts", "wait_s", "open_s", "clear_s", "dangers") | {
        "level": level
    }


def _pick(tree: Tree, *keys: str) -> Tree:
    return {key: tree[key] for key in keys if key in tree}
