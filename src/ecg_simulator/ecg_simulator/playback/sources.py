"""What the board and the receiver play: a simulated drive, or a recording."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ecg_common.errors import UserError
from ecg_common.records import Block, Flag, ImpedanceBlock
from ecg_common.slicing import between, joined, shifted
from ecg_common.topics import CAR_SENSORS, ECG_RAW, IMPEDANCE_RAW, Item, Topic
from ecg_driver.formats.frames import Encoder
from ecg_driver.formats.names import AUTO
from ecg_driver.formats.registry import make_encoder
from ecg_simulator.playback.settings import SimulatorSettings
from ecg_simulator.simulation.board import BOARD_TOPICS
from ecg_simulator.simulation.drive import Drive, Slice, Truth
from ecg_simulator.simulation.electrodes import RecordedNoise
from ecg_simulator.simulation.scenario import NEVER_S

EXAMPLE_S = 60.0
READ_S = 5.0  # a recording is read in slices this long
MAX_RATE_HZ = 2000
MIN_NOISE_S = 5.0
MAX_NOISE_S = 3600.0  # any more of a noise record isn't used


class SignalSource(ABC):
    """Gives every board channel at the encoder's rate, stamped from `start_s` on."""

    encoder: Encoder
    length_s = math.inf

    @abstractmethod
    def examples(self) -> Iterator[Item]:
        """Enough of the signals to set the board's gains by."""

    @abstractmethod
    def begin(self, start_s: float) -> None:
        """Start the drive, with its first sample stamped `start_s`."""

    @abstractmethod
    def until(self, elapsed_s: float) -> Slice:
        """Everything since the last slice."""


def open_source(settings: SimulatorSettings) -> SignalSource:
    """The recording that the settings name, or else a simulated drive."""
    return Recording(settings) if settings.recording else Simulation(settings)


class Simulation(SignalSource):
    """The simulated driver and car, sampled as the chosen protocol demands."""

    def __init__(self, settings: SimulatorSettings) -> None:
        self.encoder = _encoder(settings, settings.sample_rate_hz, settings.impedance_rate_hz)
        rate_hz = self.encoder.rate_hz
        if settings.protocol == "protocentral" and settings.impedance_form != "magnitude":
            raise UserError("impedance_form must be magnitude: protocentral carries no other")
        impedance_hz = rate_hz if settings.impedance_rate_hz else 0.0
        self._scenario = replace(settings, sample_rate_hz=rate_hz, impedance_rate_hz=impedance_hz)
        self._noise = read_noise(settings.noise_record)
        self._drive = Drive(self._scenario, noise=self._noise)
        self._drive.prepare()  # or the first fix, which is stamped by its arrival, would come late

    def examples(self) -> Iterator[Item]:
        in_contact = replace(self._scenario, hands_off_every_s=NEVER_S, deep_breaths_at_s=0.0)
        return iter(Drive(in_contact, noise=self._noise).until(EXAMPLE_S).items)

    def begin(self, start_s: float) -> None:
        self._drive.start_s = start_s

    def until(self, elapsed_s: float) -> Slice:
        return self._drive.until(elapsed_s)


class Recording(SignalSource):
    """A run's signals. If it has none from a car, the simulated car drives along."""

    def __init__(self, settings: SimulatorSettings) -> None:
        from ecg_recording.runs import RunOptions, open_run  # slow to import

        options = RunOptions(rate_hz=settings.recording_rate_hz or None)
        self._run = open_run(Path(settings.recording).expanduser(), options)
        self._first: dict[Topic[Any], Block] = {}
        last_s = -math.inf
        for topic, block in self.examples():
            self._first.setdefault(topic, block)
            last_s = max(last_s, block.last_s)
        if not self._first:
            raise UserError(f"{settings.recording} has no ECG or impedance for the board to play")
        rates_hz = {topic: block.nominal_rate_hz for topic, block in self._first.items()}
        self.encoder = _encoder(settings, max(rates_hz.values()), rates_hz.get(IMPEDANCE_RAW, 0))
        self._origin_s = min(block.time_s for block in self._first.values())
        self.length_s = last_s - self._origin_s + 0.5 / self.encoder.rate_hz
        self._car_only = replace(
            settings, sample_rate_hz=50.0, impedance_rate_hz=0.0, eye_rate_hz=0.0
        )
        self._slices = iter(self._run.slices(READ_S))
        self._read: list[Item] = []  # stamped from 0
        self._read_s = -math.inf
        self._elapsed_s = 0.0

    def examples(self) -> Iterator[Item]:
        items = chain.from_iterable(self._run.slices(EXAMPLE_S))
        return ((t, block) for t, block in items if t in BOARD_TOPICS and len(block.samples))

    def begin(self, start_s: float) -> None:
        self._start_s = start_s
        has_car = not self._run.topics.isdisjoint(CAR_SENSORS)
        self._car = None if has_car else Drive(self._car_only, start_s)

    def until(self, elapsed_s: float) -> Slice:
        from_s, self._elapsed_s = self._elapsed_s, elapsed_s
        self._read_past(from_s, elapsed_s)
        near = [(topic, record) for topic, record in self._read if record.time_s < elapsed_s + 1]
        rate_hz = self.encoder.rate_hz
        frames = range(math.ceil(from_s * rate_hz), math.ceil(elapsed_s * rate_hz))
        items: list[Item] = [
            (topic, _resample(first, [b for t, b in near if t is topic], frames, rate_hz))
            for topic, first in self._first.items()
            if frames
        ]
        cut = ((t, between(record, from_s, elapsed_s)) for t, record in near if t in CAR_SENSORS)
        items += joined((topic, record) for topic, record in cut if record)
        items = [(topic, shifted(record, self._start_s)) for topic, record in items]
        if self._car is None:
            return Slice(items)
        driven = self._car.until(elapsed_s)
        items += [item for item in driven.items if item[0] in CAR_SENSORS]
        return Slice(items, Truth(spans=driven.truth.spans))

    def _read_past(self, from_s: float, to_s: float) -> None:
        self._read = [item for item in self._read if item[1].last_s > from_s - 1]
        while self._read_s < to_s + 1 and (items := next(self._slices, None)) is not None:
            for topic, record in items:
                if topic in (*BOARD_TOPICS, *CAR_SENSORS):
                    self._read.append((topic, shifted(record, -self._origin_s)))
                    self._read_s = max(self._read_s, record.last_s - self._origin_s)


def read_noise(path: str) -> RecordedNoise | None:
    """The first channel of a record of electrode noise, or None if `path` is empty."""
    if not path:
        return None
    from ecg_recording.runs import RunOptions, open_run  # slow to import

    try:
        run = open_run(Path(path).expanduser(), RunOptions(columns={"ecg": "1"}))
    except UserError as error:
        raise UserError(f"noise_record {error}") from None
    blocks = [
        block
        for topic, block in chain.from_iterable(run.slices())
        if topic is ECG_RAW and block.time_s < run.start_s + MAX_NOISE_S
    ]
    samples = np.concatenate([[], *(block.samples for block in blocks)])
    samples = samples[np.isfinite(samples)]
    if (
        not blocks
        or len(samples) < MIN_NOISE_S * max(blocks[0].nominal_rate_hz, 2)
        or not np.ptp(samples)
    ):
        raise UserError(f"noise_record {path}: it must hold at least {MIN_NOISE_S:g} s of noise")
    return RecordedNoise(samples, blocks[0].nominal_rate_hz)


def _encoder(settings: SimulatorSettings, rate_hz: float, impedance_rate_hz: float) -> Encoder:
    rate_hz = min(max(round(rate_hz), 10), MAX_RATE_HZ)
    divider = min(max(round(rate_hz / (impedance_rate_hz or rate_hz)), 1), 255)
    protocol = "wheelbeat" if settings.protocol == AUTO else settings.protocol
    return make_encoder(protocol, float(rate_hz), divider)


def _resample(like: Block, blocks: list[Block], frames: range, rate_hz: float) -> Block:
    """A channel at the frames' times, by straight lines between its samples; missing in gaps."""
    times_s = np.array(frames) / rate_hz
    names = ["samples", "second"] if isinstance(like, ImpedanceBlock) and len(like.second) else []
    values: dict[str, Any] = {name: np.full(len(frames), math.nan) for name in names or ["samples"]}
    flags = np.full(len(frames), Flag.MISSING, dtype=np.uint8)
    if blocks:
        known_s = np.concatenate([block.times_s for block in blocks])
        before = np.searchsorted(known_s, times_s + 1e-6) - 1
        bridged = np.diff(known_s, append=math.inf) < 1.5 * like.sample_period_s
        there = (before >= 0) & (bridged[before] | (times_s - known_s[before] < 1e-6))
        flags[there] = np.concatenate([block.flags for block in blocks])[before[there]]
        for name, column in values.items():
            known = np.concatenate([getattr(block, name) for block in blocks])
            column[there] = np.interp(times_s[there], known_s, known)
    return replace(
        like,
        time_s=float(times_s[0]),
        first_index=frames[0],
        sample_period_s=1 / rate_hz,
        nominal_rate_hz=rate_hz,
        flags=flags,
        **values,
    )
