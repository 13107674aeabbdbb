"""Telling the monitor the driver's local time, from the run itself and never from this computer."""

import copy

from drowsiness_monitor.monitor.local_time import is_dated, parse_time_of_day
from ecg_recording.runs import Run
from wheelbeat.configuration import Configuration

DAY_S = 86_400


def on_drivers_clock(configuration: Configuration, run: Run) -> Configuration:
    """A copy of the configuration in which the monitor's stamps give the run's wall-clock time.

    The user's `start_time` and `time_zone` outrank the run's, but no zone shifts a time that is
    the driver's own already.
    """
    start_time, zone = (configuration.get(f"monitor.{n}") for n in ("start_time", "time_zone"))
    ahead_s = run.clock.local_zero_s  # how far the wall clock is ahead of the stamps
    own = copy.deepcopy(configuration)
    if not is_dated(run.start_s):
        if ahead_s is not None and not start_time:
            minutes, seconds = divmod(round(ahead_s) % DAY_S, 60)
            own.set("monitor.start_time", f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}")
        return own
    if zone and run.start_utc:
        return own
    if start_time:
        ahead_s = parse_time_of_day(str(start_time)) * 3600 - run.start_s
    if ahead_s is not None:
        minutes = round(((ahead_s + DAY_S / 2) % DAY_S - DAY_S / 2) / 60)
        sign = "-" if minutes < 0 else "+"
        own.set("monitor.time_zone", f"UTC{sign}{abs(minutes) // 60:02d}:{abs(minutes) % 60:02d}")
    return own
