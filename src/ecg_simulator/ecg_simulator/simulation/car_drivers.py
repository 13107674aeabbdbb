"""The messages that the ROS drivers of the simulated car's sensors would send."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ecg_common import messages
from ecg_common.messages import Fields
from ecg_common.records import Series
from ecg_common.topics import FIX, IMU, VEL, Topic
from ecg_simulator.simulation.faults import SensorFaults

BOOTED_S = 500.0  # before the drive starts
WILD_S = 300.0  # how far ahead a wild stamp is
_STATUS_UNKNOWN = -2


class DriverMessage(NamedTuple):
    """One ROS message, as the fields to fill it with."""

    time_s: float  # when it is sent, on the host's clock
    fields: Fields


class CarDrivers:
    """Turns readings into messages, with the wrong clocks and types that the faults ask for."""

    def __init__(self, faults: SensorFaults, start_s: float = 0.0) -> None:
        self._faults = faults
        self.start_s = start_s  # of the drive
        self._wild_count = dict.fromkeys((FIX, IMU), 0)

    def type_name(self, topic: Topic[Any]) -> str:
        """The message type that this topic is sent as."""
        if topic is not VEL:
            return topic.message_type
        package = "nav_msgs" if self._faults.vel_type == "Odometry" else "geometry_msgs"
        return f"{package}/msg/{self._faults.vel_type}"

    def messages(self, topic: Topic[Any], series: Series) -> Iterator[DriverMessage]:
        """One message for each reading."""
        for time_s, fields in zip(series.times_s.tolist(), messages.write(series), strict=True):
            fields["header"]["stamp"] = messages.stamp_fields(self._stamp_s(topic, time_s))
            if topic is FIX and self._faults.fix_status_unknown:
                fields["status"]["status"] = _STATUS_UNKNOWN
            yield DriverMessage(time_s, self._velocity(fields) if topic is VEL else fields)

    def _stamp_s(self, topic: Topic[Any], time_s: float) -> float:
        faults, elapsed_s = self._faults, time_s - self.start_s
        if topic in (FIX, VEL):
            time_s += faults.gnss_clock_error_s
        elif topic is IMU:
            time_s = BOOTED_S + elapsed_s if faults.imu_boot_clock else time_s
            time_s += faults.imu_clock_error_s + elapsed_s * faults.imu_drift_ppm / 1e6
        if faults.wild_stamp_every_s and topic in self._wild_count:
            due = int(elapsed_s // faults.wild_stamp_every_s)
            if due > self._wild_count[topic]:
                self._wild_count[topic] = due
                time_s += WILD_S
        return time_s

    def _velocity(self, fields: Fields) -> Fields:
        if self._faults.vel_frame == "body":
            fields["header"]["frame_id"] = "base_link"
        if self._faults.vel_type == "Odometry":
            linear = fields["twist"]["linear"]
            if linear["y"]:  # its twist is in the car's own frame
                linear["x"], linear["y"] = (linear["x"] ** 2 + linear["y"] ** 2) ** 0.5, 0.0
            fields["header"]["frame_id"], fields["child_frame_id"] = "odom", "base_link"
        if self._faults.vel_type != "TwistStamped":
            fields["twist"] = {"twist": fields["twist"]}
        return fields
