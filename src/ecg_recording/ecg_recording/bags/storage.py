"""What the readers of rosbag2's two storage formats, MCAP and SQLite, have in common."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ecg_common.arrays import Bytes, Ints

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MAX_RECORD_BYTES = 1 << 30  # a longer one is damage
Warn = Callable[[str], None]


@dataclass(frozen=True)
class BagTopic:
    """A topic in a bag, with its number of messages."""

    name: str
    type_name: str
    count: int
    definition: str = field(default="", compare=False, repr=False)  # if the bag holds the type's


@dataclass(frozen=True)
class MessageBatch:
    """Serialized messages in one buffer, in the order in which they were written."""

    buffer: Bytes
    keys: Ints  # what the caller gave for each one's topic
    arrivals_ns: Ints
    starts: Ints
    lengths: Ints
    share: float  # of the file, up to here

    @classmethod
    def of(
        cls, keys: Any, arrivals_ns: Any, payloads: Sequence[bytes], share: float
    ) -> "MessageBatch":
        """A batch made of separate messages."""
        lengths = np.fromiter(map(len, payloads), np.int64, len(payloads))
        buffer = np.frombuffer(b"".join(payloads), np.uint8)
        keys, arrivals_ns = np.array(keys, np.int64), np.array(arrivals_ns, np.int64)
        return cls(buffer, keys, arrivals_ns, np.cumsum(lengths) - lengths, lengths, share)

    def select(self, which: Any) -> "MessageBatch":
        """The messages that a mask or an array of indices picks. The buffer isn't copied."""
        columns = (self.keys, self.arrivals_ns, self.starts, self.lengths)
        keys, arrivals_ns, starts, lengths = (column[which] for column in columns)
        return MessageBatch(self.buffer, keys, arrivals_ns, starts, lengths, self.share)

    def payload(self, index: int) -> bytes:
        """One message, still serialized."""
        return self.buffer[self.starts[index] :][: self.lengths[index]].tobytes()


class DataFile(Protocol):
    """One file of a bag, in either storage format."""

    def topics(self) -> list[BagTopic]:
        """The topics that it holds."""

    def batches(self, keys: Mapping[str, int]) -> Iterator[MessageBatch]:
        """The messages of the named topics."""


def gather(buffer: Bytes, starts: Ints, dtype: Any) -> Any:
    """The value of that type at each of the places."""
    windows = np.lib.stride_tricks.sliding_window_view(buffer, np.dtype(dtype).itemsize)
    return windows[starts].view(dtype)[:, 0]
