"""What users can say about their inputs' stamps and fields."""

import re
from dataclasses import dataclass, make_dataclass
from typing import TYPE_CHECKING, Any

from ecg_common.settings import Settings, setting, unknown_name
from ecg_common.streams.layouts import Layout, parse_layout
from ecg_common.topics import CAR_SENSORS, INPUTS, CarSensor, SeriesTopic, Topic


@dataclass(frozen=True, kw_only=True)
class ClockSettings(Settings):
    """The settings of any node that reads an input inherit these."""

    keep_stamps: str = setting(
        "", "Inputs whose stamps are right, however late they arrive: `fix imu`."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        inputs_named(self.keep_stamps)


def _fields_setting(sensor: CarSensor[Any]) -> tuple[str, type, Any]:
    roles = ", ".join(sensor.column_names)
    text = f"The fields or columns that hold `{sensor}`, each as `ROLE=FIELD*FACTOR`: {roles}."
    return f"{sensor.name}_fields", str, setting("", text)


# A setting such as `vel_fields` for each of the car's sensors. A type checker can't follow that.
if TYPE_CHECKING:
    _FieldSettings = ClockSettings
else:
    _FieldSettings = make_dataclass(
        "_FieldSettings",
        map(_fields_setting, CAR_SENSORS),
        bases=(ClockSettings,),
        frozen=True,
        kw_only=True,
    )


@dataclass(frozen=True, kw_only=True)
class SensorSettings(_FieldSettings):
    """The settings of a node that reads the car's sensors inherit these."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for sensor in CAR_SENSORS:
            self.layout(sensor)

    def layout(self, topic: SeriesTopic[Any]) -> Layout:
        """The fields that the user has named for one of the car's sensors."""
        return parse_layout(topic, getattr(self, f"{topic.name}_fields", ""))


def inputs_named(text: str) -> set[Topic[Any]]:
    """From names that are split by commas or spaces."""
    known = {topic.name: topic for topic in INPUTS}
    names = re.findall(r"[^\s,]+", text)
    for name in set(names) - known.keys():
        raise unknown_name("input", name, known)
    return {known[name] for name in names}
