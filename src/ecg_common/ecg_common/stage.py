"""The shape of a processing stage. Nodes and offline analysis drive the same ones."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar

from ecg_common.records import Discontinuity
from ecg_common.streams.notices import Notices
from ecg_common.topics import Item, Topic

SameStage = TypeVar("SameStage", bound="Stage")


class Stage(ABC):
    """Takes records and returns records. It knows no ROS, reads no clock and touches no file.

    Its output is causal, and depends neither on how the input is cut into blocks and batches nor
    on the order in which different topics arrive. Within a topic, records come in time order.
    """

    inputs: ClassVar[tuple[Topic[Any], ...]]
    outputs: ClassVar[tuple[Topic[Any], ...]]
    notices: Notices  # where it may say what is wrong with an input; its timeline sets this

    @abstractmethod
    def process(self, items: Sequence[Item]) -> list[Item]:
        """Take in all of the items, and only then decide what they allow."""

    @abstractmethod
    def advance(self, now_s: float) -> list[Item]:
        """Every input has fallen silent, and time has gone on to `now_s`."""

    @abstractmethod
    def finish(self) -> list[Item]:
        """The data has ended: decide whatever is still open."""

    def inherit(self: SameStage, previous: SameStage) -> None:  # noqa: B027 - most keep nothing
        """After a jump of the stamps, take over what the previous stage knew of the driver."""

    def resume(self, jump: Discontinuity) -> None:  # noqa: B027 - most don't care
        """After `inherit`, and before any input, learn how far the stamps jumped and why."""

    def counters(self) -> dict[str, int]:
        """Counts of trouble so far, such as input that came too late to use."""
        return {}
