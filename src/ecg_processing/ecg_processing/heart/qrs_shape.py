"""The shape of the driver's usual complex."""

from collections.abc import Iterable
from statistics import median

import numpy as np

from ecg_common.records import Beat, Lead, QrsShape
from ecg_processing.heart.lead_buffer import LeadBuffer

# All judged.
OFFSETS_S = np.arange(-25, 46) * 0.008  # from the R peak, at the interval below
USUAL_INTERVAL_MS = 850.0
QRS_END_S = 0.06  # what follows moves with the cube root of the interval, as Fridericia's QT does
# A beat's age when it is used: its complex has been filtered, and the trace still holds it.
YOUNGEST_S, OLDEST_S = 0.5, 11.0
FEWEST_BEATS = 5


def usual_shape(
    time_s: float, lead: Lead, trace: LeadBuffer, beats: Iterable[Beat]
) -> QrsShape | None:
    """The median complex of the normal beats of the last seconds. None if they are too few."""
    normal = (beat for beat in beats if beat.normal and beat.lead is lead)
    usable = [beat for beat in normal if YOUNGEST_S < time_s - beat.time_s < OLDEST_S]
    span = slice(trace.index(time_s - OLDEST_S - YOUNGEST_S), trace.index(time_s))
    filtered = trace.filtered[span]
    if len(usable) < FEWEST_BEATS or not len(filtered):
        return None
    known_s = trace.times_s[span][: len(filtered)]
    pace = (median(beat.interval_ms for beat in usable) / USUAL_INTERVAL_MS) ** (1 / 3)
    offsets_s = OFFSETS_S + (pace - 1) * OFFSETS_S * (OFFSETS_S > QRS_END_S)
    times_s = np.add.outer([beat.time_s for beat in usable], offsets_s)
    complexes = np.interp(times_s, known_s, filtered, np.nan, np.nan)
    complexes = complexes[~np.isnan(complexes).any(axis=1)]
    if len(complexes) < FEWEST_BEATS:
        return None
    middle = np.sort(complexes, axis=0)[len(complexes) // 2]
    # Most people's R waves are alike, so the root lets the small waves count too.
    shape = np.sign(middle) * np.sqrt(np.abs(middle))
    shape -= shape.mean()
    return QrsShape(time_s, shape / np.linalg.norm(shape), lead) if shape.any() else None
