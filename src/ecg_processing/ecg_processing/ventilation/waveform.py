"""From impedance blocks to one second of breathing wave at a time. All that is done on arrays."""

from typing import NamedTuple

import numpy as np

from ecg_common.arrays import Bools, Floats
from ecg_common.buffers import SlidingWindows
from ecg_common.records import ImpedanceBlock
from ecg_processing.ventilation.grid import Resampler
from ecg_processing.ventilation.settings import PAPER_BAND, VentilationSettings
from ecg_processing.ventilation.smoothing import AdaptiveSmoother, PaperBand
from ecg_processing.ventilation.spectrum import CardiacRate, SpectrumAnalyser

NO_CONTACT, FLAT, MOVEMENT = "no contact", "the signal is flat", "movement"
FLAT_S = 7  # longer than a clipped breath rests on its rail
# A second is a jolt if its steepest step is many times that of the steeper seconds before it.
JOLT_MEMORY_S = 64
JOLT_QUANTILE = 0.85
JOLT_RATIO = 6.0
JOLT_MIN_MEMORY_S = 8


class WaveSecond(NamedTuple):
    """One second of the breathing wave, with what its spectrum says."""

    tick: int
    steps: list[float]  # of the smoothed wave, which lags by the smoother's delay
    gain: float  # of the smoother
    ripple: float  # RMS
    trouble: str  # why there is no wave in this second; empty if there is
    noise: float  # RMS
    rhythm: float  # see Spectra
    cardiac_bpm: float


class Waveform:
    """Resamples, screens and smooths the impedance, to leave the breathing wave."""

    def __init__(self, settings: VentilationSettings) -> None:
        self._sign = -1.0 if settings.breathing_inverted else 1.0
        self._grid = Resampler()
        self._steepest = SlidingWindows(JOLT_MEMORY_S)
        self._analyser = SpectrumAnalyser()
        self._smoother = (
            PaperBand() if settings.breathing_method == PAPER_BAND else AdaptiveSmoother()
        )
        self._cardiac = CardiacRate()
        self.delay_s = self._smoother.delay_s

    def add(self, block: ImpedanceBlock) -> None:
        """Take the next block."""
        self._grid.add(block)

    def seconds(self, ticks: range) -> list[WaveSecond]:
        """The wave in the second before each tick."""
        steps, contact = self._grid.steps(ticks)
        flat, jolted = self._screen(steps)
        steps[jolted] = 0  # or one change of grip would swamp the spectrum for its whole window
        spectra = self._analyser.analyse(steps)
        smoothed = self._smoother.smooth(self._sign * steps, spectra)
        trouble = np.select([~contact, flat, jolted], [NO_CONTACT, FLAT, MOVEMENT], "")
        cardiac_bpm = self._cardiac.bpm(spectra)
        columns = (*smoothed, trouble, spectra.noise, spectra.rhythm, cardiac_bpm)
        return list(map(WaveSecond, ticks, *(column.tolist() for column in columns)))

    def _screen(self, steps: Floats) -> tuple[Bools, Bools]:
        """Which seconds end a flat stretch, and which hold a jolt."""
        recent = self._steepest.windows(np.abs(steps).max(axis=1))
        alive = np.count_nonzero(recent, axis=1)
        rank = JOLT_MEMORY_S - 1 - np.floor(alive * (1 - JOLT_QUANTILE)).astype(int)
        usual = np.sort(recent, axis=1)[np.arange(len(recent)), rank]
        jolted = (alive >= JOLT_MIN_MEMORY_S) & (recent[:, -1] > JOLT_RATIO * usual)
        return recent[:, -FLAT_S:].max(axis=1) == 0, jolted
