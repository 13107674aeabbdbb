"""Writing a simulated drive as a run, at full speed."""

import math
import shutil
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TextIO

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_common.messages import stamp_fields
from ecg_common.records import Block, Flag
from ecg_common.topics import CAR_SENSORS
from ecg_driver.board.blocks import FORM_CHANNELS, LEAD_TOPICS
from ecg_simulator.playback.settings import SimulatorSettings
from ecg_simulator.playback.sources import read_noise
from ecg_simulator.playback.truth_files import TruthFiles, require_empty
from ecg_simulator.simulation.car_drivers import CarDrivers
from ecg_simulator.simulation.drive import Drive, Slice
from ecg_simulator.simulation.scenario import CAN_SENSORS, SIMULATED_DBC

MAX_DURATION_S = 7 * 24 * 3600
BAG_START_S = 1_735_732_800.0  # noon UTC on 1 January 2025: a seed always gives the same bag
BAG_BLOCK_S = 1 / topics.ECG_RAW.rate_hz
_DECIMALS = {"time_s": 6, "latitude": 8, "longitude": 8}


def write_run(settings: SimulatorSettings, folder: Path, *, bag: bool = False) -> None:
    """Write the run into a new folder, and its truth into `truth` inside it."""
    if settings.recording:
        raise UserError("a recording is a run already: leave out --out to play it")
    if not 0 < settings.duration_s <= MAX_DURATION_S:
        raise UserError(f"a run in files must last more than 0 and at most {MAX_DURATION_S} s")
    if not bag:
        settings.refuse_faults_of_messages()
    require_empty(folder)
    drive = Drive(settings, BAG_START_S if bag else 0.0, read_noise(settings.noise_record))
    truth_dir = Path(settings.truth_dir or folder / "truth").expanduser()
    require_empty(truth_dir)
    drivers = CarDrivers(settings, BAG_START_S)
    files = _TablesAndCanLog if settings.can_bus else _Tables
    with (
        closing(_Bag(folder, drivers) if bag else files(folder)) as output,
        closing(TruthFiles(truth_dir, settings)) as truth,
    ):
        for part in drive.slices(settings.duration_s, BAG_BLOCK_S if bag else 60):
            output.write(part)
            truth.write(part.truth)


class _Bag:
    def __init__(self, folder: Path, drivers: CarDrivers) -> None:
        from ecg_recording.bags.definitions import serialize  # both are slow to import
        from ecg_recording.bags.writer import BagWriter

        if folder.exists():
            folder.rmdir()  # it is empty, and the writer makes its own
        self._writer = BagWriter(folder, compress=True)
        self._drivers = drivers
        self._serialize = serialize

    def write(self, part: Slice) -> None:
        for topic, record in sorted(part.items, key=lambda item: item[1].last_s):
            if topic not in CAR_SENSORS:
                self._writer.write_record(topic, record)
                continue
            name, type_name = f"/{topics.DEFAULT_NAMESPACE}/{topic}", self._drivers.type_name(topic)
            for time_s, fields in self._drivers.messages(topic, record):
                sent = stamp_fields(time_s)
                sent_ns = sent["sec"] * 1_000_000_000 + sent["nanosec"]
                self._writer.write(name, type_name, sent_ns, self._serialize(type_name, fields))

    def close(self) -> None:
        self._writer.close()


class _Tables:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._files: dict[str, TextIO] = {}

    def write(self, part: Slice) -> None:
        for name, columns in _tables(part.items):
            if name not in self._files:
                self._files[name] = (self._folder / f"{name}.csv").open("x")
                self._files[name].write(",".join(columns) + "\n")
            row = ",".join(f"%.{_DECIMALS.get(column, 4)}f" for column in columns) + "\n"
            values = np.column_stack(list(columns.values()))
            text = row * len(values) % tuple(values.ravel().tolist())
            self._files[name].write(text.replace("nan", ""))

    def close(self) -> None:
        for file in self._files.values():
            file.close()


class _TablesAndCanLog(_Tables):
    """The car's own sensors go into a candump log, with its DBC file, and not into tables."""

    def __init__(self, folder: Path) -> None:
        from can import CanutilsLogWriter  # both are slow to import

        from ecg_simulator.simulation.can_bus import SimulatedBus

        super().__init__(folder)
        shutil.copyfile(SIMULATED_DBC, folder / SIMULATED_DBC.name)
        self._bus = SimulatedBus()
        self._log = CanutilsLogWriter(folder / "can.log")

    def write(self, part: Slice) -> None:
        for frame in self._bus.frames(part.items):
            self._log.on_message_received(frame)
        # The GNSS receiver has a speed of its own.
        rest = [item for item in part.items if item[0] not in CAN_SENSORS or item[0] is topics.VEL]
        super().write(Slice(rest))

    def close(self) -> None:
        self._log.stop()
        super().close()


def _tables(items: list[topics.Item]) -> Iterator[tuple[str, dict[str, Floats]]]:
    """Each table's name and columns."""
    records = dict(items)
    if rows := [(each.time_s, each.opening) for t, each in items if t is topics.EYE_OPENING]:
        times_s, openings = np.array(rows).T
        yield "eye_opening", {"time_s": times_s, "eye_opening": openings}
    if ecg := records.get(topics.ECG_RAW):
        leads = {name: records[topic] for name, topic in LEAD_TOPICS.items() if topic in records}
        columns = {name: _in_contact(block, block.samples) for name, block in leads.items()}
        yield "ecg", {"time_s": ecg.times_s, **columns}
    if block := records.get(topics.IMPEDANCE_RAW):
        channels = zip(FORM_CHANNELS[block.form], (block.samples, block.second), strict=False)
        columns = {name: _in_contact(block, values) for name, values in channels}
        yield "impedance", {"time_s": block.times_s, **columns}
    if fixes := records.get(topics.FIX):
        velocities = records[topics.VEL]
        columns = {"latitude": fixes.latitude, "longitude": fixes.longitude}
        columns |= {"speed_mps": velocities.speed_mps, "course_deg": velocities.course_deg}
        yield "gnss", {"time_s": fixes.times_s, **columns}
    for topic in topics.CAR_SENSORS:
        if topic in records and topic not in (topics.FIX, topics.VEL):
            values = dict(zip(topic.column_names, topic.values(records[topic]), strict=True))
            yield topic.name, {"time_s": records[topic].times_s, **values}


def _in_contact(block: Block, values: Floats) -> Floats:
    """A table has no flags, so lost contact is an empty cell."""
    return np.where(block.flags & Flag.LEAD_OFF, math.nan, values)
