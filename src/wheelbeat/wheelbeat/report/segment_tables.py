"""The report's tables of segments: which measures they show, and how."""

from collections.abc import Sequence
from typing import NamedTuple

from wheelbeat.analysis.segments import SegmentRow
from wheelbeat.report.page import is_known


class Column(NamedTuple):
    """A measure of segments.csv as the report shows it."""

    field: str
    title: str
    unit: str = ""
    digits: int = 0
    scale: float = 1.0


# Two tables, since one would be too wide for a page.
TABLES = {
    "heart": (
        Column("usable_share", "Usable", "%", scale=100),
        Column("coverage", "Cover", "%", scale=100),
        Column("heart_rate_bpm", "Heart", "/min"),
        Column("sdnn_ms", "SDNN", "ms", 1),
        Column("rmssd_ms", "RMSSD", "ms", 1),
        Column("pnn50_percent", "pNN50", "%", 1),
        Column("lf_ms2", "LF", "ms²"),
        Column("hf_ms2", "HF", "ms²"),
        Column("lf_nu", "LF", "n.u."),
        Column("sample_entropy", "Samp.", "entr.", 2),
        Column("dfa_alpha1", "DFA", "alpha 1", 2),
        Column("breaths_per_min", "Breaths", "/min", 1),
    ),
    "sleepiness": (
        Column("kss", "KSS", digits=1),
        Column("perclos", "PERCLOS", "%", 1, scale=100),
        Column("blink_duration_s", "Blink", "s", 2),
        Column("blinks_per_min", "Blinks", "/min"),
        Column("reactions", "Trials"),
        Column("lapses", "Lapses"),
        Column("reaction_speed_per_s", "Speed", "/s", 2),
        Column("sdlp_m", "SDLP", "m", 2),
        Column("steering_reversals_per_min", "Reversals", "/min", 1),
    ),
}


def segment_tables(rows: Sequence[SegmentRow]) -> dict[str, list[Column]]:
    """Each table's columns, less those that no segment has a value for. None is left empty."""
    tables = {
        name: [column for column in columns if any(is_known(row[column.field]) for row in rows)]
        for name, columns in TABLES.items()
    }
    return {name: columns for name, columns in tables.items() if columns}
