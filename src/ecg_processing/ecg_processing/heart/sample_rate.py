"""Checks that a lead's sample rate is usable, and is what it is declared to be."""

from ecg_common.errors import UserError
from ecg_common.records import EcgBlock

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 100.0, 2000.0
CLOCK_TOLERANCE = 0.04  # a board's resonator is good to a percent or so


def check_rate(rate_hz: float) -> None:
    """Refuse a rate at which beats can't be found."""
    lowest, highest = (
        LOWEST_RATE_HZ * (1 - CLOCK_TOLERANCE),
        HIGHEST_RATE_HZ * (1 + CLOCK_TOLERANCE),
    )
    if not lowest <= rate_hz <= highest:
        raise UserError(
            f"the ECG's sample rate is {rate_hz:.6g} Hz, and finding beats needs "
            f"{LOWEST_RATE_HZ:g} to {HIGHEST_RATE_HZ:g} Hz"
        )


def working_rate(block: EcgBlock) -> float:
    """The rate to design filters for: the declared one, unless the stamps contradict it."""
    stamped_hz = 1 / block.sample_period_s if block.sample_period_s > 0 else 0.0
    agree = abs(stamped_hz - block.nominal_rate_hz) <= CLOCK_TOLERANCE * stamped_hz
    return block.nominal_rate_hz if agree else stamped_hz
