"""Bumps whose positions are known, from GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from drowsiness_monitor.context.checks.evidence import METRES_PER_DEGREE
from drowsiness_monitor.context.frames import FRAME_HZ, FRAMES, Stretch, Values, runs
from drowsiness_monitor.context.gnss import offset_m
from drowsiness_monitor.context.motion import Motion
from ecg_common.arrays import Bools, Floats
from ecg_common.errors import UserError

MAX_BUMPS = 10_000
# From the front wheels climbing a hump to the back ones leaving it, and the body settling.
CROSSING_M = 6.0
MIN_CROSSING_S = 1.0
MAX_CROSSING_S = 5.0


class KnownBumps:
    """The positions of a track's bumps, which count even where no IMU feels them."""

    def __init__(self, text: str, radius_m: float) -> None:
        self._radius_m = radius_m
        self.load(text)

    def load(self, text: str) -> None:
        """Replace the bumps with the points of a GeoJSON text."""
        self._positions = _parse(text) if text else np.empty(0, complex)
        self.text = text

    def crossings(self, motion: Motion) -> list[Stretch]:
        """A stretch around each closest approach."""
        found = []
        path = motion.position
        for distances_m in self._distances_m(path[:-1], path[1:]):
            for start, end, _ in runs(distances_m <= self._radius_m):
                closest = start + int(distances_m[start:end].argmin())
                # At the edge of the window, the car may still be drawing nearer.
                if motion.moving[closest] and 0 < closest < len(distances_m) - 1:
                    seconds = CROSSING_M / max(
                        CROSSING_M / MAX_CROSSING_S, motion.speed_mps[closest]
                    )
                    half = round(max(seconds, MIN_CROSSING_S) * FRAME_HZ / 2)
                    middle = closest + 1
                    found.append(Stretch(max(middle - half, 0), min(middle + half, FRAMES)))
        return found

    def near(self, starts: Values, ends: Values) -> Bools:
        """Whether each step, from a start to an end, passes a bump."""
        passes: Bools = (self._distances_m(starts, ends) <= self._radius_m).sum(axis=0) > 0
        return passes

    def _distances_m(self, starts: Values, ends: Values) -> Floats:
        """From each bump in the neighbourhood, a row, to each step."""
        if not len(self._positions) or np.isnan(starts).all():
            return np.empty((0, len(starts)))
        origin = starts[~np.isnan(starts)][:1]
        starts_m, ends_m = offset_m(starts, origin), offset_m(ends, origin)
        extent_m = np.nanmax(np.abs(np.concatenate((starts_m, ends_m)))) + self._radius_m
        level = np.abs(self._positions.imag - origin.imag) * METRES_PER_DEGREE <= extent_m
        bumps_m = offset_m(self._positions[level], origin)
        to_bumps = bumps_m[np.abs(bumps_m) <= extent_m, None] - starts_m
        steps = ends_m - starts_m
        along = (to_bumps * steps.conj()).real / np.maximum(np.abs(steps) ** 2, 1e-9)
        distances_m: Floats = np.abs(to_bumps - np.clip(along, 0, 1) * steps)
        return distances_m


def _parse(text: str) -> Values:
    try:
        positions = [_position(point) for point in _points(json.loads(text))]
    except json.JSONDecodeError as error:
        raise UserError(f"not GeoJSON: {error.msg} at line {error.lineno}") from None
    except (RecursionError, ValueError):
        raise UserError("not GeoJSON: it nests too deeply, or has an overlong number") from None
    if len(positions) > MAX_BUMPS:
        raise UserError(f"has {len(positions)} points; the limit is {MAX_BUMPS}")
    return np.array(positions, complex)


def _points(thing: Any) -> Iterator[Any]:
    match thing:
        case {"type": "Point", "coordinates": point}:
            yield point
        case {"type": "MultiPoint", "coordinates": list(points)}:
            yield from points
        case {"type": "Feature", "geometry": geometry}:
            if geometry is not None:
                yield from _points(geometry)
        case {"type": "FeatureCollection", "features": list(parts)} | {
            "type": "GeometryCollection",
            "geometries": list(parts),
        }:
            for part in parts:
                yield from _points(part)
        case {"type": "LineString" | "MultiLineString" | "Polygon" | "MultiPolygon" as kind}:
            raise UserError(f"has a {kind}; give each bump as a Point")
        case _:
            raise UserError(f"expected GeoJSON points, not {json.dumps(thing)[:60]}")


def _position(point: Any) -> complex:
    match point:
        case [int() | float() as longitude, int() | float() as latitude, *_]:
            if abs(longitude) <= 180 and abs(latitude) <= 90:
                return complex(longitude, latitude)
    raise UserError(f"{json.dumps(point)[:60]} isn't [longitude, latitude] in degrees")
