"""Putting impedance of any rate and form onto one even grid of time."""

import math

import numpy as np
from numpy.typing import NDArray

from ecg_common.arrays import Bools, Floats
from ecg_common.records import Flag, Form, ImpedanceBlock

Complexes = NDArray[np.complex128]

GRID_HZ = 10
BRIDGED_S = 0.55  # a gap this short is filled with the value before it
SLACK_S = 1e-4  # so that rounding can't move a sample that lies right on the grid
AXIS_WINDOW_S = 32


class Resampler:
    """Averages samples into cells of 0.1 s, and hands out the steps from cell to cell.

    Steps rather than values make the level irrelevant, and let a gap be left out as no change.
    """

    def __init__(self) -> None:
        self._blocks: list[ImpedanceBlock] = []
        self._times_s: Floats = np.empty(0)
        self._values: Complexes = np.empty(0, dtype=complex)
        self._last_cell = complex(math.nan)
        self._axis = _BreathingAxis()

    def add(self, block: ImpedanceBlock) -> None:
        """Take the next block."""
        self._blocks.append(block)

    def steps(self, ticks: range) -> tuple[Floats, Bools]:
        """A row of steps for the second before each tick, and whether that second had contact."""
        self._unpack()
        origin_s = ticks[0] - 1
        edges_s = np.arange(len(ticks) * GRID_HZ + 1) / GRID_HZ
        used = int(np.searchsorted(self._times_s, ticks[-1] + SLACK_S))
        cells = _cells(self._times_s[:used] - origin_s, self._values[:used], edges_s)
        kept = slice(max(used - 1, 0), None)
        self._times_s, self._values = self._times_s[kept], self._values[kept]
        steps = np.diff(cells, prepend=self._last_cell).reshape(-1, GRID_HZ)
        self._last_cell = cells[-1]
        contact = np.asarray(np.isfinite(steps).all(axis=1))
        steps[~contact] = 0
        return self._axis.project(steps, cells[GRID_HZ - 1 :: GRID_HZ]), contact

    def _unpack(self) -> None:
        blocks, self._blocks = self._blocks, []
        if not blocks:
            return
        times_s = np.concatenate([block.times_s for block in blocks])
        values = np.concatenate([_breathing_channel(block) for block in blocks])
        flags = np.concatenate([block.flags for block in blocks])
        # Monitors clip the tops of deep breaths, which are breaths all the same.
        usable = (np.abs(values) < 1e100) & (flags & (Flag.LEAD_OFF | Flag.MISSING) == 0)
        self._times_s = np.maximum.accumulate(np.concatenate([self._times_s, times_s[usable]]))
        self._values = np.concatenate([self._values, values[usable]])


class _BreathingAxis:
    """The direction in the I-Q plane along which breathing moves the impedance.

    Through cloth the level is mostly reactive and the chest's change mostly resistive, so the
    magnitude can hide breaths that this direction shows. A real signal's axis is just 1.
    """

    def __init__(self) -> None:
        self._votes = 0j
        self._axis = 0j

    def project(self, steps: Complexes, levels: Complexes) -> Floats:
        if not (self._votes or steps.imag.any()):
            return steps.real.copy()
        moves = steps.sum(axis=1).tolist()
        axes = [self._turn(*second) for second in zip(moves, levels.tolist(), strict=True)]
        projected: Floats = (steps * np.conj(axes)[:, None]).real
        return projected

    def _turn(self, move: complex, level: complex) -> complex:
        if not (self._votes or move.imag):
            return 1
        if move:
            # Doubling the angle makes breathing in and out agree, and no jolt outvotes the rest.
            self._votes += ((move / abs(move)) ** 2 - self._votes) / AXIS_WINDOW_S
            axis = (self._votes / (abs(self._votes) or 1)) ** 0.5
            # Breathing in raises the magnitude; where that says little, keep the last sign.
            along = level / (abs(level) or 1) + 0.3 * self._axis
            self._axis = axis if (axis * along.conjugate()).real >= 0 else -axis
        return self._axis


def _breathing_channel(block: ImpedanceBlock) -> Complexes:
    values = block.samples.astype(complex)
    if len(block.second) == len(values):
        if block.form is Form.I_Q:
            values.imag = block.second
        elif block.form is Form.LEVEL_VARIATION:
            values.real = block.second
    return values


def _cells(times_s: Floats, values: Complexes, edges_s: Floats) -> Complexes:
    """The mean between edges of a signal that holds each sample until the next; NaN in gaps."""
    cells = np.full(len(edges_s) - 1, complex(math.nan))
    if len(values):
        held = np.searchsorted(times_s, edges_s + SLACK_S) - 1
        fresh = (held >= 0) & (edges_s - times_s[held] < BRIDGED_S)
        # Each cell is summed from its own pieces, so that a flat signal stays exactly flat.
        cuts_s = np.sort(np.concatenate([edges_s, times_s.clip(0, edges_s[-1])]), kind="stable")
        piece = np.maximum(np.searchsorted(times_s, cuts_s[:-1], side="right") - 1, 0)
        starts = np.searchsorted(cuts_s, edges_s[:-1])
        first = values[held[:-1]]
        cell = np.searchsorted(edges_s[:-1], cuts_s[:-1], side="right") - 1
        areas = np.add.reduceat((values[piece] - first[cell]) * np.diff(cuts_s), starts)
        cells = np.where(fresh[:-1] & fresh[1:], first + areas * GRID_HZ, cells)
    return cells
