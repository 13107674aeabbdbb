"""What spoils an ECG. Each noise has unit power as PhysioNet's `nst` measures it."""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter
from training.beats.hearts import bells, log_uniform
from training.beats.sources import RATE_HZ, Sources

from ecg_common.arrays import Floats


def recorded(rng: Generator, channels: Floats, times: Floats) -> Floats:
    """Mix two stretches, each at its own speed and direction, so that none is seen twice."""
    angle = rng.uniform(0, 2 * np.pi) if rng.random() < 0.5 else rng.choice((0, np.pi))
    noise = np.zeros(len(times))
    for weight in (np.cos(angle), np.sin(angle)):
        if abs(weight) > 0.01:
            at = times * RATE_HZ * log_uniform(rng, 0.75, 1.4)
            length = int(at[-1]) + 2
            start = rng.integers(channels.shape[1] - length)
            mix = rng.uniform(0, np.pi) if rng.random() < 0.5 else rng.choice((0, np.pi / 2))
            piece = np.array((np.cos(mix), np.sin(mix))) @ channels[:, start : start + length]
            noise += weight * np.interp(at, np.arange(length), piece[:: rng.choice((1, 1, -1))])
    # Partly the record's own power, so that its calm and wild stretches stay so.
    typical = _power(channels[0, : 60 * RATE_HZ], RATE_HZ)
    scaled: Floats = noise / (_power(noise, round(1 / times[1])) ** 0.35 * typical**0.15)
    return scaled


def _power(noise: Floats, rate_hz: int) -> float:
    seconds = noise[: len(noise) // rate_hz * rate_hz].reshape(-1, rate_hz)
    return float(seconds.var(axis=1).mean()) + 1e-12


def coloured(rng: Generator, times: Floats) -> Floats:
    """White, red or resonant noise."""
    noise = rng.standard_normal(len(times))
    kind = rng.random()
    if kind < 0.35:
        noise = lfilter([1], [1, -np.exp(-2 * np.pi * log_uniform(rng, 0.3, 30) * times[1])], noise)
    elif kind < 0.7:
        turn = 2 * np.pi * log_uniform(rng, 2, 35) * times[1]
        radius = np.exp(-turn / log_uniform(rng, 1, 12))
        noise = lfilter([1], [1, -2 * radius * np.cos(turn), radius**2], noise)
    scaled: Floats = noise / np.sqrt(_power(noise, round(1 / times[1])))
    return scaled


def periodic(rng: Generator, times: Floats) -> Floats:
    """A vibration, or the sway of footsteps with its harmonics."""
    steps = rng.random() < 0.65
    phase = 2 * np.pi * times * (rng.uniform(1, 3.3) if steps else log_uniform(rng, 0.3, 45))
    phase += rng.choice((0, 1.5)) * np.sin(times * rng.uniform(0.2, 1))
    harmonics = range(1, rng.integers(3, 8) if steps else 2)
    waves = [np.sin(n * phase + rng.uniform(0, 7)) * rng.uniform(0.5, 1.5) / n for n in harmonics]
    noise: Floats = np.sum(waves, axis=0)
    return noise


def any_noise(rng: Generator, sources: Sources, times: Floats) -> Floats:
    kind = rng.random()
    if kind < 0.46:
        return recorded(rng, sources.noise["em"], times)
    if kind < 0.77:
        return recorded(rng, sources.noise["ma"], times)
    if kind < 0.8:
        return recorded(rng, sources.noise["bw"], times)
    return coloured(rng, times) if kind < 0.93 else periodic(rng, times)


def pops(rng: Generator, times: Floats) -> Floats:
    """Static discharges of about unit height: bare spikes, or steps that die away."""
    count = rng.integers(1, 14)
    train = np.zeros(len(times))
    train[rng.integers(len(times), size=count)] = rng.normal(0, 1, count)
    if rng.random() < 0.4:
        return train
    steps: Floats = lfilter([1], [1, -np.exp(-times[1] / log_uniform(rng, 0.04, 2))], train)
    return steps


def bursts(rng: Generator, times: Floats) -> Floats:
    """An envelope of a few jolts."""
    centres = rng.uniform(0, times[-1], rng.integers(1, 4))
    return np.minimum(bells(times, centres, log_uniform(rng, 0.04, 0.6), 2.0) ** 2, 1)


def hum(rng: Generator, times: Floats) -> Floats:
    phase = 2 * np.pi * (rng.choice((50, 60)) + rng.normal(0, 0.15)) * times + rng.uniform(0, 7)
    wave: Floats = np.sin(phase) + rng.uniform(0, 0.03) * np.sin(3 * phase)
    return wave


def knocks(rng: Generator, times: Floats) -> Floats:
    """Ringing of about unit height, at the pace of a wiper, an indicator or road joints."""
    period_s = log_uniform(rng, 0.3, 2.2)
    count = int(times[-1] / period_s) + 4
    jitter = rng.choice((0.0, rng.uniform(0, 0.05), rng.uniform(0, 0.3)))
    starts = np.cumsum(period_s * rng.normal(1, jitter, count)) - rng.uniform(1, 2) * period_s
    wave = _ringing(rng, times, starts)
    if rng.random() < 0.25:  # the second axle, or the stroke back
        delay_s = rng.uniform(0.1, 0.55) * period_s
        wave += rng.uniform(0.4, 1) * _ringing(rng, times, starts + delay_s)
    return wave


def _ringing(rng: Generator, times: Floats, starts: Floats) -> Floats:
    column = (len(starts), 1)
    frequency_hz = log_uniform(rng, 9, 38)
    decay_s = min(log_uniform(rng, 0.25, 3) / frequency_hz, 0.15)
    varied = rng.random() < 0.35
    frequencies_hz = frequency_hz * np.exp(rng.normal(0, rng.uniform(0, 0.3) * varied, column))
    phases = rng.choice((0, 0, rng.uniform(0, 7))) + rng.uniform(0, 7, column) * (
        rng.random() < 0.1
    )
    heights = np.exp(rng.normal(0, rng.choice((0, rng.uniform(0, 0.35))), column))

    index = np.ceil(starts / times[1]).astype(int)[:, None] + np.arange(int(6 * decay_s / times[1]))
    since_s = index * times[1] - starts[:, None]
    kind = rng.random()
    if kind < 0.8 or frequency_hz * decay_s < 0.6:  # struck
        envelope = np.exp(-since_s / decay_s)
        if kind < 0.2:
            envelope *= -np.expm1(-since_s / log_uniform(rng, 0.002, 0.02))
    else:  # swelling and fading; with fewer cycles than this it would be a QRS
        envelope = np.exp(-0.5 * (since_s / decay_s - 3) ** 2)
    waves = envelope * np.sin(2 * np.pi * frequencies_hz * since_s + phases)
    waves *= heights / (np.abs(waves).max() + 1e-9)
    inside = (index >= 0) & (index < len(times))
    return np.bincount(index[inside], waves[inside], len(times)).astype(np.float64)


def wild_samples(rng: Generator, times: Floats) -> Floats:
    """Bit errors, at times a few samples long."""
    count = int(times[-1] * log_uniform(rng, 0.3, 12))
    sizes = log_uniform(rng, 1, 100) * np.exp(-rng.uniform(0, rng.uniform(0, 5), count))
    train = np.zeros(len(times))
    train[rng.integers(len(times), size=count)] = sizes * rng.choice((-1, 1), count)
    return train


def pacing_spikes(rng: Generator, times: Floats, peaks: Floats) -> Floats:
    """A pacemaker's spikes before most complexes, before their P waves, or both."""
    paced = peaks[rng.random(len(peaks)) < rng.choice((1.0, 1.0, 0.7))]
    ventricular, atrial = rng.uniform(0.03, 0.11), rng.uniform(0.16, 0.3)
    kind = rng.random()
    spikes = np.zeros(len(times))
    for lead_s in [ventricular] * (kind < 0.85) + [atrial] * (kind > 0.6):
        heights = log_uniform(rng, 0.3, 8) * rng.normal(1, rng.uniform(0, 0.3), len(paced))
        width_s = log_uniform(rng, 0.0012, 0.005)
        spikes += rng.choice((-1, 1)) * bells(times, paced - lead_s, width_s, heights)
    # The electrode's charge leaks back, with the other sign.
    pole = np.exp(-times[1] / log_uniform(rng, 0.005, 0.08))
    tail = lfilter([1 - pole], [1, -pole], spikes)
    shaped: Floats = spikes - rng.choice((0, rng.uniform(0, 1))) * tail
    return shaped
