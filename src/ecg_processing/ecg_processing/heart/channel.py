"""One ECG topic, through whatever changes of rate and unit it makes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_common.records import EcgBlock, Flag, Lead
from ecg_processing.heart.complexes import Detection
from ecg_processing.heart.detectors import DETECTORS
from ecg_processing.heart.lead_buffer import LeadBuffer
from ecg_processing.heart.sample_rate import CLOCK_TOLERANCE, check_rate, working_rate
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.tracker import KEPT_S, BeatTracker

SAME_BEAT_S = 0.1  # judged
MOST_WARNINGS = 3


class LeadChannel:
    """Finds the beats of one lead.

    A change of rate or unit starts a new `BeatTracker`. Blocks of an unusable rate are left out,
    and `problem` says why.
    """

    def __init__(self, lead: Lead, settings: HeartSettings) -> None:
        self.lead = lead
        self.first_s, self.last_s = math.inf, -math.inf  # of its samples
        self.decided_s = -math.inf  # every beat before this has been returned
        self.refusal = ""  # why the latest blocks can't be used
        self.problem = ""  # what is wrong with their rate, whether or not they can
        self.warnings: list[str] = []  # the first few problems
        # A board that has once flagged lost contact would do so again.
        self.contact_sensed_from_s = -math.inf if settings.contact_sensed else math.inf
        self._settings = settings
        self._trackers: list[BeatTracker] = []  # earlier ones stay while results need their trace
        self._current: BeatTracker | None = None
        self._streams = 0
        self._last_beat_s = -math.inf

    def push(self, blocks: Sequence[EcgBlock]) -> list[Detection]:
        """Take at least one block that has samples, and return the beats that are now known."""
        self.first_s = min(self.first_s, blocks[0].time_s)
        if self.contact_sensed_from_s == math.inf:
            self.contact_sensed_from_s = _first_lead_off_s(blocks)
        detections: list[Detection] = []
        for tracker, grouped in groupby(blocks, self._tracker_for):
            run = list(grouped)
            for earlier in self._trackers[: self._trackers.index(tracker) if tracker else None]:
                detections += earlier.flush()
            detections += tracker.push(run) if tracker else []
            if tracker and tracker.pace.warning:
                self._report(tracker.pace.warning)
            # A refused block's period may be anything, so only its stamp is believed.
            self.last_s = max(self.last_s, run[-1].last_s if tracker else run[-1].time_s)
            self.decided_s = max(self.decided_s, tracker.decided_s if tracker else self.last_s)
        return self._check(detections)

    def flush(self, final: bool) -> list[Detection]:
        """The lead has stopped, perhaps only for now: return the beats that were still pending."""
        return self._check(self._current.flush(final)) if self._current else []

    def forget(self, before_s: float) -> None:
        """Drop the samples that no result from `before_s` on will need."""
        for tracker in self._trackers:
            tracker.forget(before_s)
        while len(self._trackers) > 1 and self._trackers[0].decided_s < before_s - KEPT_S:
            del self._trackers[0]

    def senses_contact(self, time_s: float) -> bool:
        """Whether samples without the lead-off flag are known by then to be in contact."""
        return self.contact_sensed_from_s < time_s

    def is_usable(self, time_s: float) -> bool:
        """Whether the lead had a usable sample at that time."""
        return any(tracker.trace.is_usable(time_s) for tracker in self._trackers)

    def trace_with(self, start_s: float, end_s: float) -> LeadBuffer | None:
        """The latest trace that has samples between two times."""
        for tracker in reversed(self._trackers):
            if tracker.trace.has_samples(start_s, end_s):
                return tracker.trace
        return None

    def shares(self, ends_s: Floats) -> Floats:
        """The usable, hands-off and clipped shares of the second before each end, in rows."""
        nothing = np.zeros((len(ends_s), 3))
        return sum((tracker.trace.shares(ends_s) for tracker in self._trackers), nothing)

    def filtered(self, start_s: float, end_s: float) -> Iterator[EcgBlock]:
        """The filtered lead between two times, as blocks."""
        for tracker in self._trackers:
            yield from tracker.trace.blocks(start_s, end_s)

    def _tracker_for(self, block: EcgBlock) -> BeatTracker | None:
        if self._current:
            template = self._current.trace.template
            mismatch = abs(block.sample_period_s * template.nominal_rate_hz - 1)
            if mismatch <= CLOCK_TOLERANCE and block.unit == template.unit:
                return self._current
        self._current, self.refusal, self.problem = None, "", ""
        rate_hz = working_rate(block)
        try:
            check_rate(rate_hz)
        except UserError as error:
            self.refusal = str(error)
            self._report(self.refusal)
            return None
        if rate_hz != block.nominal_rate_hz:
            self._report(
                f"the ECG's sample rate is declared as {block.nominal_rate_hz:.6g} Hz, but its "
                f"stamps say {rate_hz:.6g} Hz, which is used instead"
            )
        detector = DETECTORS[self._settings.detector](rate_hz)
        self._current = BeatTracker(self.lead, self._template(block, rate_hz), detector)
        self._trackers.append(self._current)
        return self._current

    def _report(self, problem: str) -> None:
        self.problem = problem
        if problem not in self.warnings and len(self.warnings) < MOST_WARNINGS:
            self.warnings.append(problem)

    def _template(self, block: EcgBlock, rate_hz: float) -> EcgBlock:
        """What filtered blocks are made from. Each tracker of each lead is a stream of its own."""
        self._streams += 1
        stream_id = (block.stream_id + (self.lead << 24) + self._streams) % 2**32
        return replace(
            block,
            samples=np.empty(0),
            flags=np.empty(0, np.uint8),
            nominal_rate_hz=rate_hz,
            stream_id=stream_id,
            arrival_s=0.0,
        )

    def _check(self, detections: Sequence[Detection]) -> list[Detection]:
        """Drop the beats that a flush has already returned, and distrust those lost in noise."""
        checked = []
        for detection in detections:
            if detection.time_s > self._last_beat_s + SAME_BEAT_S:
                self._last_beat_s = detection.time_s
                drowned = detection.snr_db < self._settings.snr_floor_db
                checked.append(detection._replace(trusted=False) if drowned else detection)
        return checked


def _first_lead_off_s(blocks: Sequence[EcgBlock]) -> float:
    for block in blocks:
        if block.flags.any() and (off := block.flags & Flag.LEAD_OFF).any():
            return block.time_s + int(off.argmax()) * block.sample_period_s
    return math.inf
