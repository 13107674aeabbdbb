"""Charts as plain data, for scatter_charts.js on the page and for matplotlib in an export."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ecg_common.arrays import Floats


@dataclass(frozen=True)
class Trace:
    """One line, set of dots or area of a chart."""

    label: str
    style: Literal["line", "dots", "area"]
    colour: str  # a name from theme.css
    x: Floats
    y: Floats
    times_s: Floats | None = None  # of each point, so that the page can show one segment's
    segment: int | None = None  # the only segment that it is shown for


@dataclass(frozen=True)
class Chart:
    """A chart's traces, titles and axes, with nothing of how they are drawn."""

    name: str
    title: str
    x_label: str
    y_label: str
    traces: list[Trace]
    levels: dict[str, list[float]] = field(default_factory=dict)  # lines across it, by label
    x_is_time: bool = False
    square: bool = False  # both axes have the same scale

    def for_page(self) -> dict[str, Any]:
        """The chart as plain values for JSON."""
        traces = [
            {
                name: listed(value, 4) if isinstance(value, np.ndarray) else value
                for name, value in vars(trace).items()
            }
            for trace in self.traces
        ]
        return {**vars(self), "traces": traces}


def listed(values: Floats, digits: int) -> list[float | None]:
    """Round the values into a list for JSON, which has null for NaN."""
    return [value if math.isfinite(value) else None for value in np.round(values, digits).tolist()]


def thinned(count: int, most: int) -> Any:
    """An index that takes every point, or evenly no more than `most`."""
    return slice(None, None, max(math.ceil(count / most), 1))
