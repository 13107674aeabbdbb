"""The table of measures: every sign of drowsiness that the monitor weighs, and its source.

To add a measure, add a row to `MEASURES`. It is then averaged, weighed, named in the reasons,
fitted and evaluated like the others, and a model that doesn't mention it uses the row's weight.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ecg_common.records import DrivingBehaviour, Eyes, YawSource

EYES, CAMERA, HEART, BREATHING = "eyes", "camera", "heart", "breathing"
DRIVING, SLEEP, OTHER = "driving", "sleep", "other"

INTERVAL = "interval_ms"
SUCCESSIVE_DIFFERENCE = "successive_difference_ms"
DEVIATION = "deviation_ms"

LONGEST_BLINK_S = 0.3  # an alert person's blink is over sooner
# One closure counts for no more than this, since alert people rest their eyes now and then too.
MAX_LONG_CLOSURE_S = 0.5


@dataclass(frozen=True)
class Source:
    """A sensor or a circumstance that gives evidence, and what it is allowed to say.

    Attributes:
        max_share: The most evidence that it can give, as a multiple of what an alert needs.
        top_level: The highest alert level that it can reach alone; 0 if it only supports others.
        can_clear: Whether it may call a driver awake.
        max_doubt: The most that it can take away from the evidence of other sources.
        rise, fall: The time constants of its share, as multiples of `drowsy_hold_s`.
        timeout_s: How long it still counts as watching after its last reading.
    """

    max_share: float
    top_level: int = 0
    can_clear: bool = False
    max_doubt: float = 0.0
    rise: float = 0.0
    fall: float = 0.0
    timeout_s: int = 4


# The supporting sources add up to less than an alert needs. The heart and the driving have passing
# highs in any alert driver, so their shares rise slowly and fall quickly.
SOURCES = {
    EYES: Source(2.0, top_level=2, can_clear=True, max_doubt=0.15, rise=0.125, fall=0.25),
    CAMERA: Source(2.0, top_level=2, can_clear=True, max_doubt=0.15, rise=0.125, fall=0.125),
    HEART: Source(1.3, top_level=2, can_clear=True, rise=0.75, fall=0.125, timeout_s=7),
    DRIVING: Source(1.5, top_level=1, rise=1.0, fall=0.25, timeout_s=30),
    BREATHING: Source(0.2, rise=1.0, fall=0.25, timeout_s=30),
    SLEEP: Source(0.45),
    OTHER: Source(0.1),
}


@dataclass(frozen=True)
class Measure:
    """One sign of drowsiness. Its evidence is its weight times its departure.

    Attributes:
        read: Takes its value from the source's record of one second; NaN if there is none.
        full: The change that is a departure of 1: a log ratio if there is a `floor`, and
            otherwise a difference.
        weight: The evidence at a departure of 1. Evidence of 1 is enough for an alert.
        origin: Where `full` and `weight` come from.
        words: Describes it, given its present and its usual value.
        usual: Its value in any alert driver; None if it is learnt from this one, as a baseline.
        floor: Values far below this are noise, however large their ratio.
        allowance: How many standard deviations of the baseline's own wander it must first clear.
        power: Above 1, small departures count for little.
        limits: Of the departure.
        window_s: About how much signal is averaged; None for `drowsiness_window_s`.
        min_signal_s: How much signal it needs before it counts.
        timeout_s: How long it still counts after its last value.
        speaks_alone: Whether its source can give evidence with no other measure.
    """

    name: str
    source: str
    read: Callable[[Any], float]
    full: float
    weight: float
    origin: str
    words: Callable[[float, float], str]
    usual: float | None = None
    floor: float = 0.0
    allowance: float = 0.0
    power: int = 1
    limits: tuple[float, float] = (0.0, math.inf)
    window_s: float | None = None
    min_signal_s: float = 3.0
    timeout_s: int = 30
    speaks_alone: bool = True

    def departure(self, value: float, reference: float) -> float:
        """How far a value has moved towards drowsiness: 0 at the reference, and 1 at `full`."""
        if floor := self.floor:
            change = math.log(math.hypot(value, floor) / math.hypot(reference, floor))
        else:
            change = value - reference
        least, most = self.limits
        departure = change / self.full
        if departure < least:
            return least
        return most if departure > most else departure**self.power


def _closed_share(eyes: Eyes) -> float:
    return eyes.closed_s / eyes.seen_share


def _long_closure_share(eyes: Eyes) -> float:
    beyond_s = eyes.closures_s - LONGEST_BLINK_S * eyes.closures
    return min(max(beyond_s, 0.0), MAX_LONG_CLOSURE_S) / eyes.seen_share


def _closure_s(eyes: Eyes) -> float:
    return min(eyes.closures_s / eyes.closures, 1.0) if eyes.closures else math.nan


def _heart_rate_words(now_ms: float, usual_ms: float) -> str:
    now, usual = 60_000 / max(now_ms, 1.0), 60_000 / max(usual_ms, 1.0)
    side = "below" if now < usual else "above"
    percent = abs(now / usual - 1) * 100
    return f"heart rate is {now:.0f} beats/min, {percent:.0f} % {side} the usual {usual:.0f}"


_DOUBLED = math.log(2)
_EITHER_WAY = (-math.inf, math.inf)
_ON_EYES = "Judged, and checked against six people of DROZY"
_ON_HEARTS = "Chosen on sleep_onset, alert_driving, awake_day and the driver of Choi et al. 2018"
_ON_ACTING = "Judged, on the acted drowsiness of three drivers of UAH-DriveSet"
_JUDGED = "Judged; it has met no real drowsiness"


def _weaving(name: str, sensor: YawSource) -> Measure:
    """Each sensor of the turn rate shows its own level of weaving, so each has a baseline."""

    def read(driving: DrivingBehaviour) -> float:
        return driving.weaving if (driving.source or YawSource.GYRO) == sensor else math.nan

    def words(now: float, usual: float) -> str:
        return f"the car is weaving {now / max(usual, 0.001):.1f} times as much as earlier"

    return Measure(
        name, DRIVING, read, _DOUBLED, 1.0, _ON_ACTING, words, floor=0.001, power=3, window_s=20
    )


MEASURES = (
    Measure(
        "long_closures",
        EYES,
        _long_closure_share,
        full=0.04,
        weight=1.0,
        origin=_ON_EYES,
        words=lambda now, _: f"the eyes stay shut beyond a blink for {60 * now:.1f} s a minute",
        usual=0.0,
        window_s=180,
        min_signal_s=30,
    ),
    Measure(
        "perclos",
        EYES,
        _closed_share,
        full=0.1,
        weight=1.0,
        origin=_ON_EYES,
        words=lambda now, _: f"the eyes are shut for {100 * now:.0f} % of the time",
        usual=0.0,
        power=2,  # ordinary blinks alone can fill a twentieth of the time
        window_s=180,
        min_signal_s=30,
    ),
    Measure(
        "blink_duration_s",
        EYES,
        _closure_s,
        full=_DOUBLED,
        weight=0.2,
        origin=_ON_EYES,
        words=lambda now, _: f"blinks last {now:.2f} s",
        usual=0.2,
        floor=0.02,
        limits=_EITHER_WAY,
        window_s=60,  # only the seconds with a blink count
        speaks_alone=False,
        timeout_s=300,
    ),
    Measure(
        "camera",
        CAMERA,
        lambda estimate: estimate.score,
        full=0.25,
        weight=1.0,
        origin=_JUDGED,
        words=lambda now, _: f"the camera rates drowsiness {now:.2f} out of 1",
        usual=0.4,
        limits=_EITHER_WAY,
        window_s=20,
        min_signal_s=1,
    ),
    Measure(
        INTERVAL,
        HEART,
        lambda pulse: pulse.interval_ms,
        full=0.1,
        weight=1.0,
        origin=_ON_HEARTS,
        words=_heart_rate_words,
        floor=1.0,
        allowance=1.0,  # an alert driver's rate wanders by as much as it falls at sleep onset
        power=4,
    ),
    Measure(
        SUCCESSIVE_DIFFERENCE,  # as RMSSD, but less moved by one odd beat
        HEART,
        lambda pulse: pulse.successive_difference_ms,
        full=_DOUBLED,
        weight=0.6,
        origin=_ON_HEARTS,
        words="beat-to-beat variation is {:.0f} ms, against the usual {:.0f}".format,
        floor=15.0,
        allowance=0.5,
        limits=_EITHER_WAY,
        timeout_s=300,  # it takes more beats than the rate, and mustn't drop out meanwhile
    ),
    Measure(
        DEVIATION,  # as SDNN, likewise
        HEART,
        lambda pulse: pulse.deviation_ms,
        full=_DOUBLED,
        weight=0.0,
        origin="A fit on sleep_onset found that it adds nothing",
        words="slow variation of the beat interval is {:.0f} ms, against the usual {:.0f}".format,
        floor=15.0,
        limits=_EITHER_WAY,
        timeout_s=300,
    ),
    _weaving("gyro_weaving", YawSource.GYRO),
    _weaving("gnss_weaving", YawSource.GNSS),
    Measure(
        "sdlp_m",
        DRIVING,
        lambda driving: driving.sdlp_m,
        full=_DOUBLED,
        weight=1.0,
        origin=_ON_ACTING,
        words="lane position varies by {:.2f} m, against the usual {:.2f}".format,
        floor=0.05,
        power=3,  # one road differs a little from the next
        window_s=20,  # the driving's figures come averaged already
    ),
    Measure(
        "steering_reversals_per_min",
        DRIVING,
        lambda driving: driving.steering_reversals_per_min,
        full=_DOUBLED,
        weight=0.2,
        origin=_JUDGED,
        words="{:.0f} steering reversals a minute, against the usual {:.0f}".format,
        floor=1.0,
        limits=(0.0, 1.0),
        window_s=20,
    ),
    Measure(
        "breaths_per_min",
        BREATHING,
        lambda ventilation: ventilation.breaths_per_min or math.nan,
        full=math.log(0.75),
        weight=0.1,
        origin=_JUDGED,
        words="breathing is {:.0f} breaths/min, against the usual {:.0f}".format,
        floor=1.0,
        limits=(0.0, 1.0),
    ),
    Measure(
        "breathing_variability",
        BREATHING,
        lambda ventilation: ventilation.variability,
        full=_DOUBLED,
        weight=0.1,
        origin=_JUDGED,
        words="breaths vary by {:.0%}, against the usual {:.0%}".format,
        floor=0.1,
        limits=(0.0, 1.0),
    ),
    Measure(
        "predicted_kss",
        SLEEP,
        lambda predicted_kss: predicted_kss,
        full=3.0,
        weight=0.45,
        origin="The prediction is that of Ingre et al. 2014, and its weight is judged",
        words=lambda now, _: f"sleep and the time of day predict a KSS of {now:.1f}",
        usual=5.0,
        window_s=2,
        min_signal_s=1,
    ),
    Measure(
        "monotony",
        OTHER,
        lambda circumstances: circumstances.monotony,
        full=1.0,
        weight=0.05,
        origin=_JUDGED,
        words=lambda now, _: f"the road is monotonous ({now:.2f} out of 1)",
        usual=0.0,
        limits=(0.0, 1.0),
        window_s=2,
        min_signal_s=1,
    ),
    Measure(
        "time_on_task",
        OTHER,
        lambda circumstances: circumstances.on_task_h,
        full=3.0,
        weight=0.05,
        origin=_JUDGED,
        words=lambda now, _: f"{now:.1f} h of driving without a break",
        usual=1.0,
        limits=(0.0, 1.0),
        window_s=2,
        min_signal_s=1,
    ),
)
MEASURES_OF = {name: [each for each in MEASURES if each.source == name] for name in SOURCES}
