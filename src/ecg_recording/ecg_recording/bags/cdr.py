"""Decoding thousands of messages of one type at once.

Messages whose strings and sequences are equally long have each field at the same place. So one is
walked field by field, and NumPy reads all those like it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys.store import Typestore

from ecg_common.arrays import Bools, Floats, Ints
from ecg_recording.bags.definitions import typestore
from ecg_recording.bags.storage import MessageBatch, gather

_HEADER_BYTES = 4  # says the byte order; fields are aligned from its end
_MAX_PADDING = 3
_MAX_FAILURES = 50  # among messages of one length, before all the rest count as unreadable
_NUMPY_NAMES = {"byte": "uint8", "char": "uint8"}
_COUNT = "#"  # ends the name of the count before a sequence or a string


@dataclass
class Columns:
    """Fields by dotted name, with a row for each readable message."""

    readable: Bools  # for each message given
    fields: dict[str, Any] = field(default_factory=dict)

    def counts(self, name: str) -> Ints:
        """The length of a sequence in each message. Its field holds them all, end to end."""
        counts: Ints = self.fields[name + _COUNT].astype(np.int64)
        return counts

    def numbers(self, path: str) -> Floats:
        """A plain field, or one element such as `data[2]`; NaN where a sequence is too short."""
        name, _, index = path.removesuffix("]").partition("[")
        values: Floats = self.fields[name]
        is_sequence = name + _COUNT in self.fields
        if not index and not is_sequence:
            return values.astype(float)
        numbers = np.full(int(self.readable.sum()), np.nan)
        if index and is_sequence:
            counts = self.counts(name)
            has_it = counts > int(index)
            numbers[has_it] = values[(np.cumsum(counts) - counts)[has_it] + int(index)]
        elif index and int(index) < values.shape[1]:
            numbers[:] = values[:, int(index)]
        return numbers

    def text(self, path: str) -> str:
        """A string field of the first message."""
        first: bytes = self.fields[path][: self.counts(path)[0]].tobytes()
        return first.rstrip(b"\0").decode(errors="replace")


def is_flat(type_name: str, store: Typestore) -> bool:
    """Whether its sequences hold only numbers, so that `decode` can read it."""
    try:
        return bool(list(_leaves(store, type_name)))
    except ValueError:
        return False


def layout(type_name: str, message: bytes, store: Typestore | None = None) -> "np.dtype[Any]":
    """Where this message has each field. ValueError if it isn't of that type."""
    if message[:2] not in (b"\0\0", b"\0\1"):
        raise ValueError("not plain CDR")
    order: Literal["<", ">"] = "<" if message[1] else ">"
    places: dict[str, tuple[np.dtype[Any], int]] = {"encoding" + _COUNT: (np.dtype("u2"), 0)}
    at = _HEADER_BYTES

    def add(name: str, element: str, shape: tuple[int, ...] = ()) -> int:
        nonlocal at
        kind = np.dtype(_NUMPY_NAMES.get(element, element)).newbyteorder(order)
        if shape != (0,):
            at += -(at - _HEADER_BYTES) % kind.alignment
        start, at = at, at + kind.itemsize * (shape[0] if shape else 1)
        if at > len(message):
            raise ValueError("too short")
        places[name] = (np.dtype((kind, shape)), start)
        return start

    for name, element, length in _leaves(store or typestore(), type_name):
        if length == -1:
            length = int(np.frombuffer(message, f"{order}u4", 1, add(name + _COUNT, "uint32"))[0])
        add(name, "uint8" if element == "string" else element, () if length is None else (length,))
    if len(message) - at > _MAX_PADDING:
        raise ValueError("too long")
    formats, offsets = zip(*places.values(), strict=True)
    return np.dtype(
        {"names": list(places), "formats": formats, "offsets": offsets, "itemsize": len(message)}
    )


def decode(type_name: str, batch: MessageBatch, store: Typestore | None = None) -> Columns:
    """For types whose sequences hold only numbers. A string is a sequence of its bytes."""
    groups = list(_alike(type_name, batch, store))
    columns = Columns(np.zeros(len(batch.keys), bool))
    for indices, _ in groups:
        columns.readable[indices] = True
    if groups:
        row_of = np.cumsum(columns.readable) - 1
        groups = [(row_of[indices], values) for indices, values in groups]
        for name in groups[0][1].dtype.names:
            columns.fields[name] = _merged(name, groups, columns)
    return columns


def _leaves(
    store: Typestore, type_name: str, prefix: str = ""
) -> Iterator[tuple[str, str, int | None]]:
    """Each field's name, element type and length: None for a scalar, -1 if the message says."""
    declared: Any = store.fielddefs[type_name][1]
    for name, (node, detail) in declared:
        if node == Nodetype.NAME:
            yield from _leaves(store, detail, f"{prefix}{name}.")
        elif node == Nodetype.BASE:
            yield prefix + name, detail[0], -1 if detail[0] == "string" else None
        else:
            (kind, element), length = detail
            if kind != Nodetype.BASE or element[0] == "string":
                raise ValueError("a sequence of strings or messages has no fixed layout")
            yield prefix + name, element[0], length if node == Nodetype.ARRAY else -1


def _alike(
    type_name: str, batch: MessageBatch, store: Typestore | None
) -> Iterator[tuple[Ints, Any]]:
    order = np.argsort(batch.lengths, kind="stable")
    for indices in np.split(order, np.flatnonzero(np.diff(batch.lengths[order])) + 1):
        failures = 0
        while len(indices) and failures < _MAX_FAILURES:
            try:
                dtype = layout(type_name, batch.payload(int(indices[0])), store)
            except ValueError:
                indices, failures = indices[1:], failures + 1
                continue
            values = gather(batch.buffer, batch.starts[indices], dtype)
            counts = [values[name] for name in values.dtype.names if name.endswith(_COUNT)]
            same = np.all([count == count[0] for count in counts], axis=0)
            yield indices[same], values if same.all() else values[same]
            indices = indices[~same]


def _merged(name: str, groups: list[tuple[Ints, Any]], columns: Columns) -> Any:
    first = groups[0][1][name]
    is_sequence = name + _COUNT in columns.fields
    if len(groups) == 1:
        return first.ravel() if is_sequence else first
    if not is_sequence:
        merged = np.empty((int(columns.readable.sum()), *first.shape[1:]), first.dtype)
        for rows, values in groups:
            merged[rows] = values[name]
        return merged
    counts = columns.counts(name)
    starts = np.cumsum(counts) - counts
    merged = np.empty(counts.sum(), first.dtype)
    for rows, values in groups:
        merged[starts[rows, None] + np.arange(values[name].shape[1])] = values[name]
    return merged
