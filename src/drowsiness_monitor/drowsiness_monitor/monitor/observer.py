"""Following a driver second by second: learning their baseline, and comparing them with it."""

import math

from drowsiness_monitor.monitor import measures
from drowsiness_monitor.monitor.heart_signal import HeartSignal
from drowsiness_monitor.monitor.inbox import SecondOfInput
from drowsiness_monitor.monitor.measures import INTERVAL, Baseline, MovingAverage
from drowsiness_monitor.monitor.parts import (
    CAMERA,
    HEART,
    MONOTONY,
    PARTS,
    SLOWING,
    TIME_ON_TASK,
    WEAVING,
)
from drowsiness_monitor.monitor.profile import DriveState, Profile
from drowsiness_monitor.monitor.settings import MonitorSettings
from ecg_common.records import Condition, Context, RhythmKind, YawSource

# All of these are judged.
DISTURBED_WEIGHT = 0.3  # of a second with a bump, a manoeuvre or a poor signal
STALE_S = 30  # a measure outlasts the signal by this long
# Variability takes a few beats more to measure, and mustn't drop out of a verdict meanwhile.
LASTS_S = dict.fromkeys(measures.VARIABILITY_MEASURES, 300)
MIN_SIGNAL_S = 3.0
BEHAVIOUR_TIME_CONSTANT_S = 10.0  # those figures come averaged already
CAMERA_TIME_CONSTANT_S = 10.0
CAMERA_STALE_S = 10  # without a face
CAMERA_DEAD_S = 3.0  # without a message
PARKED_S = 120  # a longer stop is no part of the drive
BREAK_S = 900
FRESH_S, WEARY_S = 3600.0, 4 * 3600.0  # time on task counts from the one, and fully at the other

_WEAVING_MEASURES = {
    YawSource.GYRO: measures.GYRO_WEAVING,
    YawSource.GNSS: measures.GNSS_WEAVING,
}


class Observer:
    """Updates a profile. After each `observe`, its attributes describe that second."""

    def __init__(self, settings: MonitorSettings, profile: Profile, drive: DriveState) -> None:
        self.settings = settings
        self._needed_s = round(settings.baseline_s)
        self.profile, self.drive = profile, drive
        self.heart = HeartSignal(drive)
        self._camera_heard_s = -math.inf
        self.weight = 1.0
        self.weaving_measure = measures.GYRO_WEAVING  # the one last heard of

    @property
    def calibration(self) -> float:
        baseline = self.profile.baselines.get(INTERVAL)
        return min(baseline.learnt_s / self._needed_s, 1.0) if baseline else 0.0

    @property
    def obstacle(self) -> str:
        """Why the baseline isn't being learnt; empty if it is."""
        if self.drive.stopped_s > (PARKED_S if self.drive.moved else 0):
            return "waiting for the car to move"
        if self.profile.driven_s < self.settings.baseline_skip_s:
            return "letting the driver settle before learning their baseline"
        if self.drive.drowsy or self.drive.high_s:
            return "no baseline is learnt while there are signs of drowsiness"
        return ""

    def observe(self, second: SecondOfInput) -> dict[str, float]:
        """The model's features, as far as they are known."""
        of_body = self.heart.measure(second) | _measure_breathing(second)
        self.weight = _weigh(second)
        learning = not self.obstacle
        self._follow_car(second)
        for recent in self.drive.recent.values():
            recent.age_s += 1
        # An exponential mean lags by its time constant, as a plain one does by half its window.
        time_constant_s = self.settings.drowsiness_window_s / 2
        for name, value in of_body.items():
            self._update(name, value, self.weight, time_constant_s, learning)
        for name, value in self._measure_driving(second).items():
            self._update(name, value, 1.0, BEHAVIOUR_TIME_CONSTANT_S, learning)
        if second.rhythm and second.rhythm.rhythm == RhythmKind.IRREGULAR:
            self._discount_variability()
        self._watch_camera(second)
        features = self._features(second)
        self._keep_times(second, features)
        return features

    def is_current(self, name: str) -> bool:
        recent = self.drive.recent.get(name)
        if recent is None or (self.heart.is_cut_off and name in measures.HEART_MEASURES):
            return False
        return recent.age_s <= LASTS_S.get(name, STALE_S) and recent.weight_s >= MIN_SIGNAL_S

    def age_s(self, part: str) -> float:
        """Since that part last had a signal."""
        recent, signals = self.drive.recent, PARTS[part].signals or PARTS[part].features
        return min([recent[n].age_s for n in signals if n in recent], default=math.inf)

    def _measure_driving(self, second: SecondOfInput) -> dict[str, float]:
        behaviour = second.behaviour
        if behaviour is None:
            return {}
        self.weaving_measure = _WEAVING_MEASURES.get(behaviour.source, self.weaving_measure)
        values = {
            self.weaving_measure: behaviour.weaving,
            measures.LANE_POSITION: behaviour.sdlp_m,
            measures.STEERING_REVERSALS: behaviour.steering_reversals_per_min,
        }
        return {name: value for name, value in values.items() if 0 <= value < math.inf}

    def _follow_car(self, second: SecondOfInput) -> None:
        drive, profile = self.drive, self.profile
        context = second.context.context if second.context else Context.UNKNOWN
        if self.settings.alert_when_parked:
            context = Context.UNKNOWN
        if context == Context.IDLE:
            drive.stopped_s += 1
            if not drive.moved:  # it was standing while the GNSS looked for a fix, too
                profile.driven_s = max(profile.driven_s - drive.unplaced_s, 0)
                drive.unplaced_s = 0
            if drive.stopped_s >= BREAK_S:
                drive.on_task_s = 0
        else:
            drive.stopped_s = 0
            drive.moved |= context != Context.UNKNOWN
        if context > Context.IDLE:
            profile.active_s = second.time_s
        drive.on_task_s += not drive.stopped_s
        under_way = drive.moved or (bool(drive.recent) and not drive.stopped_s)
        if under_way and profile.driven_s < self.settings.baseline_skip_s:
            profile.driven_s += 1
            drive.unplaced_s += not drive.moved

    def _update(
        self, name: str, value: float, weight: float, time_constant_s: float, learning: bool
    ) -> None:
        recent = self.drive.recent.get(name)
        if recent is None:
            recent = self.drive.recent[name] = MovingAverage()
        elif recent.age_s > STALE_S:
            recent.weight_s *= math.exp((STALE_S - recent.age_s) / time_constant_s)
        recent.add(value, weight, time_constant_s)
        if learning:
            baseline = self.profile.baselines.get(name)
            if baseline is None:
                baseline = self.profile.baselines[name] = Baseline()
            if not baseline.is_learnt(self._needed_s):
                baseline.add(value, weight, self._needed_s)

    def _discount_variability(self) -> None:
        """An irregular rhythm takes a minute to recognise, and has swollen the figures by then."""
        for name in measures.VARIABILITY_MEASURES:
            self.drive.recent.pop(name, None)
        if self.drive.led_by == HEART:
            self.drive.drowsy, self.drive.high_s = False, 0.0

    def _watch_camera(self, second: SecondOfInput) -> None:
        if not second.camera:
            return
        self._camera_heard_s = second.camera[-1].time_s
        seen = [
            (estimate.score, min(estimate.confidence, 1.0))
            for estimate in second.camera
            if 0 <= estimate.score <= 1 and estimate.confidence > 0
        ]
        if seen:
            total = sum(confidence for _, confidence in seen)
            score = sum(score * confidence for score, confidence in seen) / total
            recent = self.drive.recent.setdefault(CAMERA, MovingAverage())
            if recent.age_s > CAMERA_STALE_S:
                recent.weight_s = 0.0
            recent.add(score, total / len(second.camera), CAMERA_TIME_CONSTANT_S)

    def _features(self, second: SecondOfInput) -> dict[str, float]:
        if second.silent:
            return {}
        features = self._departures()
        camera = self.drive.recent.get(CAMERA)
        alive = second.time_s - self._camera_heard_s < CAMERA_DEAD_S
        if camera and alive and camera.age_s <= CAMERA_STALE_S and camera.weight_s >= 1:
            features[CAMERA] = camera.mean
        if second.context and second.context.monotony > 0:
            features[MONOTONY] = min(second.context.monotony, 1.0)
        if self.drive.on_task_s > FRESH_S:
            features[TIME_ON_TASK] = min((self.drive.on_task_s - FRESH_S) / (WEARY_S - FRESH_S), 1)
        return features

    def _departures(self) -> dict[str, float]:
        recent, baselines = self.drive.recent, self.profile.baselines
        departures = {
            name: measures.departure(name, recent[name], baseline)
            for name, baseline in baselines.items()
            if name in measures.FLOORS
            and baseline.is_learnt(self._needed_s)
            and self.is_current(name)
        }
        if INTERVAL in departures:
            usual_ms = baselines[INTERVAL].usual
            departures[SLOWING] = measures.log_ratio(INTERVAL, recent[INTERVAL].mean, usual_ms)
        else:
            for name in measures.VARIABILITY_MEASURES:
                departures.pop(name, None)
        if self.weaving_measure in departures:
            departures[WEAVING] = departures.pop(self.weaving_measure)
        return departures

    def _keep_times(self, second: SecondOfInput, features: dict[str, float]) -> None:
        profile = self.profile
        # With no word of the car's motion, any signal shows that somebody is driving.
        has_signal = any(not recent.age_s for recent in self.drive.recent.values())
        if has_signal and (profile.active_s is None or not self.drive.stopped_s):
            profile.active_s = second.time_s
        if profile.learnt_at_s is None and INTERVAL in features:
            profile.learnt_at_s = second.time_s


def _measure_breathing(second: SecondOfInput) -> dict[str, float]:
    values = {}
    if breathing := second.ventilation:
        if 0 < breathing.breaths_per_min < math.inf:
            values[measures.BREATHING_RATE] = breathing.breaths_per_min
        if 0 <= breathing.variability < math.inf:
            values[measures.BREATHING_VARIABILITY] = breathing.variability
    return values


def _weigh(second: SecondOfInput) -> float:
    car, quality = second.context, second.quality
    if car and (car.shaken or car.steered or car.context in (Context.BUMP, Context.LANE_CHANGE)):
        return DISTURBED_WEIGHT
    if quality and quality.condition in (Condition.NOISY, Condition.CLIPPED):
        return DISTURBED_WEIGHT
    return 1.0
