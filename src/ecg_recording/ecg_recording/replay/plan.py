"""What a replay must know of its bag, as JSON.

Launch files run under the system's Python, which lacks the libraries that read bags. So another
process reads the bag, and this module imports none of them.
"""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from ecg_common.records import RunInfo, SettingChange
from ecg_common.topics import INPUTS, RUN_INFO, SETTING_CHANGES, Item, Topic

_TOPICS = {topic.name: topic for topic in INPUTS}


@dataclass(frozen=True)
class ReplayPlan:
    """What to play, for how long, and what the nodes must be told after a jump."""

    storage_id: str
    play_path: Path  # what to hand to `ros2 bag play`
    inputs: dict[str, Topic[Any]]  # by their names in the bag
    standing: list[tuple[float, Topic[Any], Any]]  # run info and changed settings, by arrival
    warnings: list[str]
    start_s: float  # the arrival of the first input
    duration_s: float
    retimed_inputs: str = ""  # those whose stamps need correcting
    # An input, and the one whose topic it reads.
    shared: dict[str, str] = field(default_factory=dict)

    @property
    def run_info(self) -> list[RunInfo]:
        """What each node started with."""
        return [record for _, topic, record in self.standing if topic is RUN_INFO]

    def standing_at(self, time_s: float) -> list[Item]:
        """What a replay that jumps to this time would miss of each node."""
        latest: dict[tuple[Topic[Any], str], Any] = {}
        for arrival_s, topic, record in self.standing:
            if arrival_s <= time_s:
                latest[topic, record.node] = record
            elif topic is SETTING_CHANGES:  # a jump back undoes it
                latest.setdefault((topic, record.node), SettingChange(time_s, record.node, "{}"))
            else:
                latest.setdefault((topic, record.node), record)
        return [(topic, record) for (topic, _), record in latest.items()]

    def changes_between(self, from_s: float, to_s: float) -> list[Item]:
        """What a seek alters. The same run info again would undo the baseline learnt since."""
        before = self.standing_at(from_s)
        return [item for item in self.standing_at(to_s) if item not in before]

    def to_json(self) -> str:
        """The plan as text, for another process."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        values["play_path"] = str(self.play_path)
        values["inputs"] = {name: topic.name for name, topic in self.inputs.items()}
        values["standing"] = [(at, topic.name, asdict(each)) for at, topic, each in self.standing]
        return json.dumps(values)

    @classmethod
    def from_json(cls, text: str) -> "ReplayPlan":
        """The plan in a text from `to_json`."""
        values = json.loads(text)
        values["play_path"] = Path(values["play_path"])
        values["inputs"] = {name: _TOPICS[own] for name, own in values["inputs"].items()}
        values["standing"] = [
            (arrival_s, _TOPICS[name], _TOPICS[name].record(**record))
            for arrival_s, name, record in values["standing"]
        ]
        return cls(**values)
