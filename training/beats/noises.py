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
