"""Listening to the boards and the GNSS receiver, and judging what they send."""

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
from wheelbeat.doctor import ports, signals
from wheelbeat.doctor.findings import Finding, Level, from_message
from wheelbeat.graph import FURTHER_BOARDS

MAX_DAMAGED_SHARE = 0.002  # of a board's frames; judged
_LEADS = {
    topics.ECG_RAW: "Wheel ECG",
    topics.ECG_SEAT_RAW: "Seat ECG",
    topics.ECG_REFERENCE_RAW: "Chest ECG",
}


def examine(configuration: Configuration, duration_s: float) -> dict[str, list[Finding]]:
    """Read the devices until each board has sent `duration_s` of samples, or can't.

    Returns the findings under their headings.
    """
    blocks: dict[topics.Topic[Any], list[Any]] = defaultdict(list)

    def keep(topic: topics.Topic[Any], record: Any) -> None:
        blocks[topic].append(record)

    names = lineup.drivers(configuration) if configuration.get("board.port") else []
    boards = [
        Board(BoardSettings.from_values(configuration.values(name)), keep)
        for name in ("board", *FURTHER_BOARDS)
        if name in names
    ]
    gnss_settings = configuration.settings(GnssSettings)
    receivers = [Gnss(gnss_settings, keep)] if gnss_settings.gnss_port else []
    sections: dict[str, list[Finding]] = {}

    search_ends_s = time.monotonic() + ports.BOARD_SEARCH_S

    def done() -> bool:  # judges as it goes, since closing a port ends its stream
        sections.update({f"Board on {b.link.port}": _check_board(b) for b in boards})
        sections.update({f"GNSS on {g.link.port}": _check_gnss(g) for g in receivers})
        return all(_has_said_enough(board, duration_s, search_ends_s) for board in boards) and all(
            gnss.receiver.epochs > 2 or gnss.link.refused or gnss.link.silent for gnss in receivers
        )

    links = [board.link for board in boards] + [gnss.link for gnss in receivers]
    ports.listen(links, done, duration_s + ports.BOARD_SEARCH_S)
    sections.update(_check_signals(blocks, configuration.settings(HeartSettings)))
    if boards and boards[0].receiver.sequencer.received and not blocks.keys() & _LEADS.keys():
        cure = "check that port names the ECG board, or set channels"
        sections["ECG"] = [Finding("ECG", "the board sends none", Level.FAULT, cure)]
    return sections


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


def _check_board(board: Board) -> list[Finding]:
    stream, sequencer = board.stream, board.receiver.sequencer
    if fault := board.fault():
        return [from_message("board", fault, Level.FAULT)]
    if stream is None:
        return [Finding("board", "no steady samples", Level.FAULT, "check its sketch and cable")]
    protocol = board.receiver.recogniser.protocol
    declared_hz = sequencer.declared_hz(stream.layout)
    declared = f"declared {declared_hz:g}" if declared_hz else "none declared"
    counted = "counted" if stream.layout.counter_cycle else "estimated"
    damaged = max(sequencer.lost, sequencer.corrupt) > MAX_DAMAGED_SHARE * sequencer.received
    findings = [
        Finding("board", f"{stream.layout.device}, protocol {protocol}, {board.link.baud} baud"),
        Finding("channels", ", ".join(stream.layout.channels)),
        Finding("rate", f"{stream.rate_hz:.1f} Hz measured, {declared}"),
        Finding(
            "frames",
            f"{sequencer.received} read, {sequencer.lost} lost ({counted}), "
            f"{sequencer.corrupt} corrupt",
            Level.FAULT if damaged else Level.OK,
            "try another cable, shorter and away from the car's wiring",
        ),
    ]
    if delay_s := board.settings.ecg_delay_of(stream.layout):
        findings.append(Finding("delay", f"the ECG is moved {delay_s:g} s earlier (ecg_delay_s)"))
    if board.link.reconnects:
        text = f"dropped {board.link.reconnects} times"
        findings.append(Finding("link", text, Level.FAULT, "check the plug and the supply"))
    return findings + [from_message("board", text, Level.NOTE) for text in board.warnings()]


def _check_gnss(gnss: Gnss) -> list[Finding]:
    receiver = gnss.receiver
    if fault := gnss.fault():
        return [from_message("receiver", fault, Level.FAULT)]
    if receiver.latest is None:
        return [
            Finding("receiver", "no NMEA yet", Level.FAULT, "check gnss_port, or set gnss_baud")
        ]
    figures = gnss.figures()
    rate = f", {receiver.rate_hz:.1f} Hz" if "measured_rate_hz" in figures else ""
    findings = [Finding("receiver", f"NMEA at {gnss.link.baud} baud{rate}")]
    if warning := gnss.clock_warning():
        findings.append(from_message("clock", warning, Level.NOTE))
    if not gnss.has_fix:
        cure = "give the antenna a view of the sky, and a few minutes"
        return [*findings, Finding("fix", "no fix", Level.FAULT, cure)]
    place = f"{receiver.latest.latitude:.5f}, {receiver.latest.longitude:.5f}"
    satellites = f", from {figures['satellites']:g} satellites" if "satellites" in figures else ""
    return [*findings, Finding("fix", place + satellites)]
