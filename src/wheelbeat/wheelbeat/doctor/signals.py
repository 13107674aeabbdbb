"""Findings on the signals that a board has sent."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Floats
from ecg_common.records import Block, Condition, EcgBlock, Flag, ImpedanceBlock
from ecg_processing.heart.filtering import MAINS_HZ
from ecg_processing.heart.settings import HeartSettings
from ecg_processing.heart.stage import HeartStage
from wheelbeat.doctor.findings import Finding, Level

MIN_GOOD_SHARE = 0.6
STRONG_HUM = 1.0  # times the R wave

_NO_BEATS = "sit still, on clean electrodes with bare skin, and check each electrode's wire"
_CURES = {
    Condition.HANDS_OFF: ("lead off", "hold the electrodes with bare hands; check their wires"),
    Condition.CLIPPED: ("clipped", "lower the amplifier's gain, or check its reference electrode"),
    Condition.MISSING: ("no signal", "check the amplifier's supply, and its wire to the board"),
    Condition.NOISY: ("noisy", _NO_BEATS),
}


def check_lead(blocks: Sequence[EcgBlock], settings: HeartSettings, level: Level) -> list[Finding]:
    """Run the heart stage on one lead. `level` is how much a bad one matters."""
    samples = _joined(blocks)
    if len(samples) > 100 and np.all(np.diff(samples) > 0):
        cure = "the first column looks like a time, so set channels, as in skip,ecg"
        return [Finding("ECG", "only ever rises", level, cure)]
    stage = HeartStage(settings)
    items = stage.process([(topics.ECG_RAW, block) for block in blocks]) + stage.finish()

    def results(wanted: topics.Topic[Any]) -> list[Any]:
        return [record for topic, record in items if topic is wanted]

    qualities = results(topics.SIGNAL_QUALITY)
    snr_db = _median(quality.snr_db for quality in qualities)
    rate_bpm = _median(rate.heart_rate_bpm for rate in results(topics.HEART_RATE))
    height = _median(abs(beat.amplitude) for beat in results(topics.BEATS) if beat.trusted)
    findings = [
        *(
            Finding("ECG", text.partition(": ")[2], level, "check its rate")
            for text in stage.warnings
        ),
        _contact([quality.condition for quality in qualities], level),
        _hum(blocks, height),
    ]
    if math.isnan(snr_db):
        findings.append(Finding("SNR", "unknown", Level.NOTE))
    else:
        grade = Level.OK if snr_db >= settings.snr_floor_db else level
        text = f"{snr_db:.0f} dB, and {settings.snr_floor_db:g} is enough"
        findings.append(Finding("SNR", text, grade, _NO_BEATS))
    if math.isnan(rate_bpm):
        explained = any(finding.level is level and finding.cure for finding in findings)
        return [*findings, Finding("heart rate", "unknown", level, "" if explained else _NO_BEATS)]
    return [*findings, Finding("heart rate", f"{rate_bpm:.0f} beats/min")]


def check_impedance(blocks: Sequence[ImpedanceBlock]) -> list[Finding]:
    """Say whether the impedance has contact and varies."""
    flags = np.concatenate([block.flags for block in blocks])
    values = np.concatenate([b.second if len(b.second) else b.samples for b in blocks])
    good = values[flags == 0]
    cure = "check its electrodes and gain; until then breathing comes from the ECG"
    if len(good) < MIN_GOOD_SHARE * len(values):
        clipped = not np.any(flags & Flag.LEAD_OFF) and np.any(flags & Flag.CLIPPED)
        return [Finding("impedance", "clipped" if clipped else "no contact", Level.NOTE, cure)]
    if np.ptp(good) == 0:
        return [Finding("impedance", "flat", Level.NOTE, cure)]
    text = f"{blocks[-1].nominal_rate_hz:g} Hz, swinging by {np.ptp(good):g} {blocks[-1].unit}"
    return [Finding("impedance", text.strip())]


def _contact(conditions: Sequence[Condition], level: Level) -> Finding:
    counts = Counter(condition for condition in conditions if condition is not Condition.UNKNOWN)
    judged, good = counts.total(), counts.pop(Condition.GOOD, 0)
    text = f"good in {good} of {judged} s"
    if judged and good >= MIN_GOOD_SHARE * judged:
        return Finding("contact", text)
    cause, cure = _CURES[counts.most_common(1)[0][0] if counts else Condition.MISSING]
    return Finding("contact", f"{text}: {cause}", level, cure)


def _hum(blocks: Sequence[EcgBlock], height: float) -> Finding:
    amplitude, mains_hz = max((_tone_amplitude(blocks, hz), hz) for hz in MAINS_HZ)
    text = f"{float(f'{amplitude:.2g}'):g} {blocks[-1].unit}".strip() + f" at {mains_hz:g} Hz"
    if not height > 0:
        return Finding("hum", text)
    return Finding(
        "hum",
        f"{text}, {amplitude / height:.0%} of the R wave",
        Level.NOTE if amplitude > STRONG_HUM * height else Level.OK,
        "it is filtered out, but uses up range: unplug chargers, and twist or shield the leads",
    )


def _tone_amplitude(blocks: Sequence[EcgBlock], frequency_hz: float) -> float:
    """The median over half-second pieces, which are too short for the mains to drift in."""
    samples, period_s = _joined(blocks), blocks[-1].sample_period_s
    length = max(round(0.5 / period_s), 4)
    pieces = samples[: len(samples) // length * length].reshape(-1, length)
    window = np.hanning(length)
    tone = (
        2 * window / window.sum() * np.exp(2j * np.pi * frequency_hz * period_s * np.arange(length))
    )
    amplitude = _median(abs((piece - piece.mean()) @ tone) for piece in pieces)
    return 0.0 if math.isnan(amplitude) else amplitude


def _joined(blocks: Sequence[Block]) -> Floats:
    return np.concatenate([block.samples for block in blocks])


def _median(values: Iterable[float]) -> float:
    known = [value for value in values if math.isfinite(value)]
    return float(np.median(known)) if known else math.nan
