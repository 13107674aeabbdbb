"""Checking a block of samples against its own lengths."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from ecg_common.records import Block, Flag, Form, ImpedanceBlock

B = TypeVar("B", bound=Block)

PERIOD_BOUNDS_S = (1e-7, 60.0)  # judged: far outside what any front end does
_TWO_PART_FORMS = (Form.I_Q, Form.LEVEL_VARIATION)


def mended(block: B) -> tuple[B, list[str]]:
    """The block with what its sender left out filled in, and what had to be discarded."""
    faults = []
    count = len(block.samples)
    if len(block.flags) != count:
        if len(block.flags):
            faults.append("its flags aren't as many as its samples, so they are ignored")
        flags = np.where(np.isnan(block.samples), Flag.MISSING.value, 0).astype(np.uint8)
        block = replace(block, flags=flags)
    if isinstance(block, ImpedanceBlock) and len(block.second) != count:
        needed = block.form in _TWO_PART_FORMS
        if needed or len(block.second):
            faults.append("its second isn't as long as its samples, so only those are used")
            form = Form.UNKNOWN if needed else block.form
            block = replace(block, second=np.empty(0), form=form)
    if block.sample_period_s == 0 and block.nominal_rate_hz > 0:
        block = replace(block, sample_period_s=1 / block.nominal_rate_hz)
    if not 0 < block.nominal_rate_hz < np.inf and has_period(block):
        block = replace(block, nominal_rate_hz=1 / block.sample_period_s)
    return block, faults


def has_period(block: Block) -> bool:
    """Whether the block's sample period is one that a front end can have."""
    return PERIOD_BOUNDS_S[0] < block.sample_period_s < PERIOD_BOUNDS_S[1]
