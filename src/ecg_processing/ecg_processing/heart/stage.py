"""The heart stage: from ECG leads, or another device's beats, to everything measured from them."""

import math
from collections import deque
from collections.abc import Collection, Iterable, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.records import BeatTimes, EcgBlock, EventKind, Lead
from ecg_common.stage import Stage
from ecg_common.streams.merger import Merger
from ecg_common.topics import Item, Topic
from ecg_processing.heart.channel import LeadChannel
from ecg_processing.heart.complexes import Detection
from ecg_processing.heart.external import ExternalBeats
from ecg_processing.heart.hybrid import LEAD_IN_S, PAIRING_S, LeadChooser
from ecg_processing.heart.quality import SampleShares
from ecg_processing.heart.rhythm import BeatClassifier
from ecg_processing.heart.seconds import PerSecondReporter
from ecg_processing.heart.settings import HeartSettings

LEAD_TOPICS = {Lead.WHEEL: topics.ECG_RAW, Lead.SEAT: topics.ECG_SEAT_RAW}
# The horizon is the time that every live lead has passed.
# Behind the horizon by this much, no beat is waiting and no change of lead can reach back.
SETTLED_S = PAIRING_S + LEAD_IN_S
TOGETHER_S = 0.5  # leads that begin this close begin together, and the wheel's is followed


class HeartStage(Stage):
    """Turns ECG blocks into beats, and each second into signal quality, heart rate and HRV.

    Each lead has a `LeadChannel` that finds its beats. The `LeadChooser` merges the leads, the
    `BeatClassifier` marks the normal intervals, and the `PerSecondReporter` gives the figures.
    Another device's `beat_times` count only until the first ECG block comes.

    `wanted` saves the work on the other outputs, as far as it can be saved.
    """

    inputs = (*LEAD_TOPICS.values(), topics.BEAT_TIMES, topics.EVENTS)
    outputs = (
        *(topics.ECG_FILTERED, topics.BEATS, topics.SIGNAL_QUALITY),
        *(topics.HEART_RATE, topics.HEART_RHYTHM, topics.HRV, topics.QRS_SHAPE),
    )

    def __init__(self, settings: HeartSettings, wanted: Collection[Topic[Any]] = outputs) -> None:
        self._beats_only = set(wanted) == {topics.BEATS}
        self._gives_waveform = topics.ECG_FILTERED in wanted
        self._merger = Merger([*LEAD_TOPICS, Lead.EXTERNAL], settings.lateness_s)
        self._channels = {lead: LeadChannel(lead, settings) for lead in LEAD_TOPICS}
        self._external = ExternalBeats()
        self._chooser = LeadChooser(self._channels)
        self._classifier = BeatClassifier()
        self._seconds = PerSecondReporter(settings, gives_shape=topics.QRS_SHAPE in wanted)
        self._ticks: deque[int] = deque()  # due, but not yet settled
        self._driver_changes_s: deque[float] = deque()  # that no beat has followed yet
        self._horizon_s = -math.inf
        self._waveform_s = math.inf  # when the first one began
        self._filtered_s = -math.inf  # published up to here
        self._inherited_warnings: list[str] = []

    @property
    def problems(self) -> list[str]:
        """What is wrong with the leads' sample rates now."""
        found = ((LEAD_TOPICS[lead], channel.problem) for lead, channel in self._channels.items())
        return [f"{topic.name}: {problem}" for topic, problem in found if problem]

    @property
    def warnings(self) -> list[str]:
        """What has been wrong with the leads' sample rates, in one line each."""
        own = [
            f"{LEAD_TOPICS[lead].name}: {warning}"
            for lead, channel in self._channels.items()
            for warning in channel.warnings
        ]
        return list(dict.fromkeys(self._inherited_warnings + own))

    def process(self, items: Sequence[Item]) -> list[Item]:
        for topic, record in items:
            if topic is topics.EVENTS and record.kind is EventKind.DRIVER_CHANGE:
                self._driver_changes_s.append(record.time_s)
                self._seconds.change_driver(record.time_s)
        for lead, wanted in LEAD_TOPICS.items():
            blocks = [record for topic, record in items if topic is wanted and len(record.samples)]
            if blocks:
                self._take_blocks(self._channels[lead], blocks)
        stretches = [record for topic, record in items if topic is topics.BEAT_TIMES]
        return self._take_beat_times(stretches) + self._decide()

    def advance(self, now_s: float) -> list[Item]:
        self._merger.advance(now_s)
        return self._decide()

    def finish(self) -> list[Item]:
        for channel in self._channels.values():
            self._merger.advance(channel.last_s)
        return self._decide(final=True)

    def inherit(self, previous: "HeartStage") -> None:
        self._inherited_warnings = previous.warnings
        for lead, channel in self._channels.items():
            if previous._channels[lead].senses_contact(math.inf):
                channel.contact_sensed_from_s = -math.inf

    def counters(self) -> dict[str, int]:
        return {"late_inputs": self._merger.late, "skipped_beat_times": self._external.skipped}

    def _take_blocks(self, channel: LeadChannel, blocks: Sequence[EcgBlock]) -> None:
        self._chooser.add(channel.push(blocks))
        self._waveform_s = min(self._waveform_s, channel.first_s)
        self._merger.passed(channel.lead, channel.first_s, channel.decided_s)

    def _take_beat_times(self, stretches: Iterable[BeatTimes]) -> list[Item]:
        detections: list[Detection] = []
        for stretch in stretches:
            if stretch.time_s < self._waveform_s - TOGETHER_S and self._external.admits(stretch):
                detections += self._external.push(stretch)
                self._merger.passed(
                    Lead.EXTERNAL, stretch.time_s, min(stretch.until_s, self._waveform_s)
                )
        return self._publish(each for each in detections if each.time_s < self._waveform_s)

    def _decide(self, final: bool = False) -> list[Item]:
        """The beats up to the horizon, and the figures of each second that can no longer change."""
        horizon_s = math.inf if final else self._merger.horizon_s
        for channel in self._channels.values():
            if final or self._horizon_s <= channel.decided_s < horizon_s:  # just given up on
                self._chooser.add(channel.flush(final))
        self._horizon_s = horizon_s
        if self._filtered_s < self._waveform_s < horizon_s:
            self._begin_waveform()

        chosen: list[Detection] = []
        ticks = self._merger.ticks(final)
        self._ticks.extend(ticks)
        if self._channels[Lead.SEAT].first_s < math.inf:
            for tick in ticks:
                chosen += self._chooser.choose(tick)
                self._chooser.review(tick)
        results = self._publish(chosen + self._chooser.choose(horizon_s))

        settled_s = horizon_s - SETTLED_S * (self._waveform_s < math.inf)
        if self._beats_only:
            self._ticks.clear()
        else:
            results += self._filtered(settled_s) + self._periodic(settled_s)
        self._chooser.forget(settled_s)
        for channel in self._channels.values():
            channel.forget(settled_s)
        return results

    def _begin_waveform(self) -> None:
        self._filtered_s = self._waveform_s
        if self._channels[Lead.WHEEL].first_s > self._waveform_s + TOGETHER_S:
            self._chooser.follow(Lead.SEAT, -math.inf)

    def _publish(self, detections: Iterable[Detection]) -> list[Item]:
        results: list[Item] = []
        for detection in detections:
            while self._driver_changes_s and self._driver_changes_s[0] < detection.time_s:
                self._driver_changes_s.popleft()
                self._classifier.change_driver()
            beat = self._classifier.beat(detection)
            if not self._beats_only:
                self._seconds.add(beat, detection, self._classifier.irregular)
            results.append((topics.BEATS, beat))
        return results

    def _filtered(self, settled_s: float) -> list[Item]:
        if not (self._gives_waveform and -math.inf < self._filtered_s < settled_s):
            return []
        turns = self._chooser.turns(self._filtered_s, settled_s)
        self._filtered_s = settled_s
        return [
            (topics.ECG_FILTERED, block)
            for lead, start_s, end_s in turns
            for block in self._channels[lead].filtered(start_s, end_s)
        ]

    def _periodic(self, settled_s: float) -> list[Item]:
        due: list[float] = []
        while self._ticks and self._ticks[0] <= settled_s:
            due.append(float(self._ticks.popleft()))
        if not due:
            return []
        results: list[Item] = []
        for lead, grouped in groupby(due, self._lead_at):
            ticks = list(grouped)
            if lead is Lead.EXTERNAL:
                results += (item for tick in ticks for item in self._seconds.of_beat_times(tick))
                continue
            channel = self._channels[lead]
            rows = map(SampleShares._make, channel.shares(np.array(ticks)).tolist())
            for tick, shares in zip(ticks, rows, strict=True):
                results += self._seconds.of_lead(tick, channel, shares)
        return results + self._seconds.take_hrv()

    def _lead_at(self, time_s: float) -> Lead:
        return self._chooser.lead_at(time_s) if time_s > self._waveform_s else Lead.EXTERNAL
