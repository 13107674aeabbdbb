"""Tables for a terminal."""

from collections.abc import Sequence


def aligned(rows: Sequence[Sequence[str]], text_columns: int = 1) -> list[str]:
    """Pad the cells into columns: the first `text_columns` to the left, and numbers right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        texts = map(str.ljust, row[:text_columns], widths[:text_columns])
        numbers = map(str.rjust, row[text_columns:], widths[text_columns:])
        lines.append("  ".join((*texts, *numbers)).rstrip())
    return lines
