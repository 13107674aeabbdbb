"""A simulated car with faults, as messages and as tables, and the contexts that come of it."""

import json
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pytest

from bag_making import START_S
from ecg_common import messages, slicing, topics
from ecg_common.records import Context, RunInfo
from ecg_common.topics import CAR_SENSORS
from ecg_recording.bags.definitions import serialize
from ecg_recording.bags.writer import Message, serialized
from ecg_recording.runs import RunOptions, open_run
from ecg_simulator.playback.files import write_run
from ecg_simulator.playback.settings import SimulatorSettings
from ecg_simulator.simulation.car_drivers import CarDrivers
from ecg_simulator.simulation.drive import Drive
from recorded import raw_messages
from wheelbeat.analysis.pipeline import Pipeline, reading_options, sensor_names
from wheelbeat.configuration import Configuration

# What u-blox's driver, a lidar's IMU and a robot's odometry do beside a laptop with no network.
FIELD_CAR = {"gnss_clock_error_s": 18, "imu_boot_clock": True, "vel_type": "Odometry"}
CAR_ARGUMENTS = {f"{sensor}_topic": f"/car/{sensor}" for sensor in ("fix", "vel", "imu")}
# Parked until 9 s, two bumps, two lane changes, and a curve from 50 to 64 s.
CAR = {"seed": 7, "gnss_rate_hz": 2, "imu_rate_hz": 20, "duration_s": 90}
NO_DRIVER = {"sample_rate_hz": 50, "impedance_rate_hz": 0}
SETTLED_S = 70  # a live graph has labelled the road this far when the drive ends


@dataclass
class Outcome:
    """What came of a drive. Times count from its start."""

    spans: list = field(default_factory=list)
    seconds: dict = field(default_factory=dict)
    behaviour: list = field(default_factory=list)
    warnings: list = field(default_factory=list)
    health: object = None  # a live node's last line on /diagnostics

    def add(self, topic, record, start_s):
        if topic is topics.DRIVING_CONTEXT:
            self.seconds[round(record.time_s - start_s)] = record
            self.spans += [slicing.shifted(span, -start_s) for span in record.spans]
        elif topic is topics.DRIVING_BEHAVIOUR:
            self.behaviour.append(record)

    def manoeuvres(self, until_s=SETTLED_S):
        """Each stretch that isn't a straight: its context and side, its start and its end."""
        found = []
        for span in self.spans:
            kind = (span.context.name, span.side.name)
            if span.context in (Context.STRAIGHT, Context.UNKNOWN) or span.time_s >= until_s:
                continue
            if found and found[-1][0] == kind and span.time_s - found[-1][2] < 0.2:
                found[-1] = (kind, found[-1][1], span.end_s)
            else:
                found.append((kind, span.time_s, span.end_s))
        return found

    def said(self, *words):
        return [text for text in self.warnings if all(word in text for word in words)]


@cache
def true_manoeuvres(with_bumps=True):
    spans = Drive(car()).until(CAR["duration_s"]).truth.spans
    return Outcome([s for s in spans if with_bumps or s.context != Context.BUMP]).manoeuvres()


def assert_same_manoeuvres(found, expected, within_s=1.0):
    assert [kind for kind, *_ in found] == [kind for kind, *_ in expected]
    times_s, expected_s = (np.ravel([ends for _, *ends in side]) for side in (found, expected))
    assert times_s == pytest.approx(expected_s, abs=within_s)


def car(**faults):
    return SimulatorSettings(**CAR | NO_DRIVER | faults)


@cache
def readings(settings, start_s=START_S):
    """A series for each of the car's sensors."""
    items = Drive(settings, start_s).until(settings.duration_s).items
    return {topic: series for topic, series in items if topic in CAR_SENSORS}


def as_message(name, type_name, sent_s, fields):
    stamp = messages.stamp_fields(sent_s)
    return Message(
        name, type_name, stamp["sec"] * 10**9 + stamp["nanosec"], serialize(type_name, fields)
    )


@cache
def car_messages(settings, start_s=START_S):
    """As the car's drivers send them, under /car."""
    drivers = CarDrivers(settings, start_s)
    sent = [
        as_message(f"/car/{topic}", drivers.type_name(topic), *message)
        for topic, series in readings(settings, start_s).items()
        for message in drivers.messages(topic, series)
    ]
    return by_arrival(sent)


def by_arrival(sent):
    return sorted(sent, key=lambda message: message.arrival_ns)


def assert_recorded_whole(bag, sent):
    """Each topic's messages, byte for byte but for the padding at their end."""
    recorded = [(name, message.data.rstrip(b"\0")) for name, message in raw_messages(bag)]
    for name in {message.name for message in sent}:
        expected = [message.data.rstrip(b"\0") for message in sent if message.name == name]
        assert [data for each, data in recorded if each == name] == expected, name


def as_recorded(sent, **settings):
    """With the run info of a context node, as a bag from a drive has."""
    info = RunInfo(START_S, "context", "0.1", json.dumps(settings))
    return [*serialized(topics.RUN_INFO, info), *sent]


def car_tables(settings, folder):
    write_run(settings, folder)
    (folder / "ecg.csv").unlink()
    return folder


def analysed(path, start_s=START_S, named=None, **settings):
    configuration = Configuration()
    for name, value in ({"time_zone": "UTC"} | settings).items():
        configuration.set(name, value)
    run = open_run(path, reading_options(RunOptions(topics=named or {}), configuration))
    pipeline = Pipeline(configuration, run.run_info, sensor_names(run))
    outcome = Outcome()
    for _, results in pipeline.run(run.slices()):
        for topic, record in results:
            outcome.add(topic, record, start_s)
    outcome.warnings = run.warnings + pipeline.warnings()
    return outcome
