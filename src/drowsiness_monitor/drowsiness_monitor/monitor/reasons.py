"""The grounds for a verdict, in plain words with figures."""

import math
from collections.abc import Mapping

from drowsiness_monitor.monitor import measures
from drowsiness_monitor.monitor.inbox import SecondOfInput
from drowsiness_monitor.monitor.observer import Observer
from drowsiness_monitor.monitor.parts import (
    CAMERA,
    DRIVING,
    MONOTONY,
    NEUTRAL_CAMERA,
    TIME_ON_TASK,
    WEAVING,
)

# All of these are judged.
NOTABLE = 0.15  # a smaller departure isn't worth the driver's attention
MONOTONOUS = 0.7
SLEEPY_KSS = 6.0


def why_drowsy(observer: Observer, features: Mapping[str, float]) -> list[str]:
    of_heart, of_driving = _of_heart(observer, features), _of_driving(observer, features)
    reasons = of_driving + of_heart if observer.drive.led_by == DRIVING else of_heart + of_driving
    reasons += _of_breathing(observer, features)
    if CAMERA in features and (features[CAMERA] > NEUTRAL_CAMERA or not reasons):
        camera = f"the camera rates drowsiness {features[CAMERA]:.2f} out of 1"
        reasons.insert(0, camera)
    if features.get(MONOTONY, 0.0) > MONOTONOUS:
        reasons.append(f"the road is monotonous ({features[MONOTONY]:.2f} out of 1)")
    if TIME_ON_TASK in features:
        reasons.append(f"{observer.drive.on_task_s / 3600:.1f} h of driving without a break")
    return reasons


def of_sleep(predicted_kss: float, assumed: bool) -> list[str]:
    if math.isnan(predicted_kss) or predicted_kss < SLEEPY_KSS:
        return []
    sleep = "an assumed ordinary night" if assumed else "the last sleep"
    return [f"{sleep} and the time of day predict a KSS of {predicted_kss:.1f}"]


def why_no_heart(observer: Observer, second: SecondOfInput) -> str:
    return observer.heart.why_no_beats(second)


def duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"


def _levels(observer: Observer, name: str) -> tuple[float, float]:
    """Now, and usually."""
    return observer.drive.recent[name].mean, observer.profile.baselines[name].usual


def _of_heart(observer: Observer, features: Mapping[str, float]) -> list[str]:
    if measures.INTERVAL not in features:
        return []
    now, usual = (60_000 / max(ms, 1.0) for ms in _levels(observer, measures.INTERVAL))
    reasons = [
        f"heart rate is {now:.0f} beats/min, {abs(now / usual - 1) * 100:.0f} % "
        f"{'below' if now < usual else 'above'} the usual {usual:.0f}"
    ]
    for name, words in (
        (measures.SUCCESSIVE_DIFFERENCE, "beat-to-beat variation"),
        (measures.DEVIATION, "slow variation of the beat interval"),
    ):
        if abs(features.get(name, 0.0)) > NOTABLE:
            now, usual = _levels(observer, name)
            reasons.append(f"{words} is {now:.0f} ms, against the usual {usual:.0f}")
    return reasons


def _of_breathing(observer: Observer, features: Mapping[str, float]) -> list[str]:
    reasons = []
    if features.get(measures.BREATHING_RATE, 0.0) < -NOTABLE:
        now, usual = _levels(observer, measures.BREATHING_RATE)
        reasons.append(f"breathing is {now:.0f} breaths/min, against the usual {usual:.0f}")
    if features.get(measures.BREATHING_VARIABILITY, 0.0) > NOTABLE:
        now, usual = (100 * level for level in _levels(observer, measures.BREATHING_VARIABILITY))
        reasons.append(f"breaths vary by {now:.0f} %, against the usual {usual:.0f} %")
    return reasons


def _of_driving(observer: Observer, features: Mapping[str, float]) -> list[str]:
    reasons = []
    if features.get(WEAVING, 0.0) > NOTABLE:
        ratio = math.exp(features[WEAVING])
        reasons.append(f"the car is weaving {ratio:.1f} times as much as earlier in the drive")
    if features.get(measures.LANE_POSITION, 0.0) > NOTABLE:
        now, usual = _levels(observer, measures.LANE_POSITION)
        reasons.append(f"lane position varies by {now:.2f} m, against the usual {usual:.2f}")
    if features.get(measures.STEERING_REVERSALS, 0.0) > NOTABLE:
        now, usual = _levels(observer, measures.STEERING_REVERSALS)
        reasons.append(f"{now:.0f} steering reversals a minute, against the usual {usual:.0f}")
    return reasons
