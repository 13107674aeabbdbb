"""Checking the units of motion columns against physics, since headers so often leave them out."""

import math
from collections.abc import Mapping

import numpy as np

from ecg_common.arrays import Floats
from ecg_common.errors import UserError
from ecg_recording.runs.channels import Channel
from ecg_recording.runs.geography import speeds_mps
from ecg_recording.runs.names import ACCEL, FACTORS, GRAVITY, GYRO
from ecg_recording.runs.source import Source

MAX_TURN_RATE = 3.0  # rad/s: no car keeps this up
MOVING_MPS = 3.0
MIN_ROWS = 10


class Units:
    """Brings columns to SI, by their stated unit or else by the only one that the data allow."""

    def __init__(self, source: Source, chosen: Mapping[str, Channel]) -> None:
        self._source = source
        self._chosen = chosen
        self._found: dict[str, float] = {}

    def convert(self, times_s: Floats, columns: Mapping[str, Floats]) -> dict[str, Floats]:
        """`columns` are those of one stretch of rows, by signal."""
        columns = {s: values * self._chosen[s].factor(s) for s, values in columns.items()}
        if "accel_z" in columns.keys() - self._found.keys():
            self._weigh([columns[signal] for signal in ACCEL if signal in columns])
        if "gyro_z" in columns.keys() - self._found.keys():
            self._check_turns(columns["gyro_z"])
        if {"latitude", "longitude", "speed_mps"} <= columns.keys() - self._found.keys():
            names = ("latitude", "longitude", "speed_mps")
            self._pace(np.column_stack((times_s, *(columns[name] for name in names))))
        return {signal: values * self._found.get(signal, 1.0) for signal, values in columns.items()}

    def _weigh(self, axes: list[Floats]) -> None:
        rows = _whole(np.column_stack(axes))
        if len(rows) >= MIN_ROWS:
            gravity = float(np.linalg.norm(np.median(rows, axis=0)))
            if gravity > 2 * GRAVITY:
                raise UserError(f"its accelerations are about {gravity:.4g}, so not in m/s² or g")
            self._settle(ACCEL, "g" if 0.9 < gravity < 1.1 else None, "gravity")

    def _check_turns(self, rates: Floats) -> None:
        rates = rates[np.isfinite(rates)]
        if (np.abs(rates) > MAX_TURN_RATE).sum() > max(MIN_ROWS, len(rates) / 50):
            self._settle(GYRO, "deg/s", "turns too fast for a car")

    def _pace(self, rows: Floats) -> None:
        rows = _whole(rows)
        rows = rows[np.unique(np.floor(rows[:, 0]), return_index=True)[1]]  # one a second
        by_position = speeds_mps(rows[:-1, :3], rows[1:, :3])
        given = (rows[:-1, 3] + rows[1:, 3]) / 2
        moving = (by_position > MOVING_MPS) & (given > 0)
        if moving.sum() >= MIN_ROWS:
            factor = float(np.median(by_position[moving] / given[moving]))
            errors = {
                unit: abs(math.log(factor / FACTORS["speed_mps"][unit]))
                for unit in ("m/s", "km/h", "mph", "knots")
            }
            unit = min(errors, key=lambda each: errors[each])
            if errors[unit] > 0.2:
                self._source.warn(
                    f"its positions move {factor:.3g} times as fast as its speed says"
                )
            fits = unit != "m/s" and errors[unit] <= 0.2
            self._settle(("speed_mps",), unit if fits else None, "the positions")

    def _settle(self, signals: tuple[str, ...], unit: str | None, evidence: str) -> None:
        """`unit` is what the data point to, if that isn't what was assumed."""
        channel = self._chosen[signals[-1]]
        factor = 1.0
        if unit and channel.label.stated_unit():
            self._source.warn(
                f"{channel.name} is read as it says, but looks like {unit}: {evidence}"
            )
        elif unit:
            self._source.warn(f"{channel.name} has no unit: took it as {unit}, from {evidence}")
            factor = FACTORS[signals[-1]][unit]
        self._found |= dict.fromkeys(signals, factor)


def _whole(rows: Floats) -> Floats:
    whole: Floats = rows[np.isfinite(rows).all(axis=1)]
    return whole
