"""Beat intervals for Kubios HRV, in two files with no header.

One has an interval a line, in milliseconds. The other has the time of the interval's end and the
interval, both in seconds, and so keeps every gap.
"""

from pathlib import Path

import numpy as np

from ecg_common.topics import BEATS
from wheelbeat.analysis.results import Results
from wheelbeat.exports import EXPORT_FILES

PLAIN, TIMED = EXPORT_FILES["kubios"]


def export_kubios(results: Results, folder: Path) -> list[str]:
    """Write the intervals between two trusted beats. Ectopic ones stay, for Kubios to correct."""
    beats = results.tables[BEATS]
    trusted, intervals_ms = beats.as_added("trusted") > 0, beats.as_added("interval_ms")
    kept = trusted & np.append(False, trusted[:-1]) & (intervals_ms > 0)
    if not kept.any():
        return [f"no {PLAIN}, as there are no trusted intervals"]
    ends_s = beats.as_added("time_s")[kept] - results.run.origin_s
    intervals_s = intervals_ms[kept] / 1000
    np.savetxt(folder / PLAIN, intervals_ms[kept], "%.1f")
    np.savetxt(folder / TIMED, np.column_stack((ends_s, intervals_s)), "%.4f", delimiter="\t")
    left_out_s = np.maximum(np.diff(ends_s) - intervals_s[1:], 0).sum()
    if left_out_s <= 0.5:
        return []
    return [
        f"{PLAIN} leaves out {left_out_s:.0f} s without trusted beats, so Kubios's time axis is"
        f" that much shorter; {TIMED} keeps the true times"
    ]
