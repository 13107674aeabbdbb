"""NMEA logs, on the receiver's own clock."""

from ecg_common import topics
from ecg_common.errors import UserError
from ecg_driver.gnss.log import read_log
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.source import ClockKind, NoSignalError, Progress, Source


def read_nmea(source: Source, options: RunOptions, progress: Progress) -> None:
    try:
        log = read_log(source.path)
    except UserError as error:
        raise UserError(str(error).removeprefix(f"{source.path}: ")) from None
    source.clock = ClockKind.UTC if log.dated else ClockKind.TIME_OF_DAY
    for text in log.warnings:
        source.warn(text.removeprefix(f"{source.path}: ").removeprefix(f"{source.path.name}: "))
    for topic, series in ((topics.FIX, log.fixes), (topics.VEL, log.velocities)):
        if series is not None:
            source.add(topic, [series])
            source.origins[topic.name] = "NMEA"
    if log.fixes is None:
        raise NoSignalError("the receiver never had a fix")
