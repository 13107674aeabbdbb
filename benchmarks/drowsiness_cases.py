"""Beat times for the drowsiness benchmark: real ones rescaled or thinned out, and Choi's driver."""

import shutil
from pathlib import Path

import numpy as np

from ecg_common.arrays import Floats

CHOI_FALL_S = 1200
SLOWED_FROM_S, SLOWING = 900, 1.12
BREAK_S = 5 * 3600


def read_beats(path: Path) -> Floats:
    return np.loadtxt(path, skiprows=1)


def write_beats(path: Path, beats_s: Floats) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, beats_s, "%.3f", header="beat_s", comments="")
    return path


def with_beats(drive: Path, beats_s: Floats, into: Path) -> Path:
    """A copy of a drive with its own breathing, and these beats."""
    write_beats(into / "beats.csv", beats_s)
    shutil.copyfile(drive / "resp.csv", into / "resp.csv")
    return into


def slowed(beats_s: Floats) -> Floats:
    """With intervals that are longer from minute 15 on, as those of Choi's driver were."""
    stretched_s = SLOWED_FROM_S + SLOWING * (beats_s - SLOWED_FROM_S)
    return np.where(beats_s > SLOWED_FROM_S, stretched_s, beats_s)


def after_another_day(beats_s: Floats, faster_bpm: float) -> tuple[Floats, float]:
    """The drive's first 15 min at another heart rate, a break, and the drive as it was.

    Also returns the end of the break.
    """
    rate_bpm = 60 / np.median(np.diff(beats_s))
    earlier_s = beats_s * rate_bpm / (rate_bpm + faster_bpm)
    resumed_s = 900.0 + BREAK_S
    return np.concatenate([earlier_s[earlier_s < 900], resumed_s + beats_s]), resumed_s


def patchy(beats_s: Floats, from_s: float, usable_s: float, period_s: float) -> Floats:
    return beats_s[(beats_s < from_s) | (beats_s % period_s < usable_s)]


def halved(beats_s: Floats, seed: int) -> Floats:
    """Stretches of 5 to 60 s are in turn kept and removed."""
    edges_s = np.cumsum(np.random.default_rng(seed).uniform(5, 60, int(beats_s[-1] / 5) + 1))
    kept_s: Floats = beats_s[np.searchsorted(edges_s, beats_s) % 2 == 0]
    return kept_s


def choi_beats(seed: int) -> Floats:
    """20 min at 66 beats/min, then 58, with the same breathing, Mayer and random variation."""
    random = np.random.default_rng(seed)
    beats_s = [0.0]
    while (now_s := beats_s[-1]) < CHOI_FALL_S + 1200:
        waves = 0.025 * np.sin(2 * np.pi * 0.25 * now_s) + 0.02 * np.sin(2 * np.pi * 0.1 * now_s)
        mean_s = 60 / (66 if now_s < CHOI_FALL_S else 58)
        beats_s.append(now_s + mean_s + waves + random.normal(0, 0.02))
    return np.array(beats_s)
