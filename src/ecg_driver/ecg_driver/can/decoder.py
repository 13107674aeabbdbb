"""From CAN frames to readings of the car's sensors, live and in a log alike."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from ecg_common.topics import TURN_SIGNAL, CarSensor
from ecg_driver.can.dbc import CanSignal
from ecg_driver.can.formulas import ROLES
from ecg_driver.can.roles import RoleSource

# All judged.
MAX_RATE_HZ = 50.0  # enough for bumps and steering; each ROS message costs a millisecond
HOLD_S = 0.5  # how long a value serves with the frames of other messages
TURN_SIGNAL_HOLD_S = 12.0  # many cars send it when it changes, and otherwise only now and then


class Reading(NamedTuple):
    """One reading of a sensor."""

    sensor: CarSensor[Any]
    time_s: float
    values: list[float]  # for each of the sensor's columns; NaN for one that is unknown


class CanDecoder:
    """Decodes the signals that have a role, and thins them to the rate that each sensor needs."""

    def __init__(self, sources: Sequence[RoleSource]) -> None:
        self.sources = {source.role: source for source in sources}
        self.sensors = list(dict.fromkeys(ROLES[role][0] for role in self.sources))
        self.frames = 0  # of the messages that hold our signals
        self.readings: Counter[str] = Counter()  # by role
        self.invalid: Counter[str] = Counter()  # by role: readings that the car marked so
        self.latest: dict[str, float] = {}  # each role's last valid value
        self._signals: dict[int, list[tuple[CanSignal, CarSensor[Any]]]] = defaultdict(list)
        for source in sources:
            for signal in source.signals:
                self._signals[signal.key].append((signal, ROLES[source.role][0]))
        self.keys = frozenset(self._signals)  # of those messages
        self._raws: dict[CanSignal, tuple[float, Any]] = {}  # each with its time
        self._due_s = dict.fromkeys(self.sensors, -math.inf)

    def feed(self, key: int, data: bytes, time_s: float) -> list[Reading]:
        """The readings that a frame brings. `key` is its `frame_key`."""
        if key not in self.keys:
            return []
        self.frames += 1
        renewed = {TURN_SIGNAL}  # repeated at a steady rate, however seldom the car sends it
        for signal, sensor in self._signals[key]:
            if (raw := signal.raw(data)) is not None:
                self._raws[signal] = time_s, raw
                renewed.add(sensor)
        readings = []
        for sensor in self.sensors:
            if sensor in renewed and self._is_due(sensor, time_s):
                values = [self._value(sensor, role, time_s) for role in sensor.column_names]
                if not all(map(math.isnan, values)):
                    readings.append(Reading(sensor, time_s, values))
        return readings

    def _is_due(self, sensor: CarSensor[Any], time_s: float) -> bool:
        """Half a period of slack lets every frame through that comes at just our rate."""
        period_s = 1 / min(sensor.rate_hz, MAX_RATE_HZ)
        due_s = self._due_s[sensor]
        if due_s - 1.0 < time_s < due_s:  # any further back, the clock has been set
            return False
        is_on_schedule = due_s <= time_s < due_s + period_s / 2
        self._due_s[sensor] = due_s + period_s if is_on_schedule else time_s + period_s / 2
        return True

    def _value(self, sensor: CarSensor[Any], role: str, time_s: float) -> float:
        source = self.sources.get(role)
        if source is None or ROLES[role][0] is not sensor:  # turn rates go on `gyro`, not on `imu`
            return math.nan
        hold_s = TURN_SIGNAL_HOLD_S if sensor is TURN_SIGNAL else HOLD_S
        held = [self._raws.get(signal, (math.inf, None)) for signal in source.signals]
        if any(abs(time_s - decoded_s) > hold_s for decoded_s, _ in held):
            return math.nan
        value = source.value([raw for _, raw in held])
        if math.isnan(value):
            self.invalid[role] += 1
        else:
            self.readings[role] += 1
            self.latest[role] = value
        return value
