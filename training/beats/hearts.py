"""Clean ECG with known beats: real recordings bent to other rhythms, and made-up ones."""

import numpy as np
from numpy.random import Generator
from training.beats.sources import RATE_HZ, Loop, Sources

from ecg_common.arrays import Bools, Floats

SHORTEST_INTERVAL_S = 0.23
QRS_REACH_S = 0.07


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def heart(rng: Generator, sources: Sources, times: Floats) -> tuple[Floats, Floats]:
    """Return a lead at the given times, and the rough times of its beats."""
    kind = rng.random()
    if kind < 0.13:
        return _made_up(rng, times)
    if kind < 0.15:
        return _racing(rng, times)
    if kind < 0.17:
        return _bent(rng, _any_of(rng, sources.racing), times)
    if kind < 0.28:
        return _bent(rng, _any_of(rng, sources.arms), times, warped=0.5)
    if kind < 0.52:
        loop = _any_of(rng, sources.paced if kind < 0.32 else sources.resting)
        chosen = rng.choice(len(loop.leads), 2, replace=False)
        chosen[0] *= rng.random() < 0.75  # lead I, which a wheel shows
        return _bent(rng, loop._replace(leads=loop.leads[chosen]), times, warped=0.6)
    if kind < 0.65:
        return _bent(rng, _any_of(rng, sources.varied), times, warped=0.5)
    # By their beats, which favours the fast and irregular ones.
    weights = np.array([len(loop.beats) for loop in sources.holter])
    loop = sources.holter[rng.choice(len(weights), p=weights / weights.sum())]
    return _bent(rng, loop, times, warped=0.2)


def _any_of(rng: Generator, loops: list[Loop]) -> Loop:
    return loops[int(rng.integers(len(loops)))]


def bells(times: Floats, centres: Floats, width_s: float, heights: Floats | float) -> Floats:
    """Return a sum of Gaussian waves."""
    step = times[1] - times[0]
    reach = int(4 * width_s / step) + 1
    index = np.round((centres - times[0]) / step).astype(int)[:, None] + np.arange(
        -reach, reach + 1
    )
    offsets = times[0] + index * step - centres[:, None]
    waves = np.reshape(heights, (-1, 1)) * np.exp(-0.5 * (offsets / width_s) ** 2)
    inside = (index >= 0) & (index < len(times))
    return np.bincount(index[inside], waves[inside], len(times)).astype(np.float64)


def _intervals(rng: Generator, count: int, mean_s: float) -> tuple[Floats, Floats]:
    """Return the interval before each beat, and 1 for each beat that comes early."""
    phase = np.arange(count) * mean_s * rng.uniform(0.6, 2.5) + rng.uniform(0, 7)
    spread = rng.uniform(0, 0.09) * min(mean_s, 1.0)
    factors = 1 + spread * (np.sin(phase) + 0.5 * rng.standard_normal(count))
    factors *= np.exp(np.cumsum(rng.normal(0, 0.01, count)))
    early = np.zeros(count)
    kind = rng.random()
    if kind < 0.17:  # fibrillation
        factors *= np.exp(rng.normal(0, rng.uniform(0.12, 0.3), count))
    elif kind < 0.53:  # ectopic beats: every second to fourth, single, or in runs
        regular = np.arange(count) % rng.integers(2, 5) == 0
        early[regular if rng.random() < 0.35 else rng.random(count) < rng.uniform(0.05, 0.3)] = 1
        if rng.random() < 0.3:
            start = rng.integers(4, 16)
            early[start : start + rng.integers(2, 8)] = 1
        shift = early * rng.uniform(0.15, 0.5)
        factors *= 1 - shift + np.roll(shift, 1) * (1 - early) * rng.uniform(0.2, 1)
    elif kind < 0.58:  # pauses
        factors[rng.random(count) < 0.08] *= rng.uniform(1.8, 3)
    elif kind < 0.62:  # a sudden change of rate
        factors[rng.integers(5, 25) :] *= log_uniform(rng, 0.55, 1.8)
    return np.maximum(mean_s * factors, SHORTEST_INTERVAL_S), early


def _bent(rng: Generator, loop: Loop, times: Floats, warped: float = 0.0) -> tuple[Floats, Floats]:
    """Stretch a recording, and with the chance `warped` give it a new rhythm."""
    length = loop.leads.shape[1]
    count = int(times[-1] / SHORTEST_INTERVAL_S) + 12
    laps, index = np.divmod(rng.integers(len(loop.beats)) + np.arange(count), len(loop.beats))
    old = (loop.beats[index] + laps * length) / RATE_HZ
    stretch = log_uniform(rng, 0.72, 1.35)
    intervals = np.diff(old, prepend=old[0] - 1) * stretch
    early = np.zeros(count)
    if rng.random() < warped:
        usual = float(np.median(intervals))
        mean_s = log_uniform(rng, rng.choice((0.29, 0.49)), max(1.3 * usual, 0.5))
        wanted, early = _intervals(rng, count, mean_s)
        intervals = np.clip(wanted * np.sqrt(intervals / usual), intervals / 3, intervals * 2)
    new = np.cumsum(np.maximum(intervals, SHORTEST_INTERVAL_S))
    new -= rng.uniform(new[1], new[2])
    edges = np.array([-QRS_REACH_S, QRS_REACH_S])
    at = RATE_HZ * np.interp(
        times, (new[:, None] + edges * stretch).ravel(), (old[:, None] + edges).ravel()
    )
    span = np.arange(int(at[0]), int(at[-1]) + 2)
    leads = loop.leads.take(span % length, axis=1)
    angle = rng.uniform(0, np.pi) if len(leads) > 1 and rng.random() < 0.55 else 0.0
    lead = np.interp(at, span, np.cos(angle) * leads[0] + np.sin(angle) * leads[-1])
    kind = rng.random()
    if early.any() and kind < 0.75:
        return _with_ectopic_beats(rng, lead, new, early > 0, times), new
    if kind < 0.1:
        return _with_odd_beats(rng, lead, new, times), new
    return _with_block(rng, lead, new, times) if kind < 0.18 else (lead, new)


def _blocked(rng: Generator, count: int) -> Bools:
    """Choose the beats that a heart block drops: every second or third, a run, all, or any."""
    number, kind = np.arange(count), rng.random()
    if kind < 0.3:
        chosen = number % rng.integers(2, 4) == 0
    elif kind < 0.45:
        chosen = np.abs(number - rng.integers(6, 18)) < rng.integers(1, 4)
    elif kind < 0.75:
        chosen = number > rng.integers(5, 12)
    else:
        chosen = rng.random(count) < rng.uniform(0.08, 0.3)
    blocked: Bools = chosen & (number > rng.integers(3, 12))
    return blocked


def _with_block(
    rng: Generator, lead: Floats, beats: Floats, times: Floats
) -> tuple[Floats, Floats]:
    """Rub out some complexes and their T waves, and leave their P waves."""
    blocked = _blocked(rng, len(beats) - 1)
    starts, lengths = beats[:-1][blocked], np.minimum(0.65 * np.diff(beats)[blocked], 0.55)
    kept = np.ones(len(times), bool)
    for start, end in zip(starts - QRS_REACH_S, starts + lengths, strict=True):
        kept[np.searchsorted(times, start) : np.searchsorted(times, end)] = False
    return np.interp(times, times[kept], lead[kept]), beats[:-1][~blocked]


def _with_odd_beats(rng: Generator, lead: Floats, beats: Floats, times: Floats) -> Floats:
    """Shrink or swell a few complexes."""
    odd = beats[rng.random(len(beats)) < 0.12]
    window = np.minimum(1.5 * bells(times, odd + 0.02, 0.08, 1.0), 1)
    level = np.median(lead[::8])
    changed: Floats = level + (lead - level) * log_uniform(rng, 0.22, 3) ** window
    return changed


def _with_ectopic_beats(
    rng: Generator, lead: Floats, beats: Floats, early: Bools, times: Floats
) -> Floats:
    """Put a ventricular complex in place of each early beat."""
    shown = (early & (beats < times[-1] + 1))[:-1]
    centres = beats[:-1][shown]
    kept = np.ones(len(times), bool)
    ends = centres + np.minimum(0.6 * np.diff(beats)[shown], 0.45)
    for start, end in zip(*times.searchsorted([centres - QRS_REACH_S, ends]), strict=True):
        kept[start:end] = False
    kept[[0, -1]] = True
    height = np.median(np.ptp(lead[: len(lead) // 10 * 10].reshape(10, -1), axis=1))
    pace = min(float(np.sqrt(np.median(np.diff(beats)))), 1.1)
    rubbed_out = np.interp(times, times[kept], lead[kept])
    changed: Floats = rubbed_out + 0.7 * height * _ectopic(rng, times, centres, pace)
    return changed


def _racing(rng: Generator, times: Floats) -> tuple[Floats, Floats]:
    """A ventricular tachycardia, which may break into a normal rhythm."""
    interval_s = 60 / rng.uniform(140, 260)
    onset_s = rng.choice((-1.0, rng.uniform(2, 14)))
    normal = np.arange(onset_s - rng.uniform(0.3, 0.5), -2, -rng.uniform(0.5, 1.1))[::-1]
    count = int((times[-1] + 1 - onset_s) / interval_s)
    intervals = interval_s * rng.normal(1, rng.uniform(0.005, 0.05), count)
    fast = onset_s + np.cumsum(intervals) - interval_s
    lead = _complexes(rng, times, normal, log_uniform(rng, 0.007, 0.014), 0.9)
    lead += _ectopic(rng, times, fast, float(np.sqrt(interval_s)))
    return lead, np.r_[normal, fast]


def _made_up(rng: Generator, times: Floats) -> tuple[Floats, Floats]:
    mean_s = 60 / log_uniform(rng, 32, 215)
    intervals, early = _intervals(rng, int(times[-1] / SHORTEST_INTERVAL_S) + 12, mean_s)
    beats = np.cumsum(intervals)
    beats -= rng.uniform(beats[1], beats[2])
    shown = beats < times[-1] + 1
    beats, ectopic = beats[shown], (early[shown] > 0) & (rng.random() < 0.8)
    pace = min(np.sqrt(mean_s), 1.1)
    sinus = beats[~ectopic]
    blocked = _blocked(rng, len(sinus)) & (rng.random() < 0.15)
    width = log_uniform(rng, 0.006, 0.022) * min(1.0, 1.4 * pace)
    lead = _atria(rng, times, sinus, pace) + _complexes(rng, times, sinus[~blocked], width, pace)
    lead += _ectopic(rng, times, beats[ectopic], pace)
    return lead, np.setdiff1d(beats, sinus[blocked])


def _atria(rng: Generator, times: Floats, beats: Floats, pace: float) -> Floats:
    """Return P waves, or at times the saw-tooth of atrial flutter."""
    if rng.random() < 0.1:
        phase = 2 * np.pi * rng.uniform(4, 7) * times + rng.uniform(0, 2) * np.sin(times)
        waves: Floats = rng.uniform(0.03, 0.13) * (np.sin(phase) + 0.4 * np.sin(2 * phase))
        return waves
    centres = beats - rng.uniform(0.13, 0.26) * pace
    return bells(times, centres, rng.uniform(0.016, 0.035), rng.uniform(-0.08, 0.28))


def _ectopic(rng: Generator, times: Floats, beats: Floats, pace: float) -> Floats:
    """Return wide complexes, from a third to six times the usual height."""
    height = log_uniform(rng, 0.35, rng.choice((3, 6)))
    width = rng.uniform(0.011, 0.02 if height < 0.6 else 0.034)
    sign = 1 if rng.random() < 0.5 else -1
    return sign * height * _complexes(rng, times, beats, width, pace)


def _complexes(rng: Generator, times: Floats, beats: Floats, width: float, pace: float) -> Floats:
    """Return Q, R, S and T waves, at times notched or with a pacemaker's spike."""
    lead = bells(times, beats, width, rng.normal(1, 0.04, len(beats)))
    for side, deepest in ((-1, 0.5), (1, 1.2)):
        centres = beats + side * width * rng.uniform(1.6, 3.2)
        lead -= bells(times, centres, width * rng.uniform(0.7, 1.4), deepest * rng.random() ** 2)
    if rng.random() < 0.25:
        centres = beats + rng.choice((-1, 1)) * rng.uniform(0.025, 0.06)
        lead += bells(times, centres, rng.uniform(0.006, 0.016), rng.uniform(0.3, 0.9))
    if rng.random() < 0.06:
        lead += bells(times, beats - width - rng.uniform(0.02, 0.05), 0.004, rng.normal(0, 0.8))
    t_width = max(rng.uniform(0.035, 0.075) * pace, 1.8 * width)
    t_centres = beats + rng.uniform(0.22, 0.36) * pace
    return lead + bells(times, t_centres, t_width, rng.normal(0.2 if width < 0.02 else -0.25, 0.3))
