"""Following a driver second by second: learning their baseline, and comparing them with it."""

import math

from drowsiness_monitor.monitor import measures
from drowsiness_monitor.monitor.inbox import SecondOfInput
from drowsiness_monitor.monitor.measures import INTERVAL, Baseline, MovingAverage
from drowsiness_monitor.monitor.model import CAMERA, MONOTONY, TIME_ON_TASK
from drowsiness_monitor.monitor.profile import DriveState, Profile
from drowsiness_monitor.monitor.settings import MonitorSettings
from ecg_common.records import Beat, Condition, Context, Lead

DISTURBED_WEIGHT = 0.3  # of a second with a bump, a manoeuvre or a poor signal
BEAT_HOLDS_S = 2.0  # a slow heart leaves some seconds without a beat
STALE_S = 30  # a measure outlasts the signal by this long
# Variability takes a few beats more to measure, and mustn't drop out of a verdict meanwhile.
LASTS_S = dict.fromkeys((measures.SUCCESSIVE_DIFFERENCE, measures.DEVIATION), 300)
MIN_SIGNAL_S = 3.0
IMPEDANCE_AFTER_S = 5.0  # without a beat, after which the impedance's pulse stands in
IMPEDANCE_TOLERANCE = 0.25  # a pulse further than this from the recent rate is a harmonic
CAMERA_TIME_CONSTANT_S = 10.0
CAMERA_STALE_S = 10  # without a face
CAMERA_DEAD_S = 3.0  # without a message
PARKED_S = 120  # a longer stop is no part of the drive
BREAK_S = 900
FRESH_S, WEARY_S = 3600.0, 4 * 3600.0  # time on task counts from the one, and fully at the other


class Observer:
    """Updates a profile. After each `observe`, its attributes describe that second."""

    def __init__(self, settings: MonitorSettings, profile: Profile, drive: DriveState) -> None:
        self._settings = settings
        self._needed_s = round(settings.baseline_s)
        self.profile, self.drive = profile, drive
        self._beat: Beat | None = None  # the last normal one
        self._held: dict[str, tuple[float, float]] = {}  # a value, and when it was measured
        self._camera_heard_s = -math.inf
        self.weight = 1.0
        self.fault = ""  # why nothing is known of the heart, whatever was known before
        self.has_beats = False
        self.from_impedance = False

    @property
    def calibration(self) -> float:
        baseline = self.profile.baselines.get(INTERVAL)
        return min(baseline.learnt_s / self._needed_s, 1.0) if baseline else 0.0

    @property
    def obstacle(self) -> str:
        """Why the baseline isn't being learnt; empty if it is."""
        if self.drive.stopped_s > (PARKED_S if self.drive.moved else 0):
            return "waiting for the car to move"
        if self.profile.driven_s < self._settings.baseline_skip_s:
            return "letting the driver settle before learning their baseline"
        return ""

    def observe(self, second: SecondOfInput) -> dict[str, float]:
        """The model's features, as far as they are known."""
        values = self._measure_heart(second) | _measure_breathing(second)
        self.weight = _weigh(second)
        learning = not (self.obstacle or self.drive.drowsy or self.drive.high_s)
        self._follow_car(second)
        for recent in self.drive.recent.values():
            recent.age_s += 1
        for name, value in values.items():
            self._update(name, value, learning)
        self._watch_camera(second)
        return self._features(second)

    def is_current(self, name: str) -> bool:
        recent = self.drive.recent.get(name)
        if recent is None or (self.fault and name in measures.HEART_MEASURES):
            return False
        return recent.age_s <= LASTS_S.get(name, STALE_S) and recent.weight_s >= MIN_SIGNAL_S

    def _measure_heart(self, second: SecondOfInput) -> dict[str, float]:
        self.drive.has_heart |= second.heart_rate is not None
        self.fault = _fault(second) if self.drive.has_heart else ""
        self._take_beats(second)
        values = {
            name: value
            for name, (value, time_s) in self._held.items()
            if second.time_s - time_s < BEAT_HOLDS_S
        }
        self.has_beats = INTERVAL in values
        recent = self.drive.recent.get(INTERVAL)
        if self.has_beats:
            self.from_impedance = False
            if recent:
                values[measures.DEVIATION] = abs(values[INTERVAL] - recent.mean)
        elif interval_ms := self._interval_from_impedance(second):
            self.from_impedance = True
            values[INTERVAL] = interval_ms
        return values

    def _take_beats(self, second: SecondOfInput) -> None:
        intervals, differences = [], []
        for beat in second.beats:
            if beat.normal and 0 < beat.interval_ms < math.inf:
                intervals.append(beat.interval_ms)
                if self._beat and beat.index == self._beat.index + 1:
                    differences.append(abs(beat.interval_ms - self._beat.interval_ms))
                self._beat = beat
        if intervals:
            self._held[INTERVAL] = sum(intervals) / len(intervals), second.time_s
        if differences:
            mean = sum(differences) / len(differences)
            self._held[measures.SUCCESSIVE_DIFFERENCE] = mean, second.time_s

    def _interval_from_impedance(self, second: SecondOfInput) -> float | None:
        rate_bpm = second.ventilation.cardiac_rate_bpm if second.ventilation else math.nan
        beat_s = self._beat.time_s if self._beat else -math.inf
        if self.fault or not 20 < rate_bpm < 300 or second.time_s - beat_s < IMPEDANCE_AFTER_S:
            return None
        interval_ms, recent = 60_000 / rate_bpm, self.drive.recent.get(INTERVAL)
        if recent and abs(interval_ms - recent.mean) > IMPEDANCE_TOLERANCE * recent.mean:
            return None
        return interval_ms

    def _follow_car(self, second: SecondOfInput) -> None:
        drive, profile = self.drive, self.profile
        context = second.context.context if second.context else Context.UNKNOWN
        if self._settings.alert_when_parked:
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
        drive.on_task_s += not drive.stopped_s
        under_way = drive.moved or (INTERVAL in drive.recent and not drive.stopped_s)
        if under_way and profile.driven_s < self._settings.baseline_skip_s:
            profile.driven_s += 1
            drive.unplaced_s += not drive.moved

    def _update(self, name: str, value: float, learning: bool) -> None:
        recent = self.drive.recent.get(name)
        # An exponential mean lags by its time constant, as a plain one does by half its window.
        time_constant_s = self._settings.drowsiness_window_s / 2
        if recent is None:
            recent = self.drive.recent[name] = MovingAverage()
        elif recent.age_s > STALE_S:
            recent.weight_s *= math.exp((STALE_S - recent.age_s) / time_constant_s)
        recent.add(value, self.weight, time_constant_s)
        if learning:
            baseline = self.profile.baselines.get(name)
            if baseline is None:
                baseline = self.profile.baselines[name] = Baseline()
            if not baseline.is_learnt(self._needed_s):
                baseline.add(value, self.weight, self._needed_s)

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
        features = {}
        for name in measures.FLOORS:
            baseline = self.profile.baselines.get(name)
            if baseline and baseline.is_learnt(self._needed_s) and self.is_current(name):
                features[name] = measures.departure(name, self.drive.recent[name], baseline)
        if INTERVAL not in features:
            features = {k: v for k, v in features.items() if k not in measures.HEART_MEASURES}
        camera = self.drive.recent.get(CAMERA)
        alive = second.time_s - self._camera_heard_s < CAMERA_DEAD_S
        if camera and alive and camera.age_s <= CAMERA_STALE_S and camera.weight_s >= 1:
            features[CAMERA] = camera.mean
        if second.context and second.context.monotony > 0:
            features[MONOTONY] = min(second.context.monotony, 1.0)
        if self.drive.on_task_s > FRESH_S:
            features[TIME_ON_TASK] = min((self.drive.on_task_s - FRESH_S) / (WEARY_S - FRESH_S), 1)
        return features


def _fault(second: SecondOfInput) -> str:
    if second.heart_rate is None:
        return "the heart node is silent"
    quality = second.quality
    # Another device's beat times can't tell a dead sensor from a pause.
    if quality and quality.condition == Condition.MISSING and quality.lead != Lead.EXTERNAL:
        return "no ECG is arriving"
    return ""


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
