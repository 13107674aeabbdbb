"""A serial CAN adapter on a pseudo-terminal, and the real car's log to play through it."""

import os
from contextlib import suppress

import can
import numpy as np

from ecg_simulator.simulation.can_bus import slcan_line
from support import wait_for

TOYOTA_SIGNALS = "speed_mps=WHEEL_SPEEDS.WHEEL_SPEED_RL steering_deg=STEER_ANGLE_SENSOR.STEER_ANGLE"


def commands_to(terminal):
    """What the driver has written to the adapter since the last call."""
    with suppress(OSError):
        return os.read(terminal.master, 4096).split()
    return []


def wait_until_opened(terminal):
    """The driver's commands, up to the last of them, which puts the adapter on the bus."""
    commands = []

    def is_open():
        commands.extend(commands_to(terminal))
        return commands[-2:] == [b"L", b"L"]

    wait_for(is_open, "the adapter to be opened")
    return commands


def toyota_frames(data):
    with can.LogReader(data / "can" / "drive.log") as reader:
        return list(reader)


def slcan_writes(frames):
    """For `Terminal.play`."""
    return [(frame.timestamp - frames[0].timestamp, slcan_line(frame)) for frame in frames]


def publishers_decoding(data):
    """Seconds since the log's first frame, steering and speed."""
    return np.loadtxt(data / "can" / "decoded_by_comma.csv", delimiter=",", skiprows=1).T
