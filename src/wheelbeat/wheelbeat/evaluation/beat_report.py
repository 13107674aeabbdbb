"""Beat scores of several records, as a table and as JSON."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from wheelbeat.evaluation.beat_scores import TOLERANCE_S, BeatScore
from wheelbeat.evaluation.text_tables import aligned

FORMAT_VERSION = 1
# Each column's heading, its key in JSON, and the attribute of BeatScore that it shows.
COLUMNS = (
    ("beats", "labelled", "labelled"),
    ("missed", "missed", "missed"),
    ("false", "false", "false"),
    ("Se %", "sensitivity_percent", "sensitivity"),
    ("+P %", "precision_percent", "precision"),
    ("F1 %", "f1_percent", "f1"),
    ("trusted Se %", "trusted_sensitivity_percent", "trusted_sensitivity"),
    ("trusted +P %", "trusted_precision_percent", "trusted_precision"),
    ("interval error ms", "interval_error_ms", "interval_error_ms"),
)


class RecordScore(NamedTuple):
    """The score of one channel of one record."""

    name: str
    channel: str
    score: BeatScore
    partly_labelled: bool  # so scored only from its first label to its last
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class BeatReport:
    """What `wheelbeat evaluate` says of a detector, record by record and in total."""

    detector: str
    records: tuple[RecordScore, ...]
    notes: tuple[str, ...] = ()

    @property
    def total(self) -> BeatScore:
        """The counts summed over all records, as in EC57's gross statistics."""
        return sum((record.score for record in self.records), BeatScore())

    def text(self) -> str:
        """The scores as a table for a terminal, with the warnings below it."""
        rows = [["record", "channel", *(heading for heading, _, _ in COLUMNS)]]
        for record in self.records:
            name = f"{record.name}*" if record.partly_labelled else record.name
            rows.append([name, record.channel, *_cells(record.score)])
        rows.append(["total", "", *_cells(self.total)])
        lines = [
            f"Beats of the {self.detector} detector, matched to labels within"
            f" {1000 * TOLERANCE_S:g} ms",
            *aligned(rows),
        ]
        if any(record.partly_labelled for record in self.records):
            lines.append("* labelled in part, and scored from its first label to its last")
        lines += [f"{r.name}: {warning}" for r in self.records for warning in r.warnings]
        return "\n".join([*lines, *self.notes])

    def as_dict(self) -> dict[str, Any]:
        """The scores as plain values for JSON. What is unknown is None."""
        return {
            "version": FORMAT_VERSION,
            "detector": self.detector,
            "tolerance_s": TOLERANCE_S,
            "total": _figures(self.total),
            "notes": list(self.notes),
            "records": [
                {
                    "name": record.name,
                    "channel": record.channel,
                    **_figures(record.score),
                    "partly_labelled": record.partly_labelled,
                    "warnings": list(record.warnings),
                }
                for record in self.records
            ],
        }


def _figures(score: BeatScore) -> dict[str, float | None]:
    values = {key: getattr(score, attribute) for _, key, attribute in COLUMNS}
    return {key: None if math.isnan(value) else value for key, value in values.items()}


def _cells(score: BeatScore) -> list[str]:
    return [
        "-" if value is None else str(value) if isinstance(value, int) else f"{value:.2f}"
        for value in _figures(score).values()
    ]
