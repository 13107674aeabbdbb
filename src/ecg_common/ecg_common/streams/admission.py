"""The one step by which a topic, a bag and a table reach a stage."""

from collections.abc import Mapping, Sequence
from typing import Any

from ecg_common.records import JumpKind
from ecg_common.streams.jumps import JumpDetector
from ecg_common.streams.notices import Notices
from ecg_common.streams.stamp_check import StampCheck
from ecg_common.topics import DISCONTINUITY, STANDING, Item, Topic

# The newest run info or changed settings, by topic and node.
_Standing = dict[tuple[Topic[Any], str], Item]


class Admission:
    """Checks stamps against arrival, and says where time has jumped. Stages trust what it admits.

    Messages, which have times of arrival, first pass their topic's `stamp_check`. Then all
    records, whether from messages or from tables, pass `admit`.
    """

    def __init__(self, names: Mapping[Topic[Any], str] | None = None) -> None:
        """`names` are what the user calls the inputs, for the notices."""
        self.notices = Notices(names)
        self.jumps = JumpDetector()
        self._at_start: _Standing = {}
        self._after_seek: _Standing = {}

    def stamp_check(self, topic: Topic[Any], *, retime: bool) -> StampCheck:
        """The check for one topic. Without `retime`, only stamps that are unset are replaced."""
        return StampCheck(topic, self.notices, retime=retime)

    def admit(self, items: Sequence[Item]) -> list[Item]:
        """The items without any stray stamps, and with a `Discontinuity` wherever time jumps.

        A new stage starts at a jump, so the run info and the changed settings are repeated there.
        """
        admitted: list[Item] = []
        for item in self.jumps.mark(items):
            admitted.append(item)
            topic, record = item
            if topic.rate_hz:
                continue
            if topic in STANDING:
                self._at_start.setdefault((topic, record.node), item)
                if self.jumps.expects_jump:
                    self._after_seek[topic, record.node] = item
            elif topic is DISCONTINUITY:
                standing = self._at_start if record.kind is JumpKind.LOOP else self._after_seek
                admitted += standing.values()
                self._after_seek = {}
        return admitted

    def expect_jump(self) -> None:
        """A replay is about to go to another moment, and may first send the settings of then."""
        if not self.jumps.expects_jump:
            self._after_seek = {}
        self.jumps.expect_jump()
