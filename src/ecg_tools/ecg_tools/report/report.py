"""One run's report."""

import html
import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ecg_common.records import Condition
from ecg_common.topics import ALERTS, SIGNAL_QUALITY, Item
from ecg_tools.configuration import Configuration


class Report:
    def __init__(self, run: Any, configuration: Configuration) -> None:
        self._name = str(run.name)
        self._seconds: Counter[Condition] = Counter()
        self._episodes: set[int] = set()

    def add(self, items: Iterable[Item]) -> None:
        """Take the inputs and the results of the next slice of the run."""
        for topic, record in items:
            if topic is SIGNAL_QUALITY:
                self._seconds[record.condition] += 1
            elif topic is ALERTS:
                self._episodes.add(record.episode_id)

    def figures(self) -> dict[str, Any]:
        total = sum(self._seconds.values())
        usable = 100 * self._seconds[Condition.GOOD] / total if total else None
        return {"usable_percent": usable, "alert_episodes": len(self._episodes)}

    def write(self, path: Path) -> None:
        text = html.escape(json.dumps({self._name: self.figures()}, indent=2))
        path.write_text(f"<!doctype html><meta charset=utf-8><pre>{text}</pre>", encoding="utf-8")
