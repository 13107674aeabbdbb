"""The tachogram, the spectrum and the Poincaré plot."""

import math
from typing import Any

import numpy as np

from ecg_common import topics
from ecg_processing.heart.stretch import FREQUENCIES_HZ, HF, LF, STEP_HZ, VLF
from wheelbeat.analysis.segments import SegmentRow, Segments
from wheelbeat.report.charts import Chart, Trace, thinned
from wheelbeat.report.page import clock

MOST_POINTS = 60_000  # judged: half a day of beats, which a browser still draws at once
MOST_CHOICES = 400
BANDS = (("VLF", VLF, "unknown"), ("LF", LF, "blue"), ("HF", HF, "bump"))


def choices(segments: Segments) -> list[dict[str, Any]]:
    """The segments that a reader may choose for the charts: the whole run, and unbroken parts."""
    whole = segments.rows[0]

    def can_be_shown(row: SegmentRow) -> bool:
        is_unbroken = abs(row["end_s"] - row["start_s"] - row["duration_s"]) < 1e-3
        is_lone_driver = row["kind"] == "driver" and len(segments.drivers) == 1
        return bool(is_unbroken and row["rmssd_ms"] >= 0 and not is_lone_driver)

    return [
        {"number": number, "title": _title(row), "start_s": row["start_s"], "end_s": row["end_s"]}
        for number, row in enumerate(segments.rows)
        if row is whole or can_be_shown(row)
    ][:MOST_CHOICES]


def variability_charts(segments: Segments, origin_s: float) -> list[Chart]:
    """The tachogram, the spectrum and the Poincaré plot, or as many as the run has beats for."""
    if not np.isfinite(segments.tables[topics.BEATS]["interval_ms"]).any():
        return []
    rows = {choice["number"]: segments.rows[choice["number"]] for choice in choices(segments)}
    charts = (
        _tachogram(segments, origin_s),
        _spectrum(segments, rows, origin_s),
        _poincare(segments, rows, origin_s),
    )
    return [chart for chart in charts if any(len(trace.x) for trace in chart.traces)]


def _title(row: SegmentRow) -> str:
    if row["kind"] == "run":
        return "Whole run"
    kind = {"kss": "KSS", "custom": "Span"}.get(row["kind"], row["kind"].capitalize())
    return f"{kind} {row['label']}, {clock(row['start_s'])} to {clock(row['end_s'])}"


def _tachogram(segments: Segments, origin_s: float) -> Chart:
    beats = segments.tables[topics.BEATS]
    timed, normal = beats["interval_ms"] > 0, beats["normal"] > 0
    traces = []
    for label, colour, chosen in (("normal", "blue", normal), ("left out", "red", ~normal)):
        shown = np.flatnonzero(timed & chosen)
        shown = shown[thinned(len(shown), MOST_POINTS)]
        times_s = np.round(beats["time_s"][shown] - origin_s, 2)
        traces.append(Trace(label, "dots", colour, times_s, beats["interval_ms"][shown].round(1)))
    return Chart("tachogram", "Tachogram", "Time", "Interval, ms", traces, x_is_time=True)


def _spectrum(segments: Segments, rows: dict[int, SegmentRow], origin_s: float) -> Chart:
    traces = []
    for number, row in rows.items():
        density = segments.intervals.density([(origin_s + row["start_s"], origin_s + row["end_s"])])
        for label, band, colour in BANDS:
            if np.isfinite(density[band]).all():
                # As steps, so that a band's area is its power.
                edges_hz = np.add.outer(FREQUENCIES_HZ[band], (-STEP_HZ / 2, STEP_HZ / 2)).ravel()
                heights = np.repeat(density[band].round(1), 2)
                traces.append(Trace(label, "area", colour, edges_hz, heights, segment=number))
    return Chart("spectrum", "Spectrum", "Frequency, Hz", "Power density, ms²/Hz", traces)


def _poincare(segments: Segments, rows: dict[int, SegmentRow], origin_s: float) -> Chart:
    series = segments.intervals
    shown = np.flatnonzero(np.isfinite(series.normal_ms[:-1] + series.normal_ms[1:]))
    shown = shown[thinned(len(shown), MOST_POINTS // 2)]
    this_ms, next_ms = series.normal_ms[shown].round(1), series.normal_ms[shown + 1].round(1)
    times_s = np.round(series.times_s[shown] - origin_s, 2)
    traces = [Trace("pairs of intervals", "dots", "blue", this_ms, next_ms, times_s)]
    angles = np.linspace(0, 2 * np.pi, 49)
    for number, row in rows.items():
        if math.isfinite(row["sd2_ms"]):
            along_ms = row["sd2_ms"] * np.cos(angles) / math.sqrt(2)
            across_ms = row["sd1_ms"] * np.sin(angles) / math.sqrt(2)
            x, y = (row["mean_interval_ms"] + along_ms + side * across_ms for side in (1, -1))
            label = f"SD1 {row['sd1_ms']:.1f} ms, SD2 {row['sd2_ms']:.1f} ms"
            traces.append(Trace(label, "line", "ink", x.round(1), y.round(1), segment=number))
    labels = ("Interval, ms", "Next interval, ms")
    return Chart("poincare", "Poincaré plot", *labels, traces, square=True)
