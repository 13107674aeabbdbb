"""Figures for a paper, drawn by matplotlib."""

import math
import textwrap
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wheelbeat.analysis.geography import EARTH_RADIUS_M
from wheelbeat.analysis.stored_wave import WavePiece
from wheelbeat.exports.fonts import USUAL_FONT
from wheelbeat.report.charts import Chart
from wheelbeat.report.choi import WHOLE_RUN
from wheelbeat.report.episodes import EVIDENCE
from wheelbeat.report.estimates import CONFIDENCE
from wheelbeat.report.groups import SIGNAL_MEASURES, Grouping, GroupMeans

ONE_COLUMN_IN, TWO_COLUMNS_IN = 3.5, 7.2  # the usual widths in a journal
MOST_VECTOR_POINTS = 10_000  # more are drawn as an image, or the file would be slow to open
ECG_S = 10.0
GROUP_PANELS_ACROSS = 4
NAME_CHARACTERS = 24  # in each line of a group's name
# The page's colours by day.
COLOURS = {
    **{"ink": "#10161c", "soft": "#48535f", "blue": "#0067a5", "red": "#bd1e14"},
    **{"idle": "#3d4650", "straight": "#3a9ad9", "curve": "#008a63", "bump": "#e08e00"},
    **{"lane_change": "#bb5598", "unknown": "#b4bcc5"},
}
STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 0.9,
    "savefig.dpi": 300,
    "text.usetex": False,
    # Text stays text that can be edited, and the same figure gives the same file.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "svg.hashsalt": "wheelbeat",
}
# Each panel's axis label, and its lines with their labels.
TIMELINES = {
    "Speed, m/s": {"speed": ""},
    "SNR, dB": {"snr": ""},
    "Heart rate, /min": {"heart_rate": ""},
    "HRV, ms": {"sdnn": "SDNN", "rmssd": "RMSSD"},
    "Breathing, /min": {"breathing": "measured", "breathing_estimated": "estimated from the heart"},
    "Weaving": {"weaving": ""},
    "SDLP, m": {"sdlp": ""},
    "Reversals, /min": {"reversals": ""},
    "PERCLOS": {"perclos": ""},
    "Blink, s": {"blink_duration": ""},
    "Blinks, /min": {"blink_rate": ""},
    "Evidence": {f"evidence_{part}": part for part in EVIDENCE},
    "Score": {"score": ""},
    "KSS": {"predicted_kss": "predicted", "kss": "rated"},
}
FIXED_SCALES = {"Score": (0.0, 1.0), "KSS": (0.5, 9.5)}
BANDS = {
    "context": "Context",
    "signal": "Heart signal",
    "state": "Driver state",
    "rhythm": "Rhythm",
}
LINE_COLOURS = ("blue", "bump", "curve", "lane_change", "straight", "unknown", "ink")
ELECTRODE_PANELS = {"d_percent": "D, %", "a_percent": "A, %", "snr_db": "SNR, dB"}

Named = Iterator[tuple[str, Figure]]


@contextmanager
def paper_style(fonts: Sequence[str] = ()) -> Iterator[None]:
    """Draw in the style of a paper. `fonts` are for the characters that the usual one lacks."""
    style: Any = dict(STYLE)
    if fonts:
        style["font.family"] = [*fonts, USUAL_FONT, "sans-serif"]  # old versions use the first
        if mpl.__version_info__ < (3, 6):  # which can embed a collection's font only as outlines
            style["pdf.fonttype"] = 3
    with mpl.rc_context(style), warnings.catch_warnings():
        # Whoever chose the fonts has said what is missing, once and plainly.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


def save(figure: Figure, stem: Path) -> None:
    """Write the figure as SVG and as PDF."""
    figure.savefig(stem.with_suffix(".svg"), metadata={"Date": None})
    if hasattr(figure, "set_layout_engine"):  # from matplotlib 3.6; the layout is the slow part
        figure.set_layout_engine("none")
    figure.savefig(stem.with_suffix(".pdf"), metadata={"CreationDate": None})


def chart(spec: Chart) -> Figure:
    """Draw one of the report's charts, for the whole run."""
    width_in = TWO_COLUMNS_IN if spec.x_is_time else ONE_COLUMN_IN
    figure, (axes,) = _panels(width_in, ONE_COLUMN_IN if spec.square else 2.6)
    for trace in spec.traces:
        if trace.segment or not len(trace.x):
            continue
        x = trace.x / 60 if spec.x_is_time else trace.x
        look: dict[str, Any] = {"color": COLOURS[trace.colour], "label": trace.label or None}
        if trace.style == "area":
            axes.fill_between(x, trace.y, linewidth=0, **look)
            axes.set_ylim(bottom=0, auto=None)
        elif trace.style == "dots":
            axes.plot(x, trace.y, ".", **_dots(len(x)), **look)
        else:
            axes.plot(x, trace.y, **look)
    for label, levels in spec.levels.items():
        look = {"color": COLOURS["red"], "linestyle": "-" if len(levels) == 1 else "--"}
        axes.hlines(levels, 0, 1, transform=axes.get_yaxis_transform(), label=label, **look)
    axes.set_xlabel("Time, min" if spec.x_is_time else spec.x_label)
    axes.set_ylabel(spec.y_label.replace("Difference", f"{spec.title}: difference\n"))
    if spec.square:
        axes.set_aspect("equal", adjustable="datalim")
    _legend(axes)
    return figure


def run_figures(plots: dict[str, Any], figures: dict[str, Any]) -> Named:
    """The report's other figures, from the data that its page draws."""
    if plots["lines"] or plots["bands"]:
        yield "timelines", _timelines(plots)
    if plots["track"]:
        yield "track", _track(plots)
    if plots["histogram"]:
        yield "histogram", _histogram(plots)
    if "ecg/filtered" in plots["waves"]:
        yield "ecg", _ecg(plots)
    if figures["contexts"]:
        yield "electrode", _electrode(figures)


def group_figures(grouping: Grouping, name: str) -> Named:
    """One figure for the electrode, and one for the body."""
    signal = [result for result in grouping.results if result.measure in SIGNAL_MEASURES]
    body = [result for result in grouping.results if result.measure not in SIGNAL_MEASURES]
    for part, results in (("signal", signal), ("physiology", body)):
        if results:
            yield f"{name}_{part}", _by_group(grouping, results)


def _panels(width_in: float, height_in: float, **grid: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(width_in, height_in), constrained_layout=True)
    return figure, list(figure.subplots(squeeze=False, **grid).ravel())


def _dots(count: int) -> dict[str, Any]:
    many = count > 200
    look = {"markersize": 2.5 if many else 5, "alpha": 0.6 if many else 1, "markeredgewidth": 0}
    return {**look, "rasterized": count > MOST_VECTOR_POINTS}


def _legend(axes: Any) -> None:
    """Above the plot, where it hides nothing."""
    if labels := axes.get_legend_handles_labels()[1]:
        axes.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncol=min(len(labels), 3 if axes.figure.get_figwidth() < TWO_COLUMNS_IN else 6),
            borderaxespad=0,
            columnspacing=0.8,
            handlelength=1.4,
            handletextpad=0.4,
            markerscale=2,
        )


def _literal(text: str) -> str:
    """A user's text, which mustn't be read as a formula."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def _timelines(plots: dict[str, Any]) -> Figure:
    lines, bands = plots["lines"], plots["bands"]
    panels = {label: names for label, names in TIMELINES.items() if names.keys() & lines.keys()}
    count = len(bands) + len(panels)
    figure, rows = _panels(TWO_COLUMNS_IN, 0.5 + 0.95 * count, nrows=count, sharex=True)
    for axes, (name, stretches) in zip(rows, bands.items(), strict=False):
        values = sorted({value for _, _, value in stretches})
        for level, value in enumerate(values):
            bars = [(a / 60, (b - a) / 60) for a, b, what in stretches if what == value]
            colour = COLOURS.get(value, COLOURS["soft"])
            axes.broken_barh(bars, (level - 0.4, 0.8), color=colour, linewidth=0.2)
        axes.set_yticks(range(len(values)), [value.replace("_", " ") for value in values])
        axes.set_ylabel(BANDS.get(name, name))
    for axes, (label, names) in zip(rows[len(bands) :], panels.items(), strict=True):
        for colour, (name, key) in zip(LINE_COLOURS, names.items(), strict=False):
            if name in lines:
                times_s, values = np.array(lines[name], float)
                style = "o" if name == "kss" else "-"
                axes.plot(times_s / 60, values, style, color=COLOURS[colour], label=key or None)
        axes.set_ylabel(label.replace(", ", ",\n"))
        if label in FIXED_SCALES:
            axes.set_ylim(FIXED_SCALES[label])
        _legend(axes)
    for alert in plots["alerts"]:
        if not alert["repeat"]:
            for axes in rows:
                axes.axvline(alert["time_s"] / 60, color=COLOURS["red"], linestyle="--")
    note = " (dashed lines are alerts)" if plots["alerts"] else ""
    rows[-1].set_xlabel(f"Time, min{note}")
    figure.align_ylabels()
    return figure


def _track(plots: dict[str, Any]) -> Figure:
    _, latitudes, longitudes, contexts, _ = map(np.array, zip(*plots["track"], strict=True))
    north_m = EARTH_RADIUS_M * np.radians(latitudes - latitudes[0])
    east_m = EARTH_RADIUS_M * np.unwrap(np.radians(longitudes - longitudes[0]))
    east_m *= math.cos(math.radians(latitudes[0]))
    figure, (axes,) = _panels(TWO_COLUMNS_IN, 4.5)
    for context in reversed([name for name in COLOURS if name in contexts]):
        chosen = contexts == context
        look: dict[str, Any] = {"color": COLOURS[context], "label": context.replace("_", " ")}
        look |= {"zorder": 1 if context in ("straight", "unknown") else 2}
        many = len(contexts) > MOST_VECTOR_POINTS
        axes.plot(east_m[chosen], north_m[chosen], ".", markersize=4, rasterized=many, **look)
    axes.set(xlabel="East of the first fix, m", ylabel="North of the first fix, m")
    axes.set_aspect("equal", adjustable="datalim")
    _legend(axes)
    return figure


def _with_unit(label: str, plots: dict[str, Any]) -> str:
    unit = plots["units"]["ecg/filtered"]
    return f"{label}, {_literal(unit) or 'units of the recording'}"


def _histogram(plots: dict[str, Any]) -> Figure:
    heights, samples, peaks = plots["histogram"]["data"]
    figure, (axes,) = _panels(ONE_COLUMN_IN, 2.6)
    axes.fill_between(heights, samples, step="mid", color=COLOURS["straight"], label="samples")
    axes.step(heights, peaks, where="mid", color=COLOURS["ink"], label="R peaks")
    threshold = plots["histogram"]["threshold"]
    axes.axvline(threshold, color=COLOURS["red"], linestyle="--", label="threshold")
    axes.set(yscale="log", ylim=(0.01, 100), ylabel="Share, %")
    axes.set_xlabel(_with_unit("Height over the baseline", plots))
    _legend(axes)
    return figure


def _ecg(plots: dict[str, Any]) -> Figure:
    """The stretch that the report opens on."""
    pieces, beats_s = plots["waves"]["ecg/filtered"], np.array(plots["beats"]["trusted"])
    start_s = (beats_s[0] if len(beats_s) else pieces[0]["time_s"]) - 0.5
    figure, (axes,) = _panels(TWO_COLUMNS_IN, 2.2)
    for fields in pieces:
        piece = WavePiece.from_page(fields)
        if piece.time_s < start_s + ECG_S and piece.end_s > start_s:
            times_s = piece.time_s + piece.period_s * np.arange(piece.count)
            shown = (times_s >= start_s) & (times_s <= start_s + ECG_S)
            axes.plot(times_s[shown], piece.samples()[shown], color=COLOURS["ink"], linewidth=0.6)
    beats_s = beats_s[beats_s <= start_s + ECG_S]
    tops = np.full(len(beats_s), axes.get_ylim()[1])
    axes.plot(beats_s, tops, "v", markersize=3, color=COLOURS["curve"], label="trusted beat")
    axes.set(xlabel="Time, s", ylabel=_with_unit("Filtered ECG", plots))
    _legend(axes)
    return figure


def _electrode(figures: dict[str, Any]) -> Figure:
    rows = figures["contexts"]
    names = [
        f"{'whole run' if name == WHOLE_RUN else name.replace('_', ' ')} ({row['beats']})"
        for name, row in rows.items()
    ]
    figure, panels = _panels(TWO_COLUMNS_IN, 2.2, ncols=len(ELECTRODE_PANELS), sharey=True)
    for axes, (field, label) in zip(panels, ELECTRODE_PANELS.items(), strict=True):
        axes.barh(names, [row[field] for row in rows.values()], color=COLOURS["blue"], height=0.6)
        axes.set_xlabel(label)
    estimated = figures["beats_occurred"] == "estimated"
    panels[0].set_ylabel(f"Context ({'estimated beats' if estimated else 'beats'})")
    panels[0].invert_yaxis()
    panels[-1].axvline(figures["snr_floor_db"], color=COLOURS["red"], linestyle="--", label="floor")
    _legend(panels[-1])
    return figure


def _by_group(grouping: Grouping, results: Sequence[GroupMeans]) -> Figure:
    """The groups lie one under another, so that even a long name is printed whole."""
    groups = list(grouping.groups)
    names = [_wrapped(group) for group in groups]
    lines = max(name.count("\n") + 1 for name in names)
    columns = min(len(results), GROUP_PANELS_ACROSS)
    rows = math.ceil(len(results) / columns)
    panel_in = 0.65 + len(groups) * (0.14 + 0.13 * lines)
    figure, panels = _panels(TWO_COLUMNS_IN, 0.3 + rows * panel_in, nrows=rows, ncols=columns)
    for number, (axes, result) in enumerate(zip(panels, results, strict=False)):
        _group_panel(axes, result, groups)
        axes.set_yticks(range(len(groups)), names if number % columns == 0 else [""] * len(groups))
    for axes in panels[len(results) :]:
        axes.remove()
    if any(mean.n > 1 for result in results for mean in result.means.values()):
        figure.suptitle(
            f"Mean and {100 * CONFIDENCE:.0f} % confidence interval over {grouping.unit}s;"
            f" each grey dot is a {grouping.unit}",
            fontsize=8,
        )
    return figure


def _wrapped(name: str) -> str:
    """In lines of about the same width, given that a Chinese character is as wide as two."""
    is_wide = any(unicodedata.east_asian_width(character) == "W" for character in name)
    lines = textwrap.wrap(name, NAME_CHARACTERS // 2 if is_wide else NAME_CHARACTERS)
    return "\n".join(map(_literal, lines))


def _group_panel(axes: Axes, result: GroupMeans, groups: list[str]) -> None:
    places = np.arange(len(groups))
    for place, group in enumerate(groups):
        if mean := result.means.get(group):
            axes.plot([mean.low, mean.high], [place, place], "|-", color=COLOURS["blue"])
            axes.plot(mean.mean, place, "o", markersize=4, color=COLOURS["blue"])
    counts = [result.means[group].n if group in result.means else 0 for group in groups]
    label = ", ".join(filter(None, (result.measure.title, result.measure.unit)))
    if max(counts) > 1:
        for person in sorted({name for values in result.values.values() for name in values}):
            values = [result.values.get(group, {}).get(person, np.nan) for group in groups]
            axes.plot(values, places + 0.2, ".-", color=COLOURS["unknown"], linewidth=0.6, zorder=1)
        shown = counts[:1] if len(set(counts)) == 1 else counts
        label += "\n" + textwrap.fill(f"n = {', '.join(map(str, shown))}", NAME_CHARACTERS)
    axes.set_ylim(len(groups) - 0.4, -0.5)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.locator_params(axis="x", nbins=3)
    axes.set_xlabel(label)
