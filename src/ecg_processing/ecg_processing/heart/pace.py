"""Noticing, from the ECG itself, a sample rate that was declared wrongly.

A wrong rate speeds up or slows down the whole ECG. A real heart does that to its rate, but far
less to the time from its R peak to its T wave. No beat detector is asked, since at the wrong
speed it may find nothing.
"""

import numpy as np

from ecg_common.arrays import Floats
from ecg_processing.heart.lead_buffer import LeadBuffer

PACE_RATE_HZ = 100
PACE_WINDOW_S = 9.0
VERDICTS = 6  # after this many windows with a clear rhythm, the question is settled
MOST_SKIPPED = 12  # windows, after one that showed none
CLEAR = 0.45  # autocorrelation at one beat's lag
PULSED = 3.0  # the largest pulse over the median; a sine gives 2

POSSIBLE_BPM = (32.0, 205.0)
SLOW_BPM, LATE_T_S = 52.0, 0.44
FAST_BPM, EARLY_T_S = 125.0, 0.15
UNNATURAL_PACE = "an unnatural pace"  # by these words the desk knows the warning

_PULSE = np.hanning(11)
_LAGS = np.arange(12, round(PACE_WINDOW_S / 2 * PACE_RATE_HZ) - 10)


class PaceCheck:
    """Sets `warning` if a lead's first minute plays faster or slower than any heart does."""

    def __init__(self) -> None:
        self.warning = ""
        self._next = 0  # the position of the next window
        self._unclear = 0  # windows that showed no clear rhythm
        self._doubts: list[bool] = []

    def update(self, trace: LeadBuffer) -> None:
        """Check each new window of the lead. Call this before the buffer forgets anything."""
        length = round(PACE_WINDOW_S * trace.rate_hz)
        while len(self._doubts) < VERDICTS and self._next + length <= trace.start + len(
            trace.filtered
        ):
            indices = np.arange(0, length - 1, trace.rate_hz / PACE_RATE_HZ) + (
                self._next - trace.start
            )
            self._next += length
            ecg = np.nan_to_num(trace.filtered_at(indices))
            if (pace := _pace(ecg)) is None:
                # An irregular heart never shows one, so look less and less often.
                self._unclear += 1
                self._next += length * min(self._unclear // VERDICTS, MOST_SKIPPED)
                continue
            self._doubts.append(_is_doubtful(*pace))
            doubted = sum(self._doubts) >= max(2, 0.6 * len(self._doubts))
            if doubted and not self.warning:
                declared = "high" if pace[0] > FAST_BPM else "low"
                self.warning = (
                    f"a sample rate of {trace.rate_hz:.6g} Hz looks too {declared}: the ECG then "
                    f"has {UNNATURAL_PACE}, of {pace[0]:.0f} beats a minute"
                )


def _is_doubtful(rate_bpm: float, t_wave_s: float) -> bool:
    too_slow = rate_bpm < SLOW_BPM and t_wave_s > LATE_T_S
    too_fast = rate_bpm > FAST_BPM and t_wave_s < EARLY_T_S
    return too_slow or too_fast or not POSSIBLE_BPM[0] < rate_bpm < POSSIBLE_BPM[1]


def _pace(ecg: Floats) -> tuple[float, float] | None:
    """Beats a minute and the time from R to T, or None if there is no clear train of pulses."""
    power = np.diff(ecg) ** 2
    ceiling = np.interp(0.98 * (len(power) - 1), np.arange(len(power)), np.sort(power))
    pulses = np.convolve(np.minimum(power, ceiling), _PULSE, "same")
    if not pulses.max() > PULSED * _median(pulses):
        return None
    if (period := _period(pulses / pulses.max())) is None:
        return None
    starts = np.arange(0, len(pulses) - 2 * period, period)[:, None]
    peaks = starts + pulses[starts + np.arange(period)].argmax(axis=1)[:, None]
    cycles = peaks + np.arange(period)
    first, last = round(0.2 * period), round(0.65 * period)
    between = _median(pulses[cycles[:, first:-first]].max(axis=1))
    if period > PACE_RATE_HZ and between > _median(pulses[peaks]) / 2:
        return None  # a cycle holds two beats, as in bigeminy
    cycle = _median(ecg[cycles])
    t_wave = first + int(np.abs(cycle[first:last] - _median(cycle)).argmax())
    return 60 * PACE_RATE_HZ / period, t_wave / PACE_RATE_HZ


def _period(pulses: Floats) -> int | None:
    spectrum = np.fft.rfft(pulses - pulses.mean(), 2048)
    match = np.fft.irfft(np.abs(spectrum) ** 2)
    lags = _LAGS[match[_LAGS] >= np.maximum(match[_LAGS - 1], match[_LAGS + 1])]
    best = match[lags].max(initial=0.0)
    if best <= CLEAR * match[0]:
        return None
    period = int(lags[match[lags] >= 0.6 * best][0])  # not a multiple of it
    # A burst of noise matches itself at every short lag, and a train of pulses doesn't.
    return period if match[:period].min() < 0 else None


def _median(values: Floats) -> Floats:
    """Along the first axis. On so few values, NumPy's own takes five times as long."""
    ordered = np.sort(values, axis=0)
    middle: Floats = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
    return middle
