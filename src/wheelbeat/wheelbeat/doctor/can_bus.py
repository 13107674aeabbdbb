"""Listening to the car's CAN bus, and judging the signals that are named or suggested."""

import os
import time
from collections import deque
from pathlib import Path

from ecg_common.errors import UserError
from ecg_driver.can.bus import BusLink, OnFrame
from ecg_driver.can.dbc import Dbc
from ecg_driver.can.decoder import CanDecoder
from ecg_driver.can.formulas import ROLES
from ecg_driver.can.roles import TURN_SIGNAL, RoleSource, role_sources
from ecg_driver.can.settings import CanSettings
from ecg_driver.can.suggestions import advice, suggest
from wheelbeat.configuration import Configuration
from wheelbeat.discovery import confine
from wheelbeat.doctor.findings import Finding, Level, from_message

OPENING_S = 4.0  # for an adapter to start, or for a topic to be discovered
MAX_FRAMES = 200_000  # only the latest are judged
_POLL_S = 0.1

Frame = tuple[int, bytes, float]  # its key, its data and its time


def check_can(
    configuration: Configuration, duration_s: float, namespace: str, discovery: str
) -> list[Finding]:
    """Listen, and set `can_signals` to what was tried, for the launch line to show."""
    settings = configuration.settings(CanSettings)
    try:
        dbc = Dbc([Path(settings.dbc).expanduser()])
        sources = role_sources(settings.can_signals, dbc)
    except UserError as error:
        return [Finding("DBC", "can't be used", Level.FAULT, str(error))]
    findings = [Finding("DBC", f"{dbc.name} describes {len(dbc.lengths)} messages")]
    if not (settings.can or settings.can_topic):
        cure = "name it with --can or --can-topic" + ("" if sources else f"; {advice(dbc)}")
        return [*findings, Finding("bus", "none is named", Level.NOTE, cure)]

    frames: deque[Frame] = deque(maxlen=MAX_FRAMES)
    if settings.can:
        fault = _listen_to_bus(settings, lambda *frame: frames.append(frame), duration_s)
    else:
        confine(os.environ, discovery)
        fault = _listen_to_topic(
            settings, lambda *frame: frames.append(frame), duration_s, namespace
        )
    heard = {key for key, _, _ in frames}
    findings.append(_judge_bus(fault, frames, heard, dbc))
    if not sources:
        findings.append(_suggestion(dbc, heard))
        sources = role_sources(suggest(dbc, heard), dbc)
    configuration.set("can_signals", settings.can_signals or " ".join(map(str, sources)))
    return findings + (_judge_sources(sources, frames) if frames else [])


def _listen_to_bus(settings: CanSettings, on_frame: OnFrame, duration_s: float) -> str:
    """Returns the fault, if there is one."""
    link = BusLink(settings, on_frame)
    link.start()
    try:
        end_s = time.monotonic() + OPENING_S + duration_s
        while time.monotonic() < end_s and not link.refused:
            time.sleep(_POLL_S)
            link.check()
        return link.fault
    finally:
        link.stop()


def _listen_to_topic(
    settings: CanSettings, on_frame: OnFrame, duration_s: float, namespace: str
) -> str:
    """Returns the fault, if there is one."""
    import rclpy

    from ecg_common.ros.runtime import ros_session
    from ecg_driver.can.frame_topic import FrameTopic

    with ros_session():
        node = rclpy.create_node("doctor", namespace=namespace, start_parameter_services=False)
        topic = FrameTopic(node, settings.can_topic, on_frame)
        end_s = time.monotonic() + OPENING_S + duration_s
        while time.monotonic() < end_s and not topic.fault:
            time.sleep(_POLL_S)
            topic.poll()
        node.destroy_node()
    return topic.fault


def _judge_bus(fault: str, frames: deque[Frame], heard: set[int], dbc: Dbc) -> Finding:
    if fault:
        return from_message("bus", fault, Level.FAULT)
    if not frames:
        cure = "switch the ignition on, and check the bit rate and the wiring, or the topic's name"
        return Finding("bus", "silent", Level.FAULT, cure)
    known = len(heard & dbc.lengths.keys())
    rate_hz = len(frames) / max(frames[-1][2] - frames[0][2], 1.0)
    text = f"{rate_hz:.0f} frames a second, of {len(heard)} messages; the DBC knows {known}"
    cure = "check that the DBC file is for this car and this bus"
    return Finding("bus", text, Level.OK if known else Level.FAULT, cure)


def _suggestion(dbc: Dbc, heard: set[int]) -> Finding:
    if suggest(dbc, heard):
        cure = "check the suggested signals against the speedometer and the steering wheel"
        return Finding("can_signals", "not set, so these are suggested", Level.NOTE, cure)
    return Finding("can_signals", "not set", Level.FAULT, advice(dbc))


def _judge_sources(sources: list[RoleSource], frames: deque[Frame]) -> list[Finding]:
    decoder = CanDecoder(sources)
    for frame in frames:
        decoder.feed(*frame)
    findings = []
    for source in sources:
        role, formula = source.role, source.formula.text
        if role in decoder.latest:
            value = f"{decoder.latest[role]:.4g} {ROLES[role][1].unit}".strip()
            level = Level.NOTE if source.assumption else Level.OK
            findings.append(Finding(role, f"{value} from {formula}", level, source.assumption))
        elif decoder.invalid[role]:
            cure = "start the engine and drive a few metres, or name another signal"
            findings.append(Finding(role, f"{formula} is marked invalid", Level.FAULT, cure))
        else:  # many cars send the turn signal only when it changes
            level = Level.NOTE if role == TURN_SIGNAL else Level.FAULT
            cure = "check that this bus carries it; without can_signals, others are suggested"
            findings.append(Finding(role, f"no frame held {formula}", level, cure))
    return findings
