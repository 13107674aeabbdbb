"""Each beat's R height and SNR, measured so that artefact can't pass for signal.

Motion adds to whatever is measured on a single beat, and hides the beats that it hits hardest.
So only quiet beats are believed, and every other beat takes its height from them.
"""

import math
from dataclasses import dataclass

import numpy as np

from ecg_common.arrays import Bools, Floats
from wheelbeat.analysis.stored_wave import WavePiece, samples_around

# Times from the R peak.
STEP_S = 0.004
OFFSETS_S = np.arange(-62, 16, dtype=np.float64) * STEP_S
ISOELECTRIC = OFFSETS_S < -0.06  # as the heart stage takes it, with the P wave
PR_SEGMENT = ISOELECTRIC & (OFFSETS_S > -0.09)
QRS = ~ISOELECTRIC

WINDOW_S = 60  # the paper's N
# All judged.
SHAPE_BEATS = 300  # this many beats share one usual shape, which follows a change of driver
QUIET_MISFIT = 2.0  # times the run's lower quartile of misfit
FEWEST_QUIET = 10  # a minute with fewer takes its heights from the minutes around it
MISTIMING_MISFIT = 0.05  # of the usual height; in more noise, a very low beat may be no beat
MOST_DOUBT_SD = 0.7  # a disturbed beat is credited with up to this much less than the mean
FULL_DOUBT_MISFIT = 100.0  # times the misfit at which a beat stops being quiet
PROOF_ERRORS = 3.0  # standard errors by which a difference must stand out of the noise
FEWEST_FOR_PROOF = 5
PROVABLE_MISFIT = 0.25  # of the usual height; in more noise a detection may be no beat at all
NOISE_UNCERTAINTY = 0.1  # of the noise's variance, as it is measured beside the QRS and not in it
USUAL_SPREAD = 0.04  # the SD of R heights over their mean, which breathing causes
LOWEST_SNR_DB, HIGHEST_SNR_DB = -20.0, 80.0
TINY = 1e-280


@dataclass(frozen=True)
class RWaves:
    """The measures of each beat that occurred; NaN where the electrode gave no signal."""

    heights: Floats
    highest: Floats  # of the quiet beats in the same minute
    snr_db: Floats
    quiet: Bools  # its height is its own


@dataclass(frozen=True)
class _Fits:
    heights: Floats  # of the usual shape, scaled to fit the beat
    errors: Floats  # what the same fit finds where there is no beat
    misfits: Floats  # the RMS of what the fit leaves
    noise: Floats


def measure_r_waves(
    pieces: list[WavePiece], times_s: Floats, *, graded: Bools, located: Bools, groups: Floats
) -> RWaves:
    """Measure the beats at these sorted times.

    `graded` beats passed while this electrode was followed, and `located` ones are timed exactly.
    Disturbed beats of one of the `groups`, which are the contexts, may prove lower together.
    """
    cycles = samples_around(pieces, times_s, OFFSETS_S)
    present = graded & np.isfinite(cycles).all(axis=1)
    heights, highest, snr_db = np.full((3, len(times_s)), np.nan)
    quiet = np.zeros(len(times_s), bool)
    if not (present & located).any():
        return RWaves(heights, highest, snr_db, quiet)

    fits = _fit(cycles[present], located[present])
    quiet_misfit = QUIET_MISFIT * np.percentile(fits.misfits, 25) + TINY
    calm = (fits.misfits <= quiet_misfit) & ~_maybe_mistimed(fits)
    if not calm.any():
        return RWaves(heights, highest, snr_db, quiet)
    minutes = (times_s[present] - times_s[0]) // WINDOW_S
    own = _without_noise(fits, calm, minutes)
    usual, spread, tallest = _by_minute(own, calm, minutes)

    # The more a beat is disturbed, the less it is credited with.
    excess = np.clip(fits.misfits / quiet_misfit, 1, FULL_DOUBT_MISFIT)
    disturbance = np.log(excess) / math.log(FULL_DOUBT_MISFIT)
    doubt = MOST_DOUBT_SD * spread * disturbance**2
    gains = _proven_gains(fits, usual, ~calm & located[present], groups[present])
    credited = np.where(calm, own, gains * (usual - doubt))
    heights[present] = np.clip(credited, 0, tallest)
    highest[present] = tallest
    ratios = heights[present] / (fits.noise + TINY)
    snr_db[present] = np.clip(20 * np.log10(ratios + TINY), LOWEST_SNR_DB, HIGHEST_SNR_DB)
    quiet[present] = calm
    return RWaves(heights, highest, snr_db, quiet)


def _fit(cycles: Floats, located: Bools) -> _Fits:
    """Compare each cycle with the median of the located ones near it."""
    cycles = cycles - cycles[:, ISOELECTRIC].mean(axis=1, keepdims=True)
    exact = np.flatnonzero(located)
    columns = []
    for block in np.array_split(np.arange(len(cycles)), max(len(cycles) // SHAPE_BEATS, 1)):
        first = min(np.searchsorted(exact, block[0]), max(len(exact) - len(block), 0))
        shape = np.median(cycles[exact[first : first + len(block)]], axis=0)
        columns.append(_fit_shape(cycles[block], shape))
    return _Fits(*np.hstack(columns))


def _fit_shape(cycles: Floats, shape: Floats) -> Floats:
    shape_height = np.abs(shape[QRS] - shape[PR_SEGMENT].mean()).max()
    # Least squares, beside a parabola that takes up the baseline's swing.
    baseline = np.vander(np.linspace(-1, 1, QRS.sum()), 3)
    weights = np.linalg.pinv(np.column_stack((shape[QRS] / (shape_height + TINY), baseline)))[0]
    heights = cycles[:, QRS] @ weights

    left = cycles - np.outer(heights / (shape_height + TINY), shape)
    errors = left[:, ISOELECTRIC][:, -len(weights) :] @ weights
    # The P wave recurs and is no noise, so the usual one is taken out where that leaves less.
    stretches = cycles[:, ISOELECTRIC]
    noise = np.minimum(stretches.std(axis=1), (stretches - shape[ISOELECTRIC]).std(axis=1))
    return np.array([heights, errors, left.std(axis=1), noise])


def _maybe_mistimed(fits: _Fits) -> Bools:
    """In noise the detector may settle on a peak of it, where the fit finds next to no beat."""
    usual = np.median(fits.heights)
    return np.asarray((fits.heights < usual / 2) & (fits.misfits > MISTIMING_MISFIT * usual))


def _without_noise(fits: _Fits, calm: Bools, minutes: Floats) -> Floats:
    """Noise widens the spread even of quiet heights, and so their highest. Narrow it again."""
    usual, _, _ = _by_minute(fits.heights, calm, minutes)
    deviations = fits.heights - usual
    seen, noise = np.mean(deviations[calm] ** 2), np.mean(fits.errors[calm] ** 2)
    uncertainty = noise * (NOISE_UNCERTAINTY + 2 / math.sqrt(calm.sum()))
    variance = seen - noise
    if variance < PROOF_ERRORS * uncertainty:
        # Noise that hides the spread mustn't pass for steadiness.
        widest = max(variance, 0) + PROOF_ERRORS * uncertainty
        variance = min(widest, (USUAL_SPREAD * usual[calm].mean()) ** 2, seen)
    return np.asarray(usual + deviations * math.sqrt(variance / (seen + TINY)))


def _by_minute(heights: Floats, calm: Bools, minutes: Floats) -> tuple[Floats, Floats, Floats]:
    """For each beat: the mean, the SD and the highest of the quiet heights in its minute."""
    numbers, starts, counts = np.unique(minutes[calm], return_index=True, return_counts=True)
    parts = np.split(heights[calm], starts[1:])
    figures = np.array([(part.mean(), part.std(), part.max()) for part in parts])
    # The highest may have been among the disturbed: the highest of n grows as √(2 ln n) SDs.
    totals = np.searchsorted(minutes, numbers, "right") - np.searchsorted(minutes, numbers)
    figures[:, 2] += figures[:, 1] * (np.sqrt(2 * np.log(totals)) - np.sqrt(2 * np.log(counts)))
    enough = counts >= min(FEWEST_QUIET, counts.max())
    mean, spread, highest = (np.interp(minutes, numbers[enough], c) for c in figures[enough].T)
    return np.maximum(mean, 0), spread, np.maximum(highest, TINY)


def _proven_gains(fits: _Fits, usual: Floats, disturbed: Bools, groups: Floats) -> Floats:
    """How much lower than usual each group's disturbed beats are, where noise can't explain it."""
    gains = np.ones(len(usual))
    usable = disturbed & (fits.misfits < PROVABLE_MISFIT * usual)
    for group in np.unique(groups[usable]):
        members = usable & (groups == group)
        # Medians, since some of these are no beats at all.
        ratio = np.median(fits.heights[members] / usual[members])
        error = np.median(fits.misfits[members] / usual[members]) / math.sqrt(members.sum())
        if members.sum() >= FEWEST_FOR_PROOF and ratio + PROOF_ERRORS * error < 1:
            gains[groups == group] = max(ratio, 0)
    return gains
