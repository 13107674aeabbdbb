"""Stretches of driving context, whole."""

from collections.abc import Iterable
from dataclasses import replace

from ecg_common.records import Context, ContextSpan
from ecg_common.topics import Topic

# No node publishes these two. They name tables of the results.
CONTEXT_SPANS = Topic("context_spans", ContextSpan, 0, "Each piece that the context stage sent.")
CONTEXT_STRETCHES = Topic("context_stretches", ContextSpan, 0, "The pieces, joined.")
ABUTS_S = 1e-3  # spans that are no further apart than this touch


class SpanJoiner:
    """Joins the pieces in which the context stage sends a long stretch."""

    def __init__(self) -> None:
        self._pieces: list[ContextSpan] = []

    def add(self, pieces: Iterable[ContextSpan]) -> list[ContextSpan]:
        """Take the next pieces, and return the stretches that have ended."""
        ended = []
        for piece in pieces:
            # A long silence ends one stage and starts another, and neither speaks for it.
            if self._pieces and piece.time_s > self._pieces[-1].end_s + ABUTS_S:
                ended += self._take(
                    ContextSpan(self._pieces[-1].end_s, piece.time_s, Context.UNKNOWN)
                )
            ended += self._take(piece)
        return ended

    def _take(self, piece: ContextSpan) -> list[ContextSpan]:
        ended = self.finish() if self._pieces and not _continues(self._pieces[-1], piece) else []
        self._pieces.append(piece)
        return ended

    def finish(self) -> list[ContextSpan]:
        """End the open stretch and return it, with its middle's place and its mean speed."""
        pieces, self._pieces = self._pieces, []
        if not pieces:
            return []
        start_s, end_s = pieces[0].time_s, pieces[-1].end_s
        middle = next(piece for piece in pieces if piece.end_s >= (start_s + end_s) / 2)
        known = [(p.end_s - p.time_s, p.speed_mps) for p in pieces if p.speed_mps >= 0]
        known_s = sum(duration_s for duration_s, _ in known)
        speed_mps = sum(s * speed for s, speed in known) / known_s if known_s else middle.speed_mps
        return [replace(middle, time_s=start_s, end_s=end_s, speed_mps=speed_mps)]


def _continues(last: ContextSpan, piece: ContextSpan) -> bool:
    same = (last.context, last.side) == (piece.context, piece.side)
    return same and abs(piece.time_s - last.end_s) < ABUTS_S
