"""Blocks and beats as the points that a viewer plots."""

import math

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Beat, Block, Form, ImpedanceBlock, Sample

TICK_HALF_WIDTH_S = 0.002


def waveform(block: Block) -> Floats:
    """The block's one curve. For impedance, that is the channel in which breathing shows."""
    if isinstance(block, ImpedanceBlock) and len(block.second) == len(block.samples):
        if block.form == Form.LEVEL_VARIATION:
            return block.second
        if block.form == Form.I_Q:
            return np.hypot(block.samples, block.second)
    return block.samples


def thinning(block: Block, max_rate_hz: float) -> slice:
    """Which samples to keep. They stay evenly spaced from one block to the next."""
    ratio = block.nominal_rate_hz / max_rate_hz
    stride = math.ceil(ratio - 0.05) if 1 < ratio < math.inf else 1
    return slice(-block.first_index % stride, None, stride)


def block_samples(block: Block, max_rate_hz: float) -> list[Sample]:
    kept = thinning(block, max_rate_hz)
    values = waveform(block)
    valid = np.isfinite(values)
    if len(block.flags) == len(valid):
        valid &= block.flags == 0
    columns = (column[kept].tolist() for column in (block.times_s, values, valid))
    return [Sample(*row) for row in zip(*columns, strict=True)]


def beat_tick(beat: Beat) -> list[Sample]:
    """A tick from zero, pointing away from the R peak. PlotJuggler can't mix dots with lines."""
    depth = -0.5 * beat.amplitude if math.isfinite(beat.amplitude) else -1.0
    return [
        Sample(beat.time_s - TICK_HALF_WIDTH_S, 0.0, beat.trusted),
        Sample(beat.time_s, depth, beat.trusted),
        Sample(beat.time_s + TICK_HALF_WIDTH_S, 0.0, beat.trusted),
    ]
