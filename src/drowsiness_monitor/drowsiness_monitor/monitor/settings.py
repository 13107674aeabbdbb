"""The monitor node's settings."""

from dataclasses import dataclass

from drowsiness_monitor.monitor.local_time import parse_time_of_day, parse_zone
from drowsiness_monitor.monitor.sleep import parse_sleeps
from ecg_common.errors import UserError
from ecg_common.settings import setting
from ecg_common.streams.settings import ClockSettings

MAX_DRIVER_ID = 64  # characters


def is_driver_id(text: str) -> bool:
    """Whether the text may name a driver. Empty text is an anonymous one."""
    return len(text) <= MAX_DRIVER_ID and text.isprintable()


def check_driver_id(driver_id: str) -> None:
    """Raise a UserError unless the text may name a driver."""
    if not is_driver_id(driver_id):
        raise UserError(
            f"driver_id must be at most {MAX_DRIVER_ID} printable characters, "
            f"not {driver_id[: 2 * MAX_DRIVER_ID]!r}"
        )


def is_same_driver(one: str, other: str) -> bool:
    """Ids that differ only in case are one person's."""
    return one.casefold() == other.casefold()


@dataclass(frozen=True)
class MonitorSettings(ClockSettings):
    """Who is driving, how their baseline is learnt, and when the monitor alerts."""

    driver_id: str = setting("", "Who is driving. A named driver's profile is saved.")
    resume: bool = setting(
        True, "Carry on with the drive if the same launch line was running up to 15 min ago."
    )
    # These two paths mean nothing on another machine, so a bag holds the files' text instead.
    profile_dir: str = setting(
        "",
        "The folder of driver profiles; if empty, $XDG_DATA_HOME/wheelbeat/profiles.",
        secret=True,
    )
    drowsiness_model: str = setting(
        "",
        "A file from `wheelbeat fit`; if empty, the recorded model or else the shipped one.",
        secret=True,
    )
    baseline_skip_s: float = setting(
        300.0,
        "Driving time before the baseline is learnt, from first motion, or from the first beat "
        "if there is no motion data.",
        (0, 3600),
    )
    baseline_s: float = setting(300.0, "How much good signal makes a baseline.", (20, 3600))
    drowsiness_window_s: float = setting(
        100.0, "How much of the latest good signal is compared with the baseline.", (10, 600)
    )
    drowsy_hold_s: float = setting(
        120.0,
        "The time constant with which evidence builds up. The eyes take an eighth of it.",
        (0, 900),
    )
    alert_repeat_s: float = setting(
        120.0,
        "How long drowsiness lasts before its alert rises a level, or is repeated.",
        (5, 3600),
        changeable=True,
    )
    alert_when_parked: bool = setting(
        False, "Alert in a parked car too, as in a simulator.", changeable=True
    )
    signal_lost_s: float = setting(
        180.0,
        "How long the heart signal may be lost before an alert says so.",
        (5, 3600),
        changeable=True,
    )
    heart_rate_low_bpm: float = setting(
        40.0, "A heart rate below this raises an alert.", (0, 100), changeable=True
    )
    heart_rate_high_bpm: float = setting(
        150.0, "A heart rate above this raises an alert.", (60, 300), changeable=True
    )
    lateness_s: float = setting(
        3.0, "How far an input may lag the others before it counts as absent.", (0.1, 600)
    )
    sensitivity: str = setting(
        "normal",
        "How much evidence a drowsiness alert needs: `high` alerts sooner, and more often falsely.",
        choices=("low", "normal", "high"),
        changeable=True,
    )
    slept: str = setting(
        "",
        "The driver's last sleep in local time, as 23:00-07:00, several with commas between, or "
        "`none`; if empty, an ordinary night is assumed.",
        changeable=True,
    )
    time_zone: str = setting(
        "",
        "Where the car is, as Europe/Berlin or UTC+01:00. If empty: live, this computer's zone; "
        "otherwise the recorded one, or else that of the car's longitude.",
    )
    start_time: str = setting(
        "", "For a run without dates, the local time of day at its time 0, as 04:30."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_driver_id(self.driver_id)
        parse_sleeps(self.slept)
        if self.start_time:
            parse_time_of_day(self.start_time)
        if self.time_zone:
            parse_zone(self.time_zone)
        if self.heart_rate_low_bpm >= self.heart_rate_high_bpm:
            raise UserError("heart_rate_low_bpm must be below heart_rate_high_bpm")
