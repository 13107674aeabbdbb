"""Random training examples, passed through the detector's own front end."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from training.beats import noises
from training.beats.hearts import bells, heart, log_uniform
from training.beats.sources import Sources

from ecg_common.arrays import Bools, Floats
from ecg_processing.heart.artefacts import WildSampleFilter
from ecg_processing.heart.detectors.neural.frames import (
    FRAME_RATE_HZ,
    STRIDE,
    Framer,
    Singles,
    frame_end_s,
)
from ecg_processing.heart.detectors.neural.network import OLDEST_S, YOUNGEST_S
from ecg_processing.heart.detectors.neural.slope import Slope

FRAMES = 600
DURATION_S = FRAMES / FRAME_RATE_HZ + 0.2
RATES_HZ = (100, 128, 200, 250, 250, 360, 360, 360, 360, 500)
PEAK_REACH_S = 0.1


class Example(NamedTuple):
    frames: Singles
    slope: Singles
    peaks_s: Floats
    is_peak: Singles  # 1 where a frame should report an R peak
    age_s: Singles  # of that peak
    sharpness: Singles  # 0 to 1: how exactly the noise lets that age be known


def example(rng: Generator, sources: Sources) -> Example:
    rate_hz = int(rng.choice(RATES_HZ))
    times = np.arange(round(DURATION_S * rate_hz)) / rate_hz
    lead, beats = heart(rng, sources, times)
    lead, peaks = _measure(_colour(rng, lead, times), beats, rate_hz)
    lead = _reshape(rng, lead, peaks, times)

    contact = _contact(rng, times)
    noise = _noise(rng, sources, times, contact)
    if rng.random() < (0.17 if contact.any() else 0.5):
        noise = _with_knocks(rng, noise, times, contact)
    lead = lead * contact + noise + _settling(rng, contact, times)
    if not contact.any() and rng.random() < 0.3:
        lead = _idle_input(rng, lead, times)
    lead, shown = _faults(rng, lead, times)
    peaks = peaks[(contact & shown)[np.round(peaks * rate_hz).astype(int)]]

    slope = Slope(rate_hz).push(WildSampleFilter(rate_hz).push(lead))[: FRAMES * STRIDE]
    frames = Framer().push(slope)
    ends = frame_end_s(np.arange(FRAMES))
    peaks = np.r_[-1.0, peaks]
    age = ends - peaks[np.searchsorted(peaks, ends - YOUNGEST_S) - 1]
    sharpness = np.full(FRAMES, 1 / (1 + 10 * np.std(noise[4:] - noise[:-4])))
    targets = (each.astype(np.float32) for each in (age < OLDEST_S, age, sharpness))
    return Example(frames, slope.astype(np.float32), peaks, *targets)


def _colour(rng: Generator, lead: Floats, times: Floats) -> Floats:
    """Imitate the filters of other amplifiers and electrodes."""
    if rng.random() < 0.3:
        pole = np.exp(-2 * np.pi * log_uniform(rng, 0.5, 9) * times[1])
        lead = lfilter([1, -1], [1, -pole], lead - lead[0])
    if rng.random() < 0.2:
        pole = np.exp(-2 * np.pi * log_uniform(rng, 15, 50) * times[1])
        lead = lfilter([1], [1, -pole], lead - lead[0])
    return lead


def _measure(lead: Floats, beats: Floats, rate_hz: int) -> tuple[Floats, Floats]:
    """Scale the QRS to a height of one, and move each label to its complex's main peak.

    The peak is a centroid that large deflections dominate. The largest sample would jump between
    R and S where the two are alike.
    """
    beats = beats[(beats >= 0) & (beats < (len(lead) - 1) / rate_hz)]
    reach = round(PEAK_REACH_S * rate_hz)
    index = np.round(beats * rate_hz).astype(int)[:, None] + np.arange(-reach, reach + 1)
    index = np.clip(index, 0, len(lead) - 1)
    complexes = lead[index] - np.median(lead[index], axis=1, keepdims=True)
    weight = complexes**4 * np.hanning(2 * reach + 1) + 1e-30
    peaks = (weight * index).sum(axis=1) / weight.sum(axis=1) / rate_hz
    return lead / (np.median(np.ptp(complexes, axis=1)) + 1e-9), np.sort(peaks)


def _reshape(rng: Generator, lead: Floats, peaks: Floats, times: Floats) -> Floats:
    """Add tall T and P waves, pacing spikes, and the swell of breathing."""
    pace = min(float(np.sqrt(np.median(np.diff(peaks)))), 1.1)
    if rng.random() < 0.07:
        centres = peaks - rng.uniform(0.14, 0.28) * pace
        lead = lead + bells(times, centres, rng.uniform(0.016, 0.035), rng.uniform(-0.8, 0.8))
    if rng.random() < 0.1:
        if rng.random() < 0.6:
            lead = _widened(rng, lead, peaks, times)
        lead = lead + noises.pacing_spikes(rng, times, peaks)
    if rng.random() < 0.12:
        centres = peaks + rng.uniform(0.2, 0.34) * pace
        width = rng.uniform(0.03, 0.07) * max(pace, 0.8)
        lead = lead + bells(times, centres, width, rng.uniform(-1.9, 1.9))
    if rng.random() < 0.4:
        lead = lead * (1 + rng.uniform(0, 0.3) * np.sin(times * rng.uniform(0.8, 4)))
    return lead


def _widened(rng: Generator, lead: Floats, peaks: Floats, times: Floats) -> Floats:
    """Blunt the complexes, as a pacemaker does, and at times shrink what lies between them."""
    blunt = gaussian_filter1d(lead - np.median(lead), rng.uniform(0.008, 0.024) / times[1])
    near = np.minimum(bells(times, peaks, 0.07, 1.5), 1)
    blunt *= near + (1 - near) * rng.uniform(0.1, 0.8)
    scaled: Floats = blunt / (np.quantile(np.abs(blunt[near == 1]), 0.85) + 1e-9)
    return scaled


def _stretch(rng: Generator, times: Floats, shortest_s: float, longest_s: float) -> Bools:
    start = rng.uniform(-1, times[-1])
    inside: Bools = (times >= start) & (times < start + log_uniform(rng, shortest_s, longest_s))
    return inside


def _contact(rng: Generator, times: Floats) -> Bools:
    """Return where the lead has a heart in it."""
    kind = rng.random()
    if kind < 0.13:
        return np.zeros(len(times), bool)
    return ~_stretch(rng, times, 2, 20) if kind < 0.26 else np.ones(len(times), bool)


def _noise(rng: Generator, sources: Sources, times: Floats, contact: Bools) -> Floats:
    noise = rng.standard_normal(len(times)) * log_uniform(rng, 0.001, 0.03) * (rng.random() < 0.7)
    if rng.random() < 0.76 or not contact.any():
        snr_db = rng.uniform(-5, 7) if rng.random() < 0.7 else rng.uniform(5, 26)
        main = noises.any_noise(rng, sources, times)
        if rng.random() < 0.25:
            main += rng.uniform(0.1, 0.6) * noises.any_noise(rng, sources, times)
        if rng.random() < 0.15 and contact.any():
            main *= np.where(_stretch(rng, times, 2, 15), 1.3, 0.1)
        noise += main * 10 ** (-snr_db / 20) / np.sqrt(8)
    if contact.any() and not contact.all() and rng.random() < 0.6:  # an open lead is its own noise
        loose = noises.any_noise(rng, sources, times) * log_uniform(rng, 0.003, 10)
        noise = np.where(contact, noise, loose + rng.normal() * log_uniform(rng, 0.1, 20))
    if rng.random() < 0.13:
        jolts = noises.bursts(rng, times) * noises.any_noise(rng, sources, times)
        noise += jolts * log_uniform(rng, 0.3, 20)
    if rng.random() < 0.12:
        noise += noises.pops(rng, times) * log_uniform(rng, 0.4, 12)
    return noise


def _with_knocks(rng: Generator, noise: Floats, times: Floats, contact: Bools) -> Floats:
    knocks = noises.knocks(rng, times) * log_uniform(rng, 0.3, 4)
    if rng.random() < 0.3:
        knocks = _colour(rng, knocks, times)
    if rng.random() < 0.2:
        knocks *= _stretch(rng, times, 4, 20)
    # Mostly on a calm lead, where they are most like a heart.
    calm = log_uniform(rng, 0.01, 0.5) if rng.random() < (0.6 if contact.any() else 0.9) else 1.0
    return knocks + calm * noise


def _settling(rng: Generator, contact: Bools, times: Floats) -> Floats:
    """Return the swing that follows each touch and release of the electrodes."""
    kicks = np.diff(contact, prepend=contact[0]) * rng.normal() * log_uniform(rng, 0.1, 50)
    swing: Floats = lfilter([1], [1, -np.exp(-times[1] / log_uniform(rng, 0.05, 1.5))], kicks)
    return swing


def _idle_input(rng: Generator, noise: Floats, times: Floats) -> Floats:
    """Return what an unconnected input shows: nearly pure hum, or its last bit flickering."""
    noise = noise / (np.std(noise) + 1e-9)
    if rng.random() < 0.5:
        hum: Floats = noises.hum(rng, times) + noise * log_uniform(rng, 1e-5, 0.1)
        return hum
    flicker: Floats = np.round(noise * log_uniform(rng, 0.1, 1) + rng.uniform(-0.5, 0.5))
    return flicker


def _faults(rng: Generator, lead: Floats, times: Floats) -> tuple[Floats, Bools]:
    """Add what wires and converters do. Also return where the signal is still shown."""
    shown = np.ones(len(times), bool)
    lead = lead - np.median(lead[::8]) + rng.normal() * log_uniform(rng, 0.05, 3)
    if rng.random() < 0.05:
        limit = np.quantile(lead, rng.uniform(0.97, 0.998))
        lead = np.where(lead > limit, rng.choice((limit, np.nan)), lead)
    if rng.random() < 0.12:
        lead = lead + noises.hum(rng, times) * log_uniform(rng, 0.1, 15)
    elif rng.random() < 0.05:
        for _ in range(rng.integers(1, 20)):
            lead[_stretch(rng, times, 0.004, 0.04)] = np.nan
    if rng.random() < 0.05:
        lead = lead + noises.wild_samples(rng, times)
    if rng.random() < 0.08:
        step = log_uniform(rng, 0.01, 0.15)
        lead = np.round(lead / step) * step
    if rng.random() < 0.12:
        gain = rng.choice((-1, log_uniform(rng, 0.07, 14), rng.choice((0.1, 10))))
        lead = np.where(times > rng.uniform(1, times[-1]), lead * gain, lead)
    if rng.random() < 0.2:
        for _ in range(rng.integers(1, 4)):
            lost = _stretch(rng, times, 0.1, 6)
            lead[lost] = rng.choice((np.nan, np.nan, 0, rng.normal() * log_uniform(rng, 2, 100)))
            shown &= ~lost
    return lead, shown
