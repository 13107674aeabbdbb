"""The page that compares runs."""

import html
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any


def write_comparison(summaries: Sequence[Mapping[str, Any]], path: Path) -> None:
    text = html.escape(json.dumps(summaries, indent=2))
    path.write_text(f"<!doctype html><meta charset=utf-8><pre>{text}</pre>", encoding="utf-8")
