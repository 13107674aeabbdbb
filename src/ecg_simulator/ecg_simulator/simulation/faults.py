"""What other people's sensors and drivers get wrong, for users to rehearse."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ecg_common.errors import UserError
from ecg_common.records import Fixes, ImuSamples, Velocities
from ecg_common.settings import Settings, setting
from ecg_common.streams.units import GRAVITY_MPS2

_CLOCK_ERROR_S = (-1e8, 1e8)
# These are faults of a ROS message, which neither a table nor NMEA can hold.
_OF_MESSAGES = (
    *("gnss_clock_error_s", "imu_clock_error_s", "imu_boot_clock", "imu_drift_ppm"),
    *("wild_stamp_every_s", "vel_type", "fix_status_unknown"),
)
SIDESLIP_MPS = 0.01  # the noise on the sideways axis of a velocity in the car's frame


@dataclass(frozen=True, kw_only=True)
class SensorFaults(Settings):
    """Faults to give the car's sensors. Those of clocks, types and status show only in messages."""

    gnss_clock_error_s: float = setting(0.0, "How far ahead the GNSS is stamped.", _CLOCK_ERROR_S)
    imu_clock_error_s: float = setting(0.0, "How far ahead the IMU is stamped.", _CLOCK_ERROR_S)
    imu_boot_clock: bool = setting(False, "The IMU is stamped from its own boot.")
    imu_drift_ppm: float = setting(0.0, "How fast the IMU's clock gains.", (-1e4, 1e4))
    wild_stamp_every_s: int = setting(
        0, "How often a GNSS and an IMU message are stamped 300 s ahead; 0 for never.", (0, 86_400)
    )
    imu_in_g_and_deg: bool = setting(False, "The IMU gives g and deg/s.")
    vel_frame: str = setting(
        "east_north",
        "What the velocity's x and y are. north_east also makes a course counted from east.",
        choices=("east_north", "north_east", "body"),
    )
    course_in_radians: bool = setting(False, "The course is in radians.")
    vel_type: str = setting(
        "TwistStamped",
        "The velocity's message type.",
        choices=("TwistStamped", "TwistWithCovarianceStamped", "Odometry"),
    )
    fix_status_unknown: bool = setting(False, "The driver leaves each fix's status at -2.")
    fix_repeats: int = setting(1, "Each position is given this many times.", (1, 100))
    gnss_outage: str = setting(
        "none",
        "What the receiver gives for a while: a speed of 0 or -1, or in a tunnel only zeros or "
        "its last position.",
        choices=("none", "zero_speed", "minus_one", "zeros", "frozen"),
    )
    gnss_outage_at_s: float = setting(100.0, "When that starts.", (0, 1e9))
    gnss_outage_s: float = setting(60.0, "How long it lasts.", (0, 1e9))

    @property
    def gnss_has_own_driver(self) -> bool:
        """Whether its faults are those of another ROS driver, which NMEA couldn't carry."""
        return any(not name.startswith("imu_") for name in self._given_faults())

    def refuse_faults_of_messages(self) -> None:
        """Raise a `UserError` for any fault that a table or NMEA would silently leave out."""
        for name in self._given_faults():
            if name in _OF_MESSAGES:
                raise UserError(
                    f"{name} shows only in ROS messages: use `wheelbeat simulate --out DIR --bag`"
                    " or `wheelbeat demo`"
                )

    def _given_faults(self) -> list[str]:
        specs = SensorFaults.specs()
        return [name for name, spec in specs.items() if getattr(self, name) != spec.default]


class FaultyValues:
    """Spoils consecutive readings, whose times count from the drive's start."""

    def __init__(self, faults: SensorFaults) -> None:
        self._faults = faults
        self._position = (math.nan, math.nan)  # the last that was given

    def gnss(self, first: int, fixes: Fixes, velocities: Velocities) -> tuple[Fixes, Velocities]:
        """The receiver's readings with their faults. `first` is the number of the first one."""
        faults = self._faults
        numbers = first + np.arange(len(fixes.times_s))
        since_s = fixes.times_s - faults.gnss_outage_at_s
        out = (since_s >= 0) & (since_s < faults.gnss_outage_s) & (faults.gnss_outage != "none")

        speed_mps, course_deg = velocities.speed_mps.copy(), velocities.course_deg.copy()
        if faults.vel_frame == "north_east":
            course_deg = (90 - course_deg) % 360
        elif faults.vel_frame == "body":
            course_deg = np.degrees(np.arctan2(speed_mps, SIDESLIP_MPS * np.sin(numbers)))
        if faults.course_in_radians:
            course_deg = np.radians(course_deg)
        speed_mps[out] = -1.0 if faults.gnss_outage == "minus_one" else 0.0
        course_deg[out] = math.nan

        is_new = (numbers % faults.fix_repeats == 0) & ~(out & (faults.gnss_outage == "frozen"))
        latest = np.maximum.accumulate(np.where(is_new, numbers - first + 1, 0))
        positions = np.vstack((self._position, np.column_stack((fixes.latitude, fixes.longitude))))
        positions = positions[latest]
        self._position = tuple(positions[-1])
        positions[out & (faults.gnss_outage == "zeros")] = 0.0
        return (
            replace(fixes, latitude=positions[:, 0], longitude=positions[:, 1]),
            replace(velocities, speed_mps=speed_mps, course_deg=course_deg),
        )

    def imu(self, imu: ImuSamples) -> ImuSamples:
        """The IMU's readings, in the wrong units if the faults ask for that."""
        if not self._faults.imu_in_g_and_deg:
            return imu
        return replace(imu, accel=imu.accel / GRAVITY_MPS2, gyro=np.degrees(imu.gyro))
