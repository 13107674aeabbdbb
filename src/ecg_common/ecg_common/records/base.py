"""What every record has."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from typing_extensions import dataclass_transform
else:

    def dataclass_transform(**_):
        """Python 3.10 lacks this mark, which only mypy reads."""
        return lambda decorator: decorator


T = TypeVar("T")


@dataclass_transform(frozen_default=True)
def record_class(cls: type[T]) -> type[T]:
    """Make a dataclass whose instances nobody may change, since nodes share them.

    mypy enforces that. Python's own `frozen` would make each record four times as slow to build.
    """
    return dataclass(slots=True, unsafe_hash=True)(cls)


@record_class
class Record:
    """Something that was measured or found at `time_s`."""

    time_s: float

    @property
    def last_s(self) -> float:
        """The time of the newest thing in the record."""
        return self.time_s
