"""How good the followed lead was in each second, and why not."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ecg_common.records import Condition, Lead, SignalQuality
from ecg_processing.heart.complexes import Detection
from ecg_processing.signals import ramp

# All judged.
WINDOW_S = 2.0  # a second is judged by the beats of this long, so that it holds one at any rate
LEAST_USABLE = 0.75  # of a second
WHOLE = 0.95  # of a second; a slow clock or a rate that isn't whole loses this little
LEAST_QUALITY = 0.3


class SampleShares(NamedTuple):
    """Of one second's samples. The rest are missing."""

    usable: float
    hands_off: float
    clipped: float


def judge(
    time_s: float, lead: Lead, shares: SampleShares, beats: Sequence[Detection], snr_floor_db: float
) -> SignalQuality:
    """Judge the second before `time_s`, with the beats of the window before it."""
    if shares.usable < LEAST_USABLE:
        return SignalQuality(time_s, 0.0, _trouble(shares), math.nan, lead)
    if not beats:
        return SignalQuality(time_s, 0.0, Condition.NOISY, math.nan, lead)
    worth, trusted, snrs_db = 0.0, False, []
    for beat in beats:
        worth += beat.worth
        trusted |= beat.trusted
        if not math.isnan(beat.snr_db):
            snrs_db.append(beat.snr_db)
    quality = worth / len(beats) * ramp(shares.usable, 0.0, WHOLE)
    snr_db = sum(snrs_db) / len(snrs_db) if snrs_db else math.nan
    good = trusted and quality >= LEAST_QUALITY
    condition = Condition.GOOD if good and not snr_db < snr_floor_db else Condition.NOISY
    return SignalQuality(time_s, quality, condition, snr_db, lead)


def _trouble(shares: SampleShares) -> Condition:
    causes = {
        Condition.HANDS_OFF: shares.hands_off,
        Condition.CLIPPED: shares.clipped,
        Condition.MISSING: 1 - sum(shares),
    }
    return max(causes, key=causes.__getitem__)
