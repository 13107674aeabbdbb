"""The verdict: one running number, what it rests on, and the reasons in plain words.

Each source, such as the eyes or the heart, has a share of the number. The share moves towards that
source's evidence, more slowly on a poor signal, and fades when there is no signal. The driver is
drowsy once the shares add up to what is needed.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from operator import itemgetter

from drowsiness_monitor.monitor.inbox import Second
from drowsiness_monitor.monitor.measures import (
    BREATHING,
    CAMERA,
    DRIVING,
    EYES,
    HEART,
    INTERVAL,
    MEASURES,
    OTHER,
    SLEEP,
    SOURCES,
)
from drowsiness_monitor.monitor.model import Model
from drowsiness_monitor.monitor.profile import Evidence
from drowsiness_monitor.monitor.session import LEARNT_IN_ALERT, RESTING_S, Reading, Session
from ecg_common.records import DriverState, DrowsinessEvidence, State, Verdict

# All of these are judged. Shares are multiples of the evidence needed.
NEEDED = {"low": 1.25, "normal": 1.0, "high": 0.8}  # for an alert, by sensitivity
NEARLY_ENOUGH = 0.8  # drowsiness ends below this; above it signs build up, and a source agrees
SUPPORTING = 0.4  # a source with less is no ground for a verdict of drowsiness
NOTABLE = 0.05  # a measure with less evidence isn't named
HELD_S = 60  # a share outlasts its signal unchanged for this long
FADE_S = 300.0  # and then fades with this time constant
MICROSLEEP_S = 2.0  # eyes that are shut for this long are enough at once
MICROSLEEP_SHARE = 1.5
UNSEEN_MICROSLEEP_S = 30  # it goes on this long if the face is lost in it, as when the head drops
# Eyes that go longer without a blink may be a photograph, or shut eyes that were learnt as open.
MAX_STARE_S = 120
SLEEPY_KSS = 8.0  # a given sleep that predicts this is advice by itself
CARRIED_S = 2  # an older verdict says its age
# With less of a heart signal, an alert would take over ten minutes: too long to say "awake".
MIN_COVERAGE = 0.33
REGAINED_COVERAGE = 0.38  # so that a signal near the limit doesn't make the state flicker
PATCHY_COVERAGE = 0.6  # with less, signs of drowsiness take long to confirm or to dismiss

HEART_ALONE = "on the heart alone, which misses most sleepy drivers"
NO_BLINK = "no blink has been seen lately, so the eyes may be shut or the picture may be still"
BUILDING = "signs of drowsiness are building up"

_ALERTING = {name for name, source in SOURCES.items() if source.top_level}
_ALERTING_BESIDES = {name: _ALERTING - {name} for name in SOURCES}
_CLEARING = [name for name, source in SOURCES.items() if source.can_clear]


@dataclass(slots=True)
class Judgement:
    """One second's verdict, for the topics and for the alerts."""

    state: DriverState
    evidence: DrowsinessEvidence
    rests_on: tuple[str, ...]
    building: bool
    eyes_share: float
    top_level: int  # the highest alert level that the evidence allows
    microsleep_s: float  # how long the eyes have been shut, if that is an alarm; otherwise 0
    sleep_advice: str  # empty unless the given sleep is reason enough for advice

    def as_verdict(self, alert_level: int) -> Verdict:
        """The record that says what the state rests on."""
        state = self.state.state
        weak = self.rests_on == (HEART,) and state == State.AWAKE
        summary = _STATE_NAMES[state]
        if self.building:
            summary = "signs of drowsiness"
        elif weak:
            summary = "awake (weak: heart only)"
        return Verdict(
            self.state.time_s,
            state,
            summary,
            self.rests_on,
            weak,
            self.building,
            self.eyes_share,
            alert_level,
        )


_STATE_NAMES = {state: state.name.lower() for state in State}


class Judge:
    """Weighs a session's readings. It alone changes the `Evidence`.

    Sources outside `sources` are ignored, so that an evaluation can try each one alone.
    """

    def __init__(
        self, session: Session, evidence: Evidence, model: Model, sources: Collection[str]
    ) -> None:
        self._session, self.evidence, self._sources = session, evidence, sources
        self._weights = {name: weight.value for name, weight in model.weights.items()}
        self._targets: dict[str, float] = {}  # what each share is heading for
        self._microsleep_s = 0.0  # as far as it was seen
        evidence.shares = {s: share for s, share in evidence.shares.items() if s in sources}

    def judge(self, second: Second, readings: dict[str, Reading]) -> Judgement:
        """Move the evidence on by a second, and say what it means."""
        session, evidence = self._session, self.evidence
        needed = NEEDED[session.settings.sensitivity]
        self._follow(readings, needed)
        if microsleep_s := self._follow_microsleep(second):
            evidence.shares[EYES] = max(evidence.shares.get(EYES, 0.0), MICROSLEEP_SHARE * needed)

        ages_s, shares = self._weigh(second, needed)
        total = sum(shares.values())
        enough = NEARLY_ENOUGH * needed if evidence.drowsy else needed
        evidence.drowsy = total >= enough
        least_coverage = REGAINED_COVERAGE if evidence.sparse else MIN_COVERAGE
        evidence.sparse = session.drive.coverage < least_coverage
        building = bool(ages_s) and not evidence.drowsy and self._is_near(shares, total, needed)
        advice, clearing = self._sleep_advice(), self._clearing(ages_s, building)

        top_level, score = 1, 0.5 + 0.5 * math.tanh(total / needed - 1)
        # A microsleep counts from the first seconds, before the eyes' averages do.
        is_watched = ages_s or microsleep_s or (EYES in shares and session.sees_face)
        if evidence.drowsy and is_watched:
            state, rests_on = State.DROWSY, self._grounds(shares, needed)
            top_level = self._top_level(shares, needed, advice)
            reasons = self._signs(shares, microsleep_s) + self._caveats(rests_on)
        elif advice and not (EYES in clearing or CAMERA in clearing):
            state, rests_on, score = State.DROWSY, (SLEEP,), max(score, 0.5)
            reasons = [advice, "only the eyes could show that the driver is awake"]
        elif rests_on := clearing:
            state, reasons = State.AWAKE, self._caveats(rests_on)
            if rests_on == (HEART,):
                reasons.append(HEART_ALONE)
        else:
            state, reasons = self._why_no_verdict(second, ages_s, building)
            score = math.nan
        is_drowsy = state is State.DROWSY
        if building := building and not is_drowsy:
            reasons.insert(
                0, f"{BUILDING}: {'; '.join(self._signs(self._heading_for(shares))[:2])}"
            )

        time_s, driver_id = second.time_s, session.profile.driver_id
        has_other = SLEEP in shares or OTHER in shares
        weighed = DrowsinessEvidence(
            time_s,
            heart=shares.get(HEART, math.nan),
            breathing=shares.get(BREATHING, math.nan),
            driving=shares.get(DRIVING, math.nan),
            camera=shares.get(CAMERA, math.nan),
            other=shares.get(SLEEP, 0.0) + shares.get(OTHER, 0.0) if has_other else math.nan,
            total=total if ages_s or is_drowsy else math.nan,
            needed=needed,
            predicted_kss=session.predicted_kss,
            age_s=self._age_s(rests_on),
            coverage=min(session.drive.coverage, 1.0) if INTERVAL in session.drive.recent else 0.0,
        )
        return Judgement(
            DriverState(time_s, state, score, tuple(reasons), session.calibration, driver_id),
            weighed,
            rests_on,
            building,
            shares.get(EYES, math.nan),
            top_level,
            microsleep_s,
            advice,
        )

    def pause(self, seconds: int) -> None:
        """That much time has passed with no data."""
        fading = math.exp(-seconds / FADE_S)
        self.evidence.shares = {s: share * fading for s, share in self.evidence.shares.items()}

    def _follow_microsleep(self, second: Second) -> float:
        """How long the eyes have been seen shut, if that is an alarm. Seeing them open ends it."""
        session = self._session
        if session.eyes_shut_s >= MICROSLEEP_S and EYES in self._sources:
            self._microsleep_s = session.eyes_shut_s
        elif self._microsleep_s:
            unseen_s = self._age_s((EYES,))
            if not 0 < unseen_s <= UNSEEN_MICROSLEEP_S or second.silent or session.drive.stopped_s:
                self._microsleep_s = 0.0
        return self._microsleep_s

    def _follow(self, readings: dict[str, Reading], needed: float) -> None:
        """Move the share of each source with a reading towards its evidence."""
        shares, weights = self.evidence.shares, self._weights
        hold_s = self._session.settings.drowsy_hold_s
        for name, reading in readings.items():
            if name not in self._sources:
                continue
            source, quality, target = SOURCES[name], reading.quality, 0.0
            for measure, departure in reading.departures.items():
                target += weights[measure] * departure
            if target > source.max_share * needed:
                target = source.max_share * needed
            self._targets[name] = target
            share = shares[name] if name in shares else min(target, 0.0)
            time_constant_s = hold_s * (source.rise if target > share else source.fall)
            if time_constant_s > quality:
                shares[name] = share + (target - share) * quality / time_constant_s
            else:
                shares[name] = target

    def _weigh(self, second: Second, needed: float) -> tuple[dict[str, int], dict[str, float]]:
        """The signal's age for each watching source that can alert, and the shares that count.

        A source that has stopped watching still counts while its share is fading.
        """
        session, running = self._session, self.evidence.shares
        clock_s, heard_s = session.drive.clock_s, session.drive.heard_s
        ages_s, shares = {}, {}
        for name, share in running.items():
            source, age_s = SOURCES[name], clock_s - heard_s.get(name, -math.inf)
            if age_s > HELD_S:
                share = running[name] = share * (1 - 1 / FADE_S)
            is_lost = second.silent or (name == HEART and session.heart.is_lost)
            if age_s <= source.timeout_s and not is_lost:
                shares[name] = share
                if source.top_level:
                    ages_s[name] = int(age_s)
            elif source.top_level and share > NOTABLE * needed:
                shares[name] = share
        # A lively heart mustn't hide closing eyes, nor open eyes a weaving car.
        for name, share in shares.items():
            if share < 0 and not _ALERTING_BESIDES[name].isdisjoint(shares):
                shares[name] = max(share, -SOURCES[name].max_doubt)
        return ages_s, shares

    def _is_near(self, shares: dict[str, float], total: float, needed: float) -> bool:
        """Whether the evidence is nearly enough, or will be once the rising shares have risen."""
        risen = total
        for name, share in shares.items():
            if (target := self._targets.get(name, 0.0)) > share:
                risen += target - share
        return total >= NEARLY_ENOUGH * needed or risen >= needed

    def _heading_for(self, shares: dict[str, float]) -> dict[str, float]:
        """The shares as they will be once those that are rising have risen."""
        return {name: max(share, self._targets.get(name, 0.0)) for name, share in shares.items()}

    def _sleep_advice(self) -> str:
        kss, slept = self._session.predicted_kss, self._session.settings.slept
        if slept and kss >= SLEEPY_KSS and SLEEP in self._sources:
            return f"the last sleep ({slept}) and the time of day predict a KSS of {kss:.1f}"
        return ""

    def _clearing(self, ages_s: dict[str, int], building: bool) -> tuple[str, ...]:
        """The watching sources that may call this driver awake."""
        session = self._session
        is_patchy = session.drive.coverage < PATCHY_COVERAGE if building else self.evidence.sparse
        is_barred = {
            HEART: is_patchy or session.profile.learnt_in_alert,
            EYES: session.stare_s > MAX_STARE_S,
        }
        return tuple([name for name in _CLEARING if name in ages_s and not is_barred.get(name)])

    def _grounds(self, shares: dict[str, float], needed: float) -> tuple[str, ...]:
        """The sources behind a verdict of drowsiness, strongest first."""
        ranked = sorted(shares, key=shares.__getitem__, reverse=True)
        return tuple(name for name in ranked if shares[name] >= SUPPORTING * needed) or (ranked[0],)

    def _top_level(self, shares: dict[str, float], needed: float, advice: str) -> int:
        agreeing = [name for name, share in shares.items() if share >= NEARLY_ENOUGH * needed]
        if len(agreeing) + bool(advice) >= 2:
            return 3
        supporting = [name for name, share in shares.items() if share >= SUPPORTING * needed]
        return max([1, *(SOURCES[name].top_level for name in supporting)])

    def _age_s(self, rests_on: tuple[str, ...]) -> float:
        """Seconds since any source behind the verdict last had a signal."""
        drive, latest_s = self._session.drive, -1
        for name in rests_on:
            if (heard_s := drive.heard_s.get(name, -1)) > latest_s:
                latest_s = heard_s
        return float(drive.clock_s - latest_s) if latest_s >= 0 else math.nan

    def _signs(self, shares: dict[str, float], microsleep_s: float = 0.0) -> list[str]:
        """The measures that give evidence, in words. The largest share comes first."""
        session = self._session
        signs = [f"the eyes have been shut for {microsleep_s:.1f} s"] if microsleep_s else []
        if microsleep_s and self._age_s((EYES,)) > 0:
            signs = [f"the eyes were shut for {microsleep_s:.1f} s, and haven't been seen since"]
        for source in sorted(shares, key=shares.__getitem__, reverse=True):
            found = [
                measure.words(*session.levels(measure))
                for measure in MEASURES
                if measure.source == source
                and self._weights[measure.name] * (session.departure(measure) or 0.0) >= NOTABLE
            ]
            is_fading = shares[source] >= SUPPORTING and self._targets.get(source, 0) < SUPPORTING
            if is_fading and not (found or microsleep_s) and SOURCES[source].top_level:
                found = [f"the {source} showed drowsiness a short while ago"]
            signs += found
        return signs or ["several weak signs of drowsiness add up"]

    def _caveats(self, rests_on: tuple[str, ...]) -> list[str]:
        """What is wrong with the heart's signal, where a verdict rests on it."""
        session = self._session
        if HEART not in rests_on:
            return []
        if session.heart.from_impedance:
            return [f"heart rate is from the impedance: {session.why_no_beats}"]
        if CARRIED_S <= (age_s := session.signal_age_s(INTERVAL)) < math.inf:
            return [f"the heart's evidence is {duration(age_s)} old: {session.why_no_beats}"]
        return []

    def _why_no_verdict(
        self, second: Second, ages_s: dict[str, int], building: bool
    ) -> tuple[State, list[str]]:
        drive = self._session.drive
        if second.silent and (drive.has_heart or not drive.has_board):
            return State.UNKNOWN, ["every input is silent"]
        found = []
        if eyes := second.eyes:
            if drive.stopped_s and eyes.longest_shut_s >= RESTING_S:
                found.append((State.UNKNOWN, "the eyes are shut, and the car is standing"))
            elif EYES in ages_s:
                found.append((State.UNKNOWN, NO_BLINK))
            elif eyes.seen_share > 0.5:
                found.append((State.CALIBRATING, "watching the eyes before giving a verdict"))
            else:
                found.append((State.UNKNOWN, eyes.reason or "the eyes aren't seen"))
        elif drive.has_camera:
            found.append((State.UNKNOWN, "the camera gives nothing usable"))
        if drive.has_heart or drive.has_board or INTERVAL in drive.recent or not found:
            found.append(self._why_not_the_heart(second, HEART in ages_s, building))
        found.sort(key=itemgetter(0), reverse=True)
        return found[0][0], [reason for _, reason in found]

    def _why_not_the_heart(
        self, second: Second, is_watching: bool, building: bool
    ) -> tuple[State, str]:
        session = self._session
        if is_watching and session.profile.learnt_in_alert:
            return State.UNKNOWN, LEARNT_IN_ALERT
        if is_watching:
            aim = "confirm them" if building else "notice drowsiness"
            cover = f"usable beats cover {session.drive.coverage * 100:.0f} % of the last minutes"
            return State.UNKNOWN, f"too little signal to {aim}: {cover}"
        is_current = session.signal_age_s(INTERVAL) <= SOURCES[HEART].timeout_s
        # The second that completes the baseline isn't yet compared with it.
        calibration = session.calibration
        was_learnt = calibration == 1 and session.profile.learnt_at_s != second.time_s
        if session.heart.is_lost or not is_current or was_learnt:
            return State.UNKNOWN, session.why_no_beats
        learnt = session.obstacle or f"learning the driver's baseline: {calibration * 100:.0f} %"
        return State.CALIBRATING, learnt


def duration(seconds: float) -> str:
    """A length of time as the reasons give it."""
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
