"""The one list of the car's sensors. Arguments, the recorder, the doctor and bags all follow it."""

from dataclasses import dataclass
from typing import Any

from ecg_common import topics
from ecg_common.topics import Topic


@dataclass(frozen=True)
class CarSensor:
    """An input that other people's drivers publish, under their own names and types."""

    topic: Topic[Any]
    columns: tuple[str, ...]  # what a table calls its values, in the order of its record's fields
    without: str  # what is lost if it is missing
    usual: bool = True  # most test cars have one, so its absence is worth a remark

    @property
    def name(self) -> str:
        return self.topic.name

    @property
    def argument(self) -> str:
        """The launch argument that names its topic."""
        return f"{self.name}_topic"


CAR_SENSORS = (
    CarSensor(topics.FIX, ("latitude", "longitude"), "alerts have no position"),
    CarSensor(topics.VEL, ("speed_mps", "course_deg"), "speed comes only from positions"),
    CarSensor(
        topics.IMU,
        ("accel_x", "accel_y", "accel_z", "gyro_x", "gyro_y", "gyro_z"),
        "bumps go unseen",
    ),
    CarSensor(topics.STEERING, ("steering_deg",), "steering reversals go uncounted", usual=False),
    CarSensor(topics.LANE_OFFSET, ("lane_offset_m",), "lane keeping is unmeasured", usual=False),
)
CAR_TOPICS = {sensor.topic: sensor for sensor in CAR_SENSORS}
SENSOR_NAMES = tuple(sensor.name for sensor in CAR_SENSORS)
