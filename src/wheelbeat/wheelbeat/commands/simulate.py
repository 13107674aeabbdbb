"""`wheelbeat simulate`."""

import argparse
import shlex
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ecg_common.errors import UserError
from ecg_common.process import Interrupt
from ecg_simulator.playback.settings import SimulatorSettings
from ecg_simulator.simulation.scenario import SIMULATED_DBC
from wheelbeat.configuration import add_setting_options, from_options

FILE_DURATION_S = 600.0
# Options that are short for a setting.
SHORTHANDS = {
    "--duration": ("duration_s", "S", f"seconds; else endless, or {FILE_DURATION_S:g} with --out"),
    "--seed": ("seed", "N", "chooses the driver, the track and the noise"),
    "--protocol": ("protocol", "NAME", "the board's wire format"),
    "--recording": ("recording", "RUN", "play this run through the board"),
    "--rate": ("recording_rate_hz", "HZ", "the sample rate of a recording with no times"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write a run and its truth here, at full speed"
    )
    parser.add_argument("--bag", action="store_true", help="with --out, a rosbag2 and not tables")
    parser.add_argument("--can", action="store_true", help="send the car's sensors on a CAN bus")
    for option, (name, metavar, summary) in SHORTHANDS.items():
        parser.add_argument(option, dest=name, metavar=metavar, help=summary)
    add_setting_options(parser)


def main(arguments: argparse.Namespace) -> int:
    """Write a simulated run, or play one on pseudo-terminals until Ctrl-C."""
    configuration = from_options(arguments)
    for name, _, _ in SHORTHANDS.values():
        if (value := getattr(arguments, name)) is not None:
            configuration.set(f"simulator.{name}", value)
    if arguments.can:
        configuration.set("can_bus", True)
    settings = configuration.settings(SimulatorSettings)
    if arguments.out:
        _write(settings, arguments.out, arguments.bag)
    elif arguments.bag:
        raise UserError("--bag needs --out DIR")
    else:
        _play(settings)
    return 0


def _write(settings: SimulatorSettings, folder: Path, bag: bool) -> None:
    from ecg_simulator.playback.files import write_run

    settings = replace(settings, duration_s=settings.duration_s or FILE_DURATION_S)
    write_run(settings, folder, bag=bag)
    print(f"Wrote {settings.duration_s:g} s of driving. To analyse it:")
    print("  " + shlex.join(["wheelbeat", "analyze", str(folder), "--out", "results"]))


def _play(settings: SimulatorSettings) -> None:
    settings.refuse_faults_of_messages()
    interrupt = Interrupt()
    from ecg_simulator.playback.player import Player

    with closing(Player(settings)) as player:
        board, gnss = player.board.port, player.gnss.port
        command = ["wheelbeat", "run", "--port", board, "--gnss-port", gnss]
        print(f"Board: {board}\nGNSS:  {gnss}")
        if player.can:
            command += ["--can", player.can.port, "--dbc", str(SIMULATED_DBC)]
            print(f"CAN:   {player.can.port}")
        print(
            f"The drive starts when the board's port is opened:\n  {shlex.join(command)}",
            flush=True,
        )
        player.play(lambda: interrupt.seen)
