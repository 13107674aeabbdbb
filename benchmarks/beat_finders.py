"""Our three beat detectors and three standard libraries, behind one signature."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from ecg_common import topics
from ecg_common.arrays import Bools, Floats
from ecg_common.records import EcgBlock
from ecg_common.topics import Item
from ecg_processing.heart.settings import HeartSettings
from wheelbeat.evaluation.beats import DetectedBeats, find_beats

BLOCK_S = 300

# From a lead and its rate to beat times, and to which are trusted if the detector says so.
Finder = Callable[[Floats, float], tuple[Floats, Bools | None]]


def through_heart_stage(lead: Floats, rate_hz: float, detector: str = "neural") -> DetectedBeats:
    """Find beats as `wheelbeat analyze` does, so the signal's quality can overrule trust."""
    size = round(BLOCK_S * rate_hz)

    def block(start: int) -> list[Item]:
        samples = lead[start : start + size]
        record = EcgBlock(
            start / rate_hz,
            samples=samples,
            flags=np.zeros(len(samples), np.uint8),
            sample_period_s=1 / rate_hz,
            nominal_rate_hz=rate_hz,
            first_index=start,
        )
        return [(topics.ECG_RAW, record)]

    return find_beats(map(block, range(0, len(lead), size)), HeartSettings(detector=detector))


def ours(detector: str, lead: Floats, rate_hz: float) -> tuple[Floats, Bools]:
    found = through_heart_stage(lead, rate_hz, detector)
    return found.times_s, found.trusted


def xqrs(lead: Floats, rate_hz: float) -> tuple[Floats, None]:
    from wfdb.processing import xqrs_detect

    return np.sort(xqrs_detect(lead, rate_hz, verbose=False)) / rate_hz, None


def neurokit(lead: Floats, rate_hz: float) -> tuple[Floats, None]:
    import neurokit2

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cleaned = neurokit2.ecg_clean(lead, sampling_rate=round(rate_hz))
        peaks = neurokit2.ecg_findpeaks(cleaned, sampling_rate=round(rate_hz))["ECG_R_Peaks"]
    return np.sort(peaks) / rate_hz, None


def sleep_ecg(lead: Floats, rate_hz: float) -> tuple[Floats, None]:
    import sleepecg

    return np.sort(sleepecg.detect_heartbeats(lead, rate_hz)) / rate_hz, None


OURS: dict[str, Finder] = {
    name: partial(ours, name) for name in ("neural", "histogram", "peak_band")
}
PEERS: dict[str, Finder] = {"XQRS": xqrs, "NeuroKit2": neurokit, "SleepECG": sleep_ecg}
