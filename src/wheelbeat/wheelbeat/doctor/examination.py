"""Choosing the ports, listening to them, and gathering every finding."""

import time
from collections import defaultdict
from typing import Any

from ecg_common import topics
from ecg_driver.board.board import Board
from ecg_driver.board.settings import BoardSettings
from ecg_driver.gnss.receiver import Gnss
from ecg_driver.gnss.settings import GnssSettings
from ecg_processing.heart.settings import HeartSettings
from wheelbeat import lineup
from wheelbeat.configuration import Configuration
from wheelbeat.doctor import devices, ports, signals
from wheelbeat.doctor.findings import Finding, Level, from_message, show

_LEADS = {
    topics.ECG_RAW: "Wheel ECG",
    topics.ECG_SEAT_RAW: "Seat ECG",
    topics.ECG_REFERENCE_RAW: "Chest ECG",
}


def choose_ports(configuration: Configuration, listed: list[ports.Port]) -> list[Finding]:
    """If no board's port is set, listen to the USB ports, and set those that are recognised."""
    settings = configuration.settings(BoardSettings)
    taken = {_port(configuration, name) for name in ("impedance_board.port", "gnss_port")}
    paths = [port.path for port in listed if port.usb and port.path not in taken]
    identities = {} if settings.port else ports.identify(paths, settings)
    findings = []
    for port in listed:
        identity = identities.get(port.path)
        if identity and not identity.setting:
            findings.append(from_message("port", identity.text or port.path, Level.NOTE))
            continue
        if identity and not _port(configuration, identity.setting):
            configuration.set(identity.setting, port.path)
        text = identity.text if identity else port.description if port.usb else "built in"
        findings.append(Finding("port", f"{port.path}: {text}"))
    if not _port(configuration, "board.port"):
        cure = "plug the board in with a cable that carries data, or name its port with --port"
        findings.append(Finding("board", "none found", Level.FAULT, cure))
    return findings or [Finding("port", "the system lists none")]


def examine(configuration: Configuration, duration_s: float) -> list[Finding]:
    """Read the configured ports until each board has sent `duration_s` of samples, or can't."""
    blocks: dict[topics.Topic[Any], list[Any]] = defaultdict(list)

    def keep(topic: topics.Topic[Any], record: Any) -> None:
        blocks[topic].append(record)

    names = lineup.drivers(configuration) if _port(configuration, "board.port") else []
    boards = [
        Board(BoardSettings.from_values(configuration.values(name)), keep)
        for name in names
        if name != "gnss"
    ]
    gnss_settings = configuration.settings(GnssSettings)
    receivers = [Gnss(gnss_settings, keep)] if gnss_settings.gnss_port else []
    sections: dict[str, list[Finding]] = {}

    search_ends_s = time.monotonic() + ports.BOARD_SEARCH_S

    def done() -> bool:  # judges as it goes, since closing a port ends its stream
        sections.update({f"Board on {b.link.port}": devices.check_board(b) for b in boards})
        sections.update({f"GNSS on {g.link.port}": devices.check_gnss(g) for g in receivers})
        return all(_has_said_enough(board, duration_s, search_ends_s) for board in boards) and all(
            gnss.receiver.epochs > 2 or gnss.link.refused or gnss.link.silent for gnss in receivers
        )

    links = [board.link for board in boards] + [gnss.link for gnss in receivers]
    ports.listen(links, done, duration_s + ports.BOARD_SEARCH_S)
    sections.update(_check_signals(blocks, configuration.settings(HeartSettings)))
    if boards and boards[0].receiver.sequencer.received and not blocks.keys() & _LEADS.keys():
        cure = "check that port names the ECG board, or set channels"
        sections["ECG"] = [Finding("ECG", "the board sends none", Level.FAULT, cure)]
    return [finding for title, found in sections.items() for finding in show(title, found)]


def _check_signals(
    blocks: dict[topics.Topic[Any], list[Any]], settings: HeartSettings
) -> dict[str, list[Finding]]:
    sections: dict[str, list[Finding]] = {}
    for topic, title in _LEADS.items():
        if topic in blocks:  # only the first lead is needed
            level = Level.NOTE if sections else Level.FAULT
            sections[title] = signals.check_lead(blocks[topic], settings, level)
    if topics.IMPEDANCE_RAW in blocks:
        sections["Breathing"] = signals.check_impedance(blocks[topics.IMPEDANCE_RAW])
    return sections


def _has_said_enough(board: Board, duration_s: float, search_ends_s: float) -> bool:
    if stream := board.stream:
        return board.receiver.sequencer.received >= duration_s * stream.nominal_rate_hz
    return board.link.refused or (bool(board.fault()) and time.monotonic() > search_ends_s)


def _port(configuration: Configuration, setting: str) -> str:
    node, _, name = setting.rpartition(".")
    return str(configuration.values(node or "gnss").get(name, ""))
