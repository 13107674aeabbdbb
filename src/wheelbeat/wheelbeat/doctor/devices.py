"""Findings on the boards and the receiver, while they are being read."""

from ecg_driver.board.board import Board
from ecg_driver.formats.frames import FrameLayout
from ecg_driver.formats.protocentral import ADS1292R, ADS1292R_ECG_DELAY_S
from ecg_driver.gnss.receiver import Gnss
from wheelbeat.doctor.findings import Finding, Level, from_message

DAMAGE_LIMIT = 0.002  # of the frames; judged


def check_board(board: Board) -> list[Finding]:
    stream, sequencer = board.stream, board.receiver.sequencer
    if fault := board.fault():
        return [from_message("board", fault, Level.FAULT)]
    if stream is None:
        return [Finding("board", "no steady samples", Level.FAULT, "check its sketch and cable")]
    protocol = board.receiver.recogniser.protocol
    declared_hz = sequencer.declared_hz(stream.layout)
    declared = f"declared {declared_hz:g}" if declared_hz else "none declared"
    counted = "counted" if stream.layout.counter_cycle else "estimated"
    damaged = max(sequencer.lost, sequencer.corrupt) > DAMAGE_LIMIT * sequencer.received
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
    findings += check_delay(stream.layout, board.settings.ecg_delay_s)
    if board.link.reconnects:
        text = f"dropped {board.link.reconnects} times"
        findings.append(Finding("link", text, Level.FAULT, "check the plug and the supply"))
    return findings + [from_message("board", text, Level.NOTE) for text in board.warnings()]


def check_delay(layout: FrameLayout, delay_s: float) -> list[Finding]:
    if delay_s:
        return [Finding("delay", f"the ECG is moved {delay_s:g} s earlier, as ecg_delay_s says")]
    if layout is not ADS1292R:
        return []
    text = f"the stock sketch's filter makes the ECG {ADS1292R_ECG_DELAY_S:g} s late"
    cure = f"set ecg_delay_s={ADS1292R_ECG_DELAY_S:g}, as boards/protocentral_ads1292r.yaml does"
    return [Finding("delay", text, Level.NOTE, cure)]


def check_gnss(gnss: Gnss) -> list[Finding]:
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
    if not gnss.has_fix:
        cure = "give the antenna a view of the sky, and a few minutes"
        return [*findings, Finding("fix", "no fix", Level.FAULT, cure)]
    place = f"{receiver.latest.latitude:.5f}, {receiver.latest.longitude:.5f}"
    satellites = f", from {figures['satellites']:g} satellites" if "satellites" in figures else ""
    return [*findings, Finding("fix", place + satellites)]
