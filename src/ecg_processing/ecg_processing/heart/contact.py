"""Telling a heart that has stopped from a hand that has let go, on a board that can't sense it.

An electrode that loses the skin picks up hum, changes its noise, or runs to the amplifier's rail.
A heart that stops changes none of these.
"""

from typing import NamedTuple

import numpy as np

from ecg_processing.heart.filtering import MAINS_HZ
from ecg_processing.heart.lead_buffer import LeadBuffer

# All judged. Sizes are shares of the driver's R wave.
MOST_CHANGE = 2.0  # of the noise either way, and of the hum upwards
NEGLIGIBLE_NOISE = 0.002
NEGLIGIBLE_HUM = 0.03  # a QRS has this much at the mains' frequencies
MOST_SHIFT = 2.0  # beyond the range that the lead had
CALMEST_SHARE = 0.7  # of the samples, which leaves the QRS out of the noise


class Background(NamedTuple):
    """What a raw lead shows apart from the heart's waves."""

    noise: float  # the RMS of the second differences, to which slow waves add nothing
    hum: float  # the amplitude at 50 or 60 Hz
    lowest: float
    highest: float

    def continues(self, earlier: "Background", r_amplitude: float) -> bool:
        """Whether this is still the background that the lead had earlier."""
        floor, shift = NEGLIGIBLE_NOISE * r_amplitude, MOST_SHIFT * r_amplitude
        noise_ratio = (self.noise + floor) / (earlier.noise + floor)
        return (
            1 / MOST_CHANGE < noise_ratio < MOST_CHANGE
            and self.hum < MOST_CHANGE * earlier.hum + NEGLIGIBLE_HUM * r_amplitude
            and earlier.lowest - shift < self.lowest
            and self.highest < earlier.highest + shift
        )


def measure_background(trace: LeadBuffer, end_s: float, seconds: int) -> Background | None:
    """The background in the seconds before `end_s`. None if the lead has a gap there."""
    per_second, end = round(trace.rate_hz), trace.index(end_s)
    raw = trace.raw[max(end - seconds * per_second, 0) : end]
    if len(raw) < seconds * per_second or not np.isfinite(raw).all():
        return None
    bends = np.sort(np.abs(np.diff(raw, 2)))[: round(CALMEST_SHARE * len(raw))]
    # Second by second, since the mains' phase drifts.
    rows = raw.reshape(seconds, per_second)
    turns = np.outer(np.arange(per_second), MAINS_HZ) / trace.rate_hz
    hums = np.abs((rows - rows.mean(axis=1, keepdims=True)) @ np.exp(2j * np.pi * turns))
    return Background(
        noise=float(np.sqrt(np.mean(bends**2))),
        hum=float(2 * np.median(hums.max(axis=1)) / per_second),
        lowest=float(raw.min()),
        highest=float(raw.max()),
    )
