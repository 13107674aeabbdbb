"""The session: who is driving, how they slept, and how they compare with their baseline."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from drowsiness_monitor.monitor import measures
from drowsiness_monitor.monitor.averages import Baseline, MovingAverage
from drowsiness_monitor.monitor.heart_signal import HeartSignal, Pulse
from drowsiness_monitor.monitor.inbox import Second
from drowsiness_monitor.monitor.local_time import is_dated, local_time, zone_at
from drowsiness_monitor.monitor.measures import INTERVAL, MEASURES, MEASURES_OF, Measure
from drowsiness_monitor.monitor.profile import Drive, Profile
from drowsiness_monitor.monitor.settings import MonitorSettings
from drowsiness_monitor.monitor.sleep import SleepForecast
from ecg_common.records import CameraDrowsiness, Condition, Context, RhythmKind

# All of these are judged.
DISTURBED_QUALITY = 0.3  # of a second with a bump, a manoeuvre or a noisy ECG
DISTURBED_DRIVING = (Context.BUMP, Context.LANE_CHANGE)
DISTURBED_ECG = (Condition.NOISY, Condition.CLIPPED)
COVERAGE_S = 120.0  # the time constant of the share of time with usable beats
COMPARABLE_S = 300  # an older heart rate says little about the present one
PARKED_S = 120  # a longer stop is no part of the drive
BREAK_S = 900
RESTING_S = 1.0  # eyes that stay shut this long in a standing car are only resting
FORECAST_PERIOD_S = 10
NOTICE_S = 900  # how long news stays among the notices

RESUMED = "resumed after a restart"
LEARNT_IN_ALERT = (
    "the baseline was learnt in or just after an alert, so the heart can't show that the driver "
    "is awake: relearn it after a rest"
)


@dataclass(slots=True)
class Reading:
    """What one source shows in one second."""

    quality: float  # up to 1
    departures: dict[str, float]  # by measure


class Circumstances(NamedTuple):
    """What tires a driver, apart from lack of sleep."""

    monotony: float
    on_task_h: float


class Session:
    """Follows one driver through one drive. It alone changes their `Profile` and `Drive`."""

    def __init__(self, settings: MonitorSettings, profile: Profile, drive: Drive) -> None:
        self.settings, self.profile, self.drive = settings, profile, drive
        self.heart = HeartSignal()
        self.predicted_kss = math.nan
        self.sees_face = False  # in the last second
        self.eyes_shut_s = 0.0  # in the last second, if the car was moving
        self.stare_s = 0  # how long the eyes have been seen since their last blink
        self.has_news = True  # its status has changed since `take_news` was last called
        self._needed_s = round(settings.baseline_s)
        self._references = self._known_references()
        self._forecast: SleepForecast | None = None
        self.position_zone = ""  # if the time zone had to be taken from the position

    def observe(self, second: Second, in_alert: bool) -> dict[str, Reading]:
        """Take in a second, and return the readings of the sources that can give evidence in it."""
        drive, profile = self.drive, self.profile
        drive.clock_s += 1
        is_learning, had_baseline = not self.obstacle, INTERVAL in self._references
        self._follow_car(second)
        self._predict_kss(second)

        readings = {}
        for source, (record, quality) in self._records(second).items():
            if departures := self._measure(source, record, quality, is_learning):
                readings[source] = Reading(quality, departures)
                drive.heard_s[source] = drive.clock_s

        if profile.learnt_at_s is None and INTERVAL in profile.baselines:
            profile.learnt_in_alert |= in_alert and not had_baseline
            if INTERVAL in self._references:
                profile.learnt_at_s, self.has_news = second.time_s, True
        return readings

    def signal_age_s(self, measure: str) -> float:
        """Seconds since that measure last had a value, learnt or not."""
        recent = self.drive.recent.get(measure)
        return self.drive.clock_s - recent.updated_s if recent else math.inf

    def levels(self, measure: Measure) -> tuple[float, float]:
        """The recent and the usual value of a measure that has a departure."""
        usual = (
            self.profile.baselines[measure.name].usual if measure.usual is None else measure.usual
        )
        return self.drive.recent[measure.name].mean, usual

    def departure(self, measure: Measure) -> float | None:
        """How far a measure is from what is usual; None if it is stale or has no baseline yet."""
        recent, reference = self.drive.recent.get(measure.name), self._references.get(measure.name)
        if recent is None or reference is None or recent.weight_s < measure.min_signal_s:
            return None
        if self.drive.clock_s - recent.updated_s > measure.timeout_s:
            return None
        return measure.departure(recent.mean, reference)

    @property
    def calibration(self) -> float:
        """How much of the heart's baseline has been learnt, from 0 to 1."""
        baseline = self.profile.baselines.get(INTERVAL)
        return min(baseline.learnt_s / self._needed_s, 1.0) if baseline else 0.0

    @property
    def obstacle(self) -> str:
        """Why no baseline is being learnt; empty if nothing stands in the way."""
        if self.drive.stopped_s > (PARKED_S if self.drive.moved else 0):
            return "waiting for the car to move"
        if self.profile.driven_s < self.settings.baseline_skip_s:
            return "letting the driver settle before learning their baseline"
        return ""

    @property
    def why_no_beats(self) -> str:
        """Why the last second had no usable beats."""
        if self.drive.has_heart:
            return self.heart.trouble
        return "no ECG has come from the board" if self.drive.has_board else "there is no ECG"

    def change_settings(self, settings: MonitorSettings) -> None:
        """Follow settings that were changed while driving."""
        self.settings, self._forecast, self.has_news = settings, None, True

    def expect_board(self) -> None:
        """A board belongs to this run, so it is a loss if it never speaks."""
        self.drive.has_board = True

    def relearn(self) -> None:
        """Forget this drive's baselines, and learn them again from now."""
        self.profile.forget_baselines()
        self._references = self._known_references()
        self.drive.heard_s.clear()
        self.has_news = True

    def tell(self, notice: str) -> None:
        """Add to the notices for a while."""
        self.drive.notices[notice] = self.drive.clock_s
        self.has_news = True

    def pause(self, seconds: int) -> None:
        """That much time has passed with no data."""
        self.drive.clock_s += seconds

    def shift(self, step_s: float) -> None:
        """The clock has been set by that much, and no time has passed."""
        profile, drive = self.profile, self.drive
        if profile.active_s is not None:
            profile.active_s += step_s
        if profile.learnt_at_s is not None:
            profile.learnt_at_s += step_s
        if drive.awake_by_s is not None:
            drive.awake_by_s += step_s
        self._forecast = None

    def take_news(self) -> list[str]:
        """The notices that were given lately. Older ones are forgotten."""
        drive, self.has_news = self.drive, False
        drive.notices = {
            notice: at_s
            for notice, at_s in drive.notices.items()
            if drive.clock_s - at_s < NOTICE_S
        }
        return list(drive.notices)

    def _follow_car(self, second: Second) -> None:
        drive, profile = self.drive, self.profile
        car = None if self.settings.alert_when_parked else second.context
        if car and car.context == Context.IDLE:
            drive.stopped_s += 1
            if not drive.moved:  # it was standing while the GNSS looked for a fix, too
                profile.driven_s = max(profile.driven_s - drive.unplaced_s, 0)
                drive.unplaced_s = 0
        else:
            drive.stopped_s = 0
            is_moving = car is not None and car.context != Context.UNKNOWN
            drive.moved |= is_moving
            # With no word of the car's motion, any signal shows that somebody is driving.
            has_signal = second.beats or second.eyes or second.camera or self.heart.from_impedance
            if is_moving or has_signal:
                self._note_driving(second.time_s)
        is_under_way = drive.moved or (drive.on_task_s and not drive.stopped_s)
        if is_under_way and profile.driven_s < self.settings.baseline_skip_s:
            profile.driven_s += 1
            drive.unplaced_s += not drive.moved

    def _note_driving(self, now_s: float) -> None:
        last_s, self.profile.active_s = self.profile.active_s, now_s
        if last_s is not None and now_s - last_s >= BREAK_S:
            self.drive.on_task_s = 0
        self.drive.on_task_s += 1

    def _predict_kss(self, second: Second) -> None:
        now_s, drive, settings = second.time_s, self.drive, self.settings
        if self._forecast and now_s % FORECAST_PERIOD_S:
            return
        if drive.awake_by_s is None or drive.slept != settings.slept:
            # A sleep that is entered on the way can't have gone on after the last break.
            drive.slept, drive.awake_by_s = settings.slept, now_s - drive.on_task_s
        if self._forecast is None:
            longitude = second.context.longitude if second.context else math.nan
            if not settings.time_zone and abs(longitude) <= 180 and is_dated(now_s):
                self.position_zone, self.has_news = zone_at(longitude), True
            zone = settings.time_zone or self.position_zone
            if start := local_time(drive.awake_by_s, zone, settings.start_time):
                self._forecast = SleepForecast(settings.slept, start)
        forecast = self._forecast
        self.predicted_kss = forecast.kss(now_s - drive.awake_by_s) if forecast else math.nan

    def _records(self, second: Second) -> dict[str, tuple[Any, float]]:
        """Each source that has something to measure in this second: its record and its quality."""
        drive = self.drive
        records: dict[str, tuple[Any, float]] = {}
        self.eyes_shut_s = 0.0
        if eyes := second.eyes:
            drive.has_camera = True
            is_resting = drive.stopped_s and eyes.longest_shut_s >= RESTING_S
            if eyes.seen_share > 0 and eyes.closed_s >= 0 and not is_resting:
                records[measures.EYES] = eyes, eyes.seen_share
                self.eyes_shut_s = eyes.longest_shut_s
                self.stare_s = 0 if eyes.closures else self.stare_s + 1
        if second.camera:
            drive.has_camera = True
            if estimate := _mean_estimate(second.camera):
                records[measures.CAMERA] = estimate, estimate.confidence
        self.sees_face = bool(records)

        quality = DISTURBED_QUALITY if _is_disturbed(second) else 1.0
        if pulse := self._pulse(second):
            records[measures.HEART] = pulse, quality
        if second.ventilation:
            records[measures.BREATHING] = second.ventilation, quality
        if second.behaviour:
            records[measures.DRIVING] = second.behaviour, 1.0  # it leaves out the bumps itself
        if self._forecast:
            records[measures.SLEEP] = self.predicted_kss, 1.0
        if second.context or drive.on_task_s > 3600:
            monotony = second.context.monotony if second.context else math.nan
            records[measures.OTHER] = Circumstances(monotony, drive.on_task_s / 3600), 1.0
        return records

    def _pulse(self, second: Second) -> Pulse | None:
        drive = self.drive
        drive.has_heart |= second.heart_rate is not None
        age_s = self.signal_age_s(INTERVAL)
        recent_ms = drive.recent[INTERVAL].mean if age_s <= COMPARABLE_S else math.nan
        pulse = self.heart.measure(second, recent_ms, drive.has_heart)
        if age_s < math.inf:
            drive.coverage += (self.heart.covered_s - drive.coverage) / COVERAGE_S
        if second.rhythm and second.rhythm.rhythm == RhythmKind.IRREGULAR:
            # It takes a minute to recognise, and has swollen the variability by then.
            drive.recent.pop(measures.SUCCESSIVE_DIFFERENCE, None)
            drive.recent.pop(measures.DEVIATION, None)
        return pulse

    def _measure(
        self, source: str, record: Any, quality: float, is_learning: bool
    ) -> dict[str, float]:
        """Update a source's measures, and return their departures unless none had a value."""
        recents, references, now_s = self.drive.recent, self._references, self.drive.clock_s
        departures, is_fresh, usual_window_s = {}, False, self.settings.drowsiness_window_s
        for measure in MEASURES_OF[source]:
            name, value = measure.name, measure.read(record)
            if 0 <= value < math.inf:
                recent = recents.get(name) or recents.setdefault(name, MovingAverage())
                # An exponential mean lags by its time constant, as a plain one does by half.
                recent.add(value, quality, (measure.window_s or usual_window_s) / 2, now_s)
                if name not in references:
                    if is_learning:
                        self._learn(name, value, quality)
                elif recent.weight_s >= measure.min_signal_s:
                    departures[name] = measure.departure(recent.mean, references[name])
                    is_fresh |= measure.speaks_alone
            elif name in recents and (departure := self.departure(measure)) is not None:
                departures[name] = departure
        return departures if is_fresh else {}

    def _learn(self, name: str, value: float, quality: float) -> None:
        baselines = self.profile.baselines
        baseline = baselines.get(name) or baselines.setdefault(name, Baseline())
        baseline.add(value, quality, self._needed_s)
        if baseline.is_learnt(self._needed_s):
            self._references = self._known_references()

    def _known_references(self) -> dict[str, float]:
        """The value from which each measure departs, if it is fixed or has been learnt."""
        references = {}
        for measure in MEASURES:
            baseline = self.profile.baselines.get(measure.name)
            if measure.usual is not None:
                references[measure.name] = measure.usual
            elif baseline and baseline.is_learnt(self._needed_s):
                references[measure.name] = baseline.usual + measure.allowance * baseline.wander
        return references


def _mean_estimate(estimates: list[CameraDrowsiness]) -> CameraDrowsiness | None:
    """Another system's scores of one second, weighed by their confidence."""
    seen = [
        (estimate.score, min(estimate.confidence, 1.0))
        for estimate in estimates
        if 0 <= estimate.score <= 1 and estimate.confidence > 0
    ]
    if not seen:
        return None
    total = sum(confidence for _, confidence in seen)
    score = sum(score * confidence for score, confidence in seen) / total
    return CameraDrowsiness(estimates[-1].time_s, score, total / len(estimates))


def _is_disturbed(second: Second) -> bool:
    car, quality = second.context, second.quality
    if car and (car.shaken or car.steered or car.context in DISTURBED_DRIVING):
        return True
    return quality is not None and quality.condition in DISTURBED_ECG
