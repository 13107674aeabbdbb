"""Rewriting a closed MCAP file with chunks, compression and an index.

A recorder writes each message straight to the file, since a chunk that is still in memory dies with
it. But other tools seek by the index, and some read nothing without one.
"""

import os
import shutil
import sys
from pathlib import Path

from mcap import records
from mcap.reader import SeekingReader
from mcap.stream_reader import StreamReader
from mcap.writer import Writer

_CHUNK_BYTES = 1_000_000


def compact(path: Path) -> None:
    """The file is replaced in one step, and only by a whole copy that is safely on the disk."""
    draft = path.with_name(f".{path.name}.compacting")
    try:
        count = _copy(path, draft)
        if (copied := _count_messages(draft)) != count:
            raise OSError(f"the copy holds {copied} of {count} messages")
        shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _copy(path: Path, draft: Path) -> int:
    count = 0
    schemas = {0: 0}  # 0 stands for no schema
    channels: dict[int, int] = {}
    with path.open("rb") as source, draft.open("wb") as file:
        writer = Writer(file, chunk_size=_CHUNK_BYTES)
        for record in StreamReader(source).records:
            if isinstance(record, records.Message):
                writer.add_message(
                    channels[record.channel_id],
                    *(record.log_time, record.data, record.publish_time, record.sequence),
                )
                count += 1
            elif isinstance(record, records.Header):
                writer.start(record.profile)
            elif isinstance(record, records.Schema) and record.id not in schemas:
                schemas[record.id] = writer.register_schema(
                    record.name, record.encoding, record.data
                )
            elif isinstance(record, records.Channel) and record.id not in channels:
                channels[record.id] = writer.register_channel(
                    record.topic,
                    record.message_encoding,
                    schemas[record.schema_id],
                    record.metadata,
                )
            elif isinstance(record, records.Metadata):
                writer.add_metadata(record.name, record.metadata)
        writer.finish()  # type: ignore[no-untyped-call]
        file.flush()
        os.fsync(file.fileno())
    return count


def _count_messages(path: Path) -> int:
    """As a tool that goes by the index finds them."""
    with path.open("rb") as file:
        messages = SeekingReader(file, validate_crcs=True).iter_messages(log_time_order=False)
        return sum(1 for _ in messages)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        compact(Path(name))
