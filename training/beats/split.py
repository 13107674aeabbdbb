"""Which people and which noise train the detector, and which are kept for scoring it.

The validation part is for trying designs and thresholds. docs/methods/beat-detector.md says which
of the held-out sets are a blind test.
"""

from pathlib import Path
from typing import Literal

Part = Literal["training", "validation", "held out"]

NOISE_SPLIT_S = 900  # noise before this trains; the rest is for scoring


def mitdb(data: Path, *, held_out: bool) -> list[Path]:
    """Every fourth record is held out."""
    headers = sorted((data / "mitdb").glob("*.hea"))
    return [path for i, path in enumerate(headers) if (i % 4 == 2) == held_out]


def lead_one(data: Path, *, held_out: bool) -> list[Path]:
    """Every second person is held out."""
    people = sorted(path for path in (data / "lead_one").iterdir() if path.is_dir())
    return [path for person in people[held_out::2] for path in sorted(person.glob("*.hea"))]


def handheld(data: Path, label: str, *, held_out: bool) -> list[Path]:
    """Every second record of each label is held out."""
    rows = [line.split(",") for line in (data / "handheld/labels.csv").read_text().split()]
    names = [name for name, its_label in rows if its_label == label]
    return [data / "handheld" / f"{name}.hea" for name in names[held_out::2]]


def ludb(data: Path, part: Part) -> list[Path]:
    """Of every ten people, three are held out and one validates."""
    headers = sorted((data / "ludb").glob("*.hea"), key=lambda path: int(path.stem))
    parts = {1: "held out", 3: "validation", 6: "held out", 8: "held out"}
    return [path for i, path in enumerate(headers) if parts.get(i % 10, "training") == part]


def qtdb(data: Path, part: Part) -> list[Path]:
    """Of every eight records, two are held out and one validates."""
    headers = sorted((data / "qtdb").glob("*.hea"))
    parts = {0: "validation", 2: "held out", 6: "held out"}
    return [path for i, path in enumerate(headers) if parts.get(i % 8, "training") == part]
