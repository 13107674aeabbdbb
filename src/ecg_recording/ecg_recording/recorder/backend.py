"""What the recorder node asks of the thing that writes its bags."""

from pathlib import Path
from typing import Any, Protocol

from ecg_common.topics import INPUTS, RESULTS

RECORDED = (*INPUTS, *RESULTS)


def follows_clock(node: Any) -> bool:
    """Whether bag time is /clock, on which events are stamped. A replay's would jump at a seek."""
    return bool(node.get_clock().ros_time_is_active and not node.replaying)


class Backend(Protocol):
    """Writes one bag after another. Every method raises OSError when the bag is lost."""

    @property
    def current_bag(self) -> Path | None:
        """Where messages go. That is the bag before, for as long as the newest is starting."""

    @property
    def open_bags(self) -> list[Path]:
        """The bags that haven't been closed yet."""

    def open(self, folder: Path, *, catch_up: bool) -> None:
        """Start a bag, and end the one before with no gap between them.

        With `catch_up`, begin with as much of the past as can still be had.
        """

    def poll(self) -> None:
        """Keep the bag going."""

    def close(self) -> None:
        """End the bag, if there is one. It may stay among `open_bags` for some more polls."""
