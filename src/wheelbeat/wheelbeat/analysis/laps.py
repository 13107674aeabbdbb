"""Finding a circuit's laps in the GNSS track.

A lap runs from one crossing of a line to the next, in the same direction. Nobody says where the
line is, so it is put at the first place that the car passed as often as any other.
"""

import numpy as np
from numpy.typing import NDArray

from ecg_common.arrays import Floats
from ecg_processing.heart.stretch import Span
from wheelbeat.analysis.columns import Columns
from wheelbeat.analysis.geography import EARTH_RADIUS_M, MAX_STEP_S
from wheelbeat.analysis.record_tables import RecordTable

# All judged.
STEP_S = 0.5  # one fix in this time is enough
# A car that gets no further than this, within this time to either side, only seems to move.
MOVING_M, MOVING_S = 12.0, 2.0
FIRST_LINE_M = 10.0  # into the drive, so that the direction is known
LINE_SPACING_M = 50.0
MOST_LINES = 200
HALF_WIDTH_M = 25.0  # the road, a pit lane beside it, and the receiver's error
MOST_TURN = np.radians(60)  # from the direction in which the line was first crossed
SHORTEST_LAP_M = 200.0
LENGTH_TOLERANCE = 0.2  # a round whose length is further from the usual one is a detour
FEWEST_LAPS = 2  # one loop is no circuit

Places = NDArray[np.complex128]  # metres east, plus 1j times metres north


def find_laps(track: RecordTable) -> list[Span]:
    """Each whole lap's start and end. There are none unless the car went round twice."""
    fixes = np.vstack([_thinned(chunk) for chunk in track.chunks()])
    if not len(fixes):
        return []
    times_s, latitudes, longitudes = fixes[np.argsort(fixes[:, 0])].T
    places = _places(latitudes, longitudes)
    before, after = (np.interp(times_s + side * MOVING_S, times_s, places) for side in (-1, 1))
    moving = np.abs(after - before) > MOVING_M
    times_s, places = times_s[moving], places[moving]
    driven_m = np.append(0.0, np.cumsum(np.abs(np.diff(places))))
    spacing_m = max(LINE_SPACING_M, driven_m[-1] / MOST_LINES)
    lines = np.searchsorted(driven_m, np.arange(FIRST_LINE_M, driven_m[-1], spacing_m))
    laps_by_line = (_laps_from(line, times_s, places, driven_m) for line in np.unique(lines))
    laps: list[Span] = max(laps_by_line, key=len, default=[])
    return laps if len(laps) >= FEWEST_LAPS else []


def _thinned(fixes: Columns) -> Floats:
    """Rows of time, latitude and longitude, one for each step of time."""
    _, firsts = np.unique(fixes["time_s"] // STEP_S, return_index=True)
    return np.column_stack([fixes[name][firsts] for name in ("time_s", "latitude", "longitude")])


def _places(latitudes: Floats, longitudes: Floats) -> Places:
    north = np.radians(latitudes - latitudes[0])
    east = np.unwrap(np.radians(longitudes - longitudes[0])) * np.cos(np.radians(latitudes[0]))
    return np.asarray(EARTH_RADIUS_M * (east + 1j * north))


def _laps_from(line: int, times_s: Floats, places: Places, driven_m: Floats) -> list[Span]:
    """The laps, if the line lies across the road just before the fix of that index."""
    step = places[line] - places[line - 1]
    # Turned so that the real part runs along the road, and the imaginary part across it.
    local = (places - (places[line] - step / 2)) / (step / abs(step))
    before = np.flatnonzero((local.real[:-1] < 0) & (local.real[1:] >= 0))
    steps = local[before + 1] - local[before]
    shares = -local.real[before] / steps.real
    crossed = np.abs((local[before] + shares * steps).imag) < HALF_WIDTH_M
    crossed &= np.abs(np.angle(steps)) < MOST_TURN
    # A long step is a stop on the line if it is short in metres, and otherwise a lost fix.
    crossed &= (np.diff(times_s)[before] <= MAX_STEP_S) | (np.abs(steps) < HALF_WIDTH_M)
    positions = (before + shares)[crossed]
    if local.real[-1] < 0 and abs(local[-1]) < 2 * HALF_WIDTH_M:  # it stopped where it had set off
        last_away = np.flatnonzero(np.abs(places - places[-1]) > FIRST_LINE_M)[-1:]
        positions = np.append(positions, last_away + 1)
    crossings_s = np.interp(positions, np.arange(len(places)), times_s)
    lengths_m = np.diff(np.interp(positions, np.arange(len(places)), driven_m))
    if not (lengths_m >= SHORTEST_LAP_M).any():
        return []
    usual_m = np.median(lengths_m[lengths_m >= SHORTEST_LAP_M])
    whole = np.flatnonzero(np.abs(lengths_m / usual_m - 1) < LENGTH_TOLERANCE)
    return [(float(crossings_s[lap]), float(crossings_s[lap + 1])) for lap in whole]
