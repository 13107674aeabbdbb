"""The track and its alerts as GeoJSON (RFC 7946)."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Alert
from ecg_common.topics import ALERTS
from wheelbeat.analysis.geography import MAX_STEP_S
from wheelbeat.analysis.outline import RunOutline
from wheelbeat.analysis.results import Results
from wheelbeat.analysis.track import TRACK
from wheelbeat.exports import EXPORT_FILES

(FILE_NAME,) = EXPORT_FILES["geojson"]


def export_geojson(results: Results, folder: Path) -> list[str]:
    """Write the track as lines with their times, and each alert that has a position as a point."""
    track = results.tables[TRACK]
    fixes = np.column_stack([track.as_added(name) for name in ("time_s", "longitude", "latitude")])
    fixes = fixes[np.isfinite(fixes).all(axis=1)]
    if not len(fixes):
        return [f"no {FILE_NAME}, as there are no positions"]
    features = list(_lines(fixes, results.run))
    for alert in results.tables[ALERTS].records():
        if math.isfinite(alert.latitude + alert.longitude):
            features.append(_point(alert, results.run))
    with (folder / FILE_NAME).open("w", encoding="utf-8") as file:
        json.dump({"type": "FeatureCollection", "features": features}, file, allow_nan=False)
    return []


def _lines(fixes: Floats, run: RunOutline) -> Iterator[dict[str, Any]]:
    """A line ends where the fix is lost, and at the antimeridian."""
    steps = np.abs(np.diff(fixes, axis=0))
    for line in np.split(fixes, np.flatnonzero((steps[:, :2] > (MAX_STEP_S, 180)).any(1)) + 1):
        places = line[:, 1:].round(7).tolist()
        times_s = (line[:, 0] - run.origin_s).round(3).tolist()
        geometry = ("LineString", places) if len(places) > 1 else ("Point", places[0])
        yield _feature(*geometry, kind="track", run=run.name, times_s=times_s)


def _point(alert: Alert, run: RunOutline) -> dict[str, Any]:
    return _feature(
        "Point",
        [round(alert.longitude, 7), round(alert.latitude, 7)],
        kind=alert.kind.name.lower(),
        time_s=round(alert.time_s - run.origin_s, 3),
        episode_id=alert.episode_id,
        level=alert.level,
        reasons="; ".join(alert.reasons),
        context=alert.context.name.lower(),
    )


def _feature(shape: str, coordinates: object, **properties: object) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
