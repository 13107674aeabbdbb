"""The computer's serial ports, and what is on each."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from serial.tools.list_ports import comports

from ecg_driver.board.board import Board
from ecg_driver.board.settings import BoardSettings
from ecg_driver.formats.names import LEADS
from ecg_driver.gnss.receiver import Gnss
from ecg_driver.gnss.settings import GnssSettings
from ecg_driver.link import Link
from wheelbeat.configuration import Configuration
from wheelbeat.doctor.findings import Finding, Level, from_message

BOARD_SEARCH_S = 8.0  # a reset, every baud rate, and measuring the sample rate
GNSS_SEARCH_S = 14.0
SLOWEST_ECG_HZ = 60.0


@dataclass(frozen=True)
class Port:
    """A serial port, as the system lists it."""

    path: str
    description: str
    usb: bool


@dataclass(frozen=True)
class Identity:
    """What was heard on a port."""

    setting: str  # the one that should name the port; empty if nothing known is on it
    text: str


def list_ports() -> list[Port]:
    """The serial ports, each under a name that outlasts a replug if it has one."""
    links = [*Path("/dev/serial/by-id").glob("*"), *Path("/dev").glob("wheelbeat*")]
    stable = {str(link.resolve()): str(link) for link in links}
    return [
        Port(stable.get(port.device, port.device), port.description, port.vid is not None)
        for port in sorted(comports())
    ]


def listen(links: Sequence[Link], done: Callable[[], bool], limit_s: float) -> None:
    """Read the links until `done` says so, or for `limit_s`."""
    with ExitStack() as stack:
        for link in links:
            link.start()
            stack.callback(link.stop)
        deadline_s = time.monotonic() + limit_s
        while not done() and time.monotonic() < deadline_s:
            time.sleep(0.1)
            for link in links:
                link.check()


def choose_ports(configuration: Configuration, listed: list[Port]) -> list[Finding]:
    """If no board's port is set, listen to the USB ports, and set those that are recognised."""
    settings = configuration.settings(BoardSettings)
    others = ("impedance_board.port", "reference_board.port", "gnss.gnss_port", "can.can")
    # An adapter's port may be given as slcan:PORT@BAUD, and under any of its names.
    given = (str(configuration.get(name)).removeprefix("slcan:") for name in others)
    taken = {Path(text.partition("@")[0]).resolve() for text in given}
    paths = [port.path for port in listed if port.usb and Path(port.path).resolve() not in taken]
    identities = {} if settings.port else _identify(paths, settings)
    findings = []
    for port in listed:
        identity = identities.get(port.path)
        if identity and not identity.setting:
            findings.append(from_message("port", identity.text or port.path, Level.NOTE))
            continue
        if identity and not configuration.get(identity.setting):
            configuration.set(identity.setting, port.path)
        text = identity.text if identity else port.description if port.usb else "built in"
        findings.append(Finding("port", f"{port.path}: {text}"))
    if not configuration.get("board.port"):
        cure = "plug the board in with a cable that carries data, or name its port with --port"
        findings.append(Finding("board", "none found", Level.FAULT, cure))
    return findings or [Finding("port", "the system lists none")]


def _identify(paths: Sequence[str], settings: BoardSettings) -> dict[str, Identity]:
    """Listen to the ports, all at once, and send them nothing."""
    boards = [Board(replace(settings, port=path), lambda *_: None) for path in paths]
    found: dict[str, Identity] = {}

    def boards_known() -> bool:
        found.update({board.link.port: _as_board(board) for board in boards})
        return all(found[board.link.port].setting or board.link.refused for board in boards)

    listen([board.link for board in boards], boards_known, BOARD_SEARCH_S)
    noisy = [b.link.port for b in boards if b.link.unreadable and not found[b.link.port].setting]
    receivers = [Gnss(GnssSettings(gnss_port=path), lambda *_: None) for path in noisy]
    links = [gnss.link for gnss in receivers]
    listen(links, lambda: all(gnss.receiver.epochs for gnss in receivers), GNSS_SEARCH_S)
    return found | {gnss.link.port: _GNSS for gnss in receivers if gnss.receiver.epochs}


_GNSS = Identity("gnss.gnss_port", "a GNSS receiver")


def _as_board(board: Board) -> Identity:
    if stream := board.stream:
        has_ecg = set(stream.layout.channels) & set(LEADS) and stream.rate_hz >= SLOWEST_ECG_HZ
        return Identity("board.port" if has_ecg else "impedance_board.port", stream.layout.device)
    if board.receiver.recogniser.heard_nmea:
        return _GNSS
    return Identity("", board.fault())
