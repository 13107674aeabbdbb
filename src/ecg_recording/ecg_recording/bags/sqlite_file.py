"""rosbag2's SQLite files, read without ever changing them."""

import shutil
import sqlite3
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from ecg_common.errors import UserError
from ecg_recording.bags.storage import BagTopic, MessageBatch, Warn

BATCH_ROWS = 20_000
# What a killed recorder hadn't yet moved into the main file.
_SIDE_FILES = ("-wal", "-journal")


class SqliteFile:
    """One data file of a bag. What is wrong with it goes to `warn`, and reading goes on."""

    def __init__(self, path: Path, warn: Warn, resources: ExitStack) -> None:
        self._warn = warn
        sides = [side for end in _SIDE_FILES if (side := Path(f"{path}{end}")).is_file()]
        address = f"{path.resolve().as_uri()}?immutable=1"
        if any(side.stat().st_size for side in sides):  # SQLite has to write to take them in
            scratch = Path(resources.enter_context(tempfile.TemporaryDirectory()))
            for each in (path, *sides):
                shutil.copyfile(each, scratch / each.name)
            address = (scratch / path.name).as_uri()
            warn("wasn't closed, as after a power cut: read what it holds")
        try:
            self._database = resources.enter_context(closing(sqlite3.connect(address, uri=True)))
            # Despite its name, this is what lets SQLite open a file that is shorter than it says.
            self._database.execute("PRAGMA writable_schema = ON")
            self._topics = self._database.execute(
                "SELECT id, name, type FROM topics WHERE serialization_format = 'cdr'"
            ).fetchall()
        except sqlite3.Error as error:
            raise UserError(f"isn't a readable rosbag2 database: {error}") from None

    def topics(self) -> list[BagTopic]:
        """The ROS topics, with their counts of messages. Call this before `batches`."""
        try:
            query = "SELECT topic_id, count(*) FROM messages GROUP BY topic_id"
            counts = dict(self._database.execute(query).fetchall())
        except sqlite3.Error:
            parts = self._rows("SELECT topic_id FROM messages ORDER BY id")
            counts = Counter(topic_id for rows in parts for (topic_id,) in rows)
        self._counts: dict[int, int] = counts
        definitions = {}
        with suppress(sqlite3.Error):  # Humble's bags have none
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions = dict(self._database.execute(query).fetchall())
        return [
            BagTopic(name, kind, counts.get(key, 0), str(definitions.get(kind, "")))
            for key, name, kind in self._topics
        ]

    def batches(self, keys: Mapping[str, int]) -> Iterator[MessageBatch]:
        """The messages of the named topics, each with the key that `keys` gives its topic."""
        by_id = {int(key): keys[name] for key, name, _ in self._topics if name in keys}
        total = sum(self._counts.get(key, 0) for key in by_id)
        done = 0
        # By id, the order of arrival: bag times go back when the recorder's clock does.
        for rows in self._rows(
            "SELECT topic_id, timestamp, data FROM messages"
            f" WHERE topic_id IN ({', '.join(map(str, by_id))}) AND typeof(data) = 'blob'"
            " AND typeof(timestamp) = 'integer' ORDER BY id"
        ):
            ids, arrivals_ns, payloads = zip(*rows, strict=True)
            done += len(rows)
            yield MessageBatch.of(
                [by_id[key] for key in ids], arrivals_ns, payloads, done / max(total, done)
            )

    def _rows(self, query: str) -> Iterator[list[Any]]:
        rows: list[Any] = []
        try:
            cursor = self._database.execute(query)
            while True:
                rows.extend(islice(cursor, BATCH_ROWS))  # keeps the rows before a fault
                if not rows:
                    return
                yield rows
                rows = []
        except sqlite3.Error:
            self._warn("was cut short or is damaged: read up to there")
        if rows:
            yield rows
