"""The track and its alerts as GeoJSON (RFC 7946)."""

import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.records import Alert
from ecg_common.topics import ALERTS, FIX, Item
from ecg_recording.runs import Run
from ecg_recording.runs.geography import MAX_STEP_S
from wheelbeat.analysis.pipeline import Pipeline


class GeoJsonExport:
    def __init__(self, path: Path, run: Run, pipeline: Pipeline) -> None:
        self._path = path
        self._run = run
        self._fixes: list[Floats] = [np.empty((0, 3))]
        self._alerts: list[Alert] = []

    def add(self, items: Sequence[Item]) -> None:
        for topic, record in items:
            if topic is FIX:
                rows = np.column_stack((record.times_s, record.longitude, record.latitude))
                self._fixes.append(rows[np.isfinite(rows).all(axis=1)])
            elif topic is ALERTS and math.isfinite(record.latitude + record.longitude):
                self._alerts.append(record)

    def close(self) -> None:
        fixes = np.vstack(self._fixes)
        if not len(fixes):
            self._run.warnings.append(f"no {self._path.name}, as there are no positions")
            return
        features = [*self._lines(fixes), *map(self._point, self._alerts)]
        with self._path.open("w", encoding="utf-8") as file:
            json.dump({"type": "FeatureCollection", "features": features}, file, allow_nan=False)

    def _lines(self, fixes: Floats) -> Iterator[dict[str, Any]]:
        """A line ends where the fix is lost, and at the antimeridian."""
        steps = np.abs(np.diff(fixes, axis=0))
        for line in np.split(fixes, np.flatnonzero((steps[:, :2] > (MAX_STEP_S, 180)).any(1)) + 1):
            places = line[:, 1:].round(7).tolist()
            times_s = (line[:, 0] - self._run.origin_s).round(3).tolist()
            geometry = ("LineString", places) if len(places) > 1 else ("Point", places[0])
            yield _feature(*geometry, kind="track", run=self._run.name, times_s=times_s)

    def _point(self, alert: Alert) -> dict[str, Any]:
        return _feature(
            "Point",
            [round(alert.longitude, 7), round(alert.latitude, 7)],
            kind=alert.kind.name.lower(),
            time_s=round(alert.time_s - self._run.origin_s, 3),
            episode_id=alert.episode_id,
            level=alert.level,
            reasons="; ".join(alert.reasons),
            context=alert.context.name.lower(),
        )


def _feature(shape: str, coordinates: object, **properties: object) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
