"""A seeded drive: the input topics' records slice by slice, with the truth about them."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from itertools import count, pairwise
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.records import (
    Blink,
    Breath,
    ContextSpan,
    EcgBlock,
    EyeOpening,
    Form,
    ImpedanceBlock,
    Losses,
    Record,
    Site,
)
from ecg_common.records.base import record_class
from ecg_common.slicing import between, joined, shifted
from ecg_common.topics import Item, Topic
from ecg_simulator.simulation.body import DEEP_DEPTH, Body, SimulatedBreath
from ecg_simulator.simulation.car import Car, TrueMotion
from ecg_simulator.simulation.electrodes import Electrodes, RecordedNoise
from ecg_simulator.simulation.eyelids import Eyelids
from ecg_simulator.simulation.faults import FaultyValues
from ecg_simulator.simulation.random_streams import RandomStreams
from ecg_simulator.simulation.scenario import Scenario

# The drive is always computed in stretches of this length, so how it is sliced changes nothing.
STRETCH_S = 30
CARRIER_HZ = 62_500.0


@record_class
class DriverTruth(Record):
    """The driver at one whole second of the drive."""

    drowsiness: float  # 0 until `drowsy_after_s`, then rising to 1
    hands_off: bool


@dataclass
class Truth:
    """What really happened. Each thing is listed in the slice in which it starts."""

    beats: list[Record] = field(default_factory=list)  # R peaks
    breaths: list[Breath] = field(default_factory=list)
    spans: list[ContextSpan] = field(default_factory=list)  # without gaps or overlaps
    driver: list[DriverTruth] = field(default_factory=list)
    blinks: list[Blink] = field(default_factory=list)  # only if a camera sees the eyes

    @property
    def beats_s(self) -> list[float]:
        """The times of the R peaks."""
        return [beat.time_s for beat in self.beats]

    def extend(self, other: "Truth", start_s: float, end_s: float, shift_s: float) -> None:
        """Add what starts between two times in `other`, moved onto another clock."""
        for kind in fields(self):
            for record in getattr(other, kind.name):
                if start_s <= record.time_s < end_s:
                    moved = replace(record, time_s=record.time_s + shift_s)
                    if isinstance(record, ContextSpan):
                        moved = replace(moved, end_s=record.end_s + shift_s)
                    getattr(self, kind.name).append(moved)


@dataclass
class Slice:
    """A stretch of the drive: its input records, and the truth about them."""

    # One record for each picture of the eyes, and at most one for each other topic.
    items: list[Item] = field(default_factory=list)
    truth: Truth = field(default_factory=Truth)

    def __getitem__(self, topic: Topic[Any]) -> Any:
        return dict(self.items)[topic]


class Drive:
    """An endless drive whose first sample is stamped `start_s`."""

    def __init__(
        self, scenario: Scenario, start_s: float = 0.0, noise: RecordedNoise | None = None
    ) -> None:
        self._scenario = scenario
        self.start_s = start_s
        self.elapsed_s = 0.0
        chance = RandomStreams(scenario.seed)
        self._body = Body(scenario, chance)
        self._car = Car(scenario, chance, self._body.drowsiness)
        self._electrodes = Electrodes(scenario, chance, self._body, noise)
        self._eyelids = Eyelids(chance, self._body.drowsiness)
        self._faults = FaultyValues(scenario)
        self._stretch = Slice()
        self._pictures: deque[EyeOpening] = deque()  # of the stretch, and not yet given out
        self._stretch_end_s = 0

    def prepare(self) -> None:
        """Compute the next stretch, if the last one is used up."""
        if self.elapsed_s >= self._stretch_end_s:
            self._stretch = self._compute(self._stretch_end_s, self._stretch_end_s + STRETCH_S)
            self._stretch_end_s += STRETCH_S

    def until(self, elapsed_s: float) -> Slice:
        """Everything since the last slice, up to but not including `elapsed_s` into the drive."""
        parts: list[Item] = []
        pictures: list[Item] = []
        truth = Truth()
        while self.elapsed_s < elapsed_s:
            self.prepare()
            start_s, self.elapsed_s = self.elapsed_s, min(elapsed_s, self._stretch_end_s)
            truth.extend(self._stretch.truth, start_s, self.elapsed_s, self.start_s)
            # The stretch's last rows go with it, however near its end they are.
            end_s = math.inf if self.elapsed_s == self._stretch_end_s else self.elapsed_s
            for topic, record in self._stretch.items:
                if part := between(record, start_s, end_s):
                    parts.append((topic, shifted(part, self.start_s)))
            while self._pictures and self._pictures[0].time_s < end_s:
                picture = shifted(self._pictures.popleft(), self.start_s)
                pictures.append((topics.EYE_OPENING, picture))
        return Slice([*joined(parts), *pictures], truth)

    def slices(self, duration_s: float, slice_s: float = 60.0) -> Iterator[Slice]:
        """The next `duration_s` of the drive."""
        from_s = self.elapsed_s
        for number in count(1):
            yield self.until(from_s + min(number * slice_s, duration_s))
            if number * slice_s >= duration_s:
                return

    def _compute(self, start_s: int, end_s: int) -> Slice:
        self._body.move_to(start_s, end_s)
        motion = self._car.drive(start_s, end_s)
        items = [*self._board(motion, start_s, end_s), *self._car_sensors(motion, start_s, end_s)]
        truth = self._truth(motion, start_s, end_s)
        if rate_hz := self._scenario.eye_rate_hz:
            self._eyelids.move_to(start_s, end_s)
            self._pictures.extend(self._eyelids.pictures(*_sample_times(start_s, end_s, rate_hz)))
            truth.blinks = self._eyelids.closures()
        return Slice(items, truth)

    def _board(self, motion: TrueMotion, start_s: int, end_s: int) -> Iterator[Item]:
        scenario = self._scenario
        first, times_s = _sample_times(start_s, end_s, scenario.sample_rate_hz)
        jolt = motion.at(times_s, motion.jolt)
        for topic, site, wanted in (
            (topics.ECG_RAW, Site.WHEEL_WHEEL, True),
            (topics.ECG_SEAT_RAW, Site.WHEEL_SEAT, scenario.seat_lead),
            (topics.ECG_REFERENCE_RAW, Site.CHEST, scenario.reference_lead),
        ):
            if wanted:
                samples, flags = self._electrodes.ecg(site, first, times_s, jolt)
                common = _block_fields(first, scenario.sample_rate_hz, site)
                yield topic, EcgBlock(samples=samples, flags=flags, unit="mV", **common)
        if scenario.impedance_rate_hz:
            first, times_s = _sample_times(start_s, end_s, scenario.impedance_rate_hz)
            site, form = (
                Site[scenario.impedance_site.upper()],
                Form[scenario.impedance_form.upper()],
            )
            jolt = motion.at(times_s, motion.jolt)
            samples, second, flags = self._electrodes.impedance(site, form, first, times_s, jolt)
            common = _block_fields(first, scenario.impedance_rate_hz, site)
            common |= {"unit": "ohm", "form": form, "carrier_hz": CARRIER_HZ}
            block = ImpedanceBlock(samples=samples, second=second, flags=flags, **common)
            yield topics.IMPEDANCE_RAW, block

    def _car_sensors(self, motion: TrueMotion, start_s: int, end_s: int) -> Iterator[Item]:
        if rate_hz := self._scenario.gnss_rate_hz:
            first, times_s = _sample_times(start_s, end_s, rate_hz)
            fixes, velocities = self._faults.gnss(first, *self._car.gnss(motion, first, times_s))
            yield topics.FIX, fixes
            yield topics.VEL, velocities
        if rate_hz := self._scenario.imu_rate_hz:
            imu = self._car.imu(motion, *_sample_times(start_s, end_s, rate_hz))
            yield topics.IMU, self._faults.imu(imu)
        for topic, sensor, rate_hz in (
            (topics.STEERING, self._car.steering, self._scenario.steering_rate_hz),
            (topics.LANE_OFFSET, self._car.lane_offset, self._scenario.lane_offset_rate_hz),
            (topics.TURN_SIGNAL, self._car.turn_signal, self._scenario.turn_signal_rate_hz),
        ):
            if rate_hz:
                yield topic, sensor(motion, *_sample_times(start_s, end_s, rate_hz))

    def _truth(self, motion: TrueMotion, start_s: int, end_s: int) -> Truth:
        """It may reach beyond the stretch, and is cut to size with each slice."""
        cycles = [SimulatedBreath(*row) for row in self._body.cycles.tolist()]
        seconds = np.arange(start_s, end_s, dtype=float)
        drowsiness, off = self._body.drowsiness(seconds), self._electrodes.hands_off(seconds)
        return Truth(
            [Record(time_s) for time_s in self._body.beats_s.tolist()],
            [
                Breath(
                    now.peak_s, now.peak_s - last.peak_s, now.depth, now.depth > DEEP_DEPTH / 1.5
                )
                for last, now in pairwise(cycles)
            ],
            self._car.spans(motion),
            list(map(DriverTruth, seconds.tolist(), drowsiness.tolist(), off.tolist())),
        )


def _sample_times(start_s: int, end_s: int, rate_hz: float) -> tuple[int, Floats]:
    """The number of a stretch's first sample, and all of its samples' times."""
    first = math.ceil(start_s * rate_hz)
    return first, np.arange(first, math.ceil(end_s * rate_hz), dtype=float) / rate_hz


def _block_fields(first: int, rate_hz: float, site: Site) -> dict[str, Any]:
    return {
        "time_s": first / rate_hz,
        "sample_period_s": 1 / rate_hz,
        "nominal_rate_hz": rate_hz,
        "stream_id": 1,
        "first_index": first,
        "site": site,
        "losses": Losses.COUNTED,
    }
