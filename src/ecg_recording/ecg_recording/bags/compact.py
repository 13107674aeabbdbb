"""Rewrite bags with chunks, compression and an index, and repair those that were cut short.

A recorder writes each message straight to the file, since a chunk that is still in memory dies with
it. But other tools seek by the index, and some read nothing without one.
"""

import argparse
import fcntl
import io
import os
import shutil
import stat
import struct
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.records import Attachment, Metadata
from mcap.writer import Writer

from ecg_common.errors import UserError
from ecg_common.private_files import open_private
from ecg_common.process import BAD_INPUT
from ecg_recording.bags.mcap_file import McapFile
from ecg_recording.bags.storage import Warn
from ecg_recording.bags.writer import METADATA, Tally, write_metadata

_CHUNK_BYTES = 1_000_000
_MESSAGE = struct.Struct("<HIQQ")  # channel, sequence number, arrival, and time of publishing


def compact_bag(folder: Path, warn: Warn) -> None:
    """Compact each MCAP file of a bag. If any was cut or damaged, write the metadata anew."""
    faults: list[str] = []
    tallies = {path.name: compact(path, faults.append) for path in _files_of(folder)}
    metadata = folder / METADATA
    if faults or not metadata.exists() or not metadata.stat().st_size:
        write_metadata(folder, tallies)
    for fault in faults:
        warn(fault)


def compact(path: Path, warn: Warn) -> Tally:
    """Replace an MCAP file in one step, and only by a whole copy that is safely on the disk.

    If part of the file can't be read, the original stays beside it as `.NAME.mcap.damaged`.
    """
    draft = path.with_name(f".{path.name}.compacting")
    with path.open("rb") as original:
        fcntl.flock(original, fcntl.LOCK_EX)  # two of us would share one draft
        size = path.stat().st_size
        if _is_being_written(path):
            raise UserError("is still being recorded")
        try:
            source = McapFile(path, warn)
            with open_private(draft, "wb") as file:
                tally = _copy(source, file)
                file.flush()
                os.fsync(file.fileno())
            if (copied := _count_messages(draft)) != tally.counts.total():
                raise OSError(f"the copy holds {copied} of {tally.counts.total()} messages")
            if path.stat().st_size != size:  # by a process that we can't see, as in a container
                raise UserError("is still being recorded")
            if source.is_damaged:
                kept = shutil.copy(path, path.with_name(f".{path.name}.damaged"))
                warn(f"had parts that can't be read, so the original is kept as {Path(kept).name}")
            shutil.copymode(path, draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    return tally


def main(words: Sequence[str] | None = None) -> int:
    """Compact what the command line names, and return the exit status."""
    parser = argparse.ArgumentParser(
        prog="python3 -m ecg_recording.bags.compact", description=__doc__.partition("\n")[0]
    )
    parser.add_argument(
        "paths", nargs="+", type=Path, metavar="PATH", help="a bag, its file, or a folder of bags"
    )
    status = 0
    for path in parser.parse_args(words).paths:
        for target in _bags_in(path) or [path]:
            try:
                _compact_target(target)
            except (UserError, OSError) as error:
                cause = getattr(error, "strerror", None) or error
                print(f"{target.absolute()}: {cause}", file=sys.stderr)
                status = BAD_INPUT
    return status


def _compact_target(path: Path) -> None:
    faults: list[str] = []
    if not path.is_dir():
        compact(path, faults.append)
    elif _files_of(path):
        compact_bag(path, faults.append)
    else:
        raise UserError("holds no .mcap file")
    if faults:
        print(f"repaired {path.absolute()}, which {'; '.join(dict.fromkeys(faults))}")


def _bags_in(path: Path) -> list[Path]:
    """The bags that a path stands for. A file counts as a bag's if it is named as rosbag2 does."""
    if path.is_file() and path.name.startswith(f"{path.absolute().parent.name}_"):
        return [path.parent]
    return sorted({file.parent for file in path.glob("*/*.mcap")})


def _files_of(folder: Path) -> list[Path]:
    """In the recorder's order, where part 10 follows part 9."""
    return sorted(folder.glob("*.mcap"), key=lambda path: (len(path.name), path.name))


def _is_being_written(path: Path) -> bool:
    name = str(path.resolve())
    for descriptors in Path("/proc").glob("[0-9]*/fd"):
        with suppress(OSError):  # another user's process, or one that has just ended
            for link in descriptors.iterdir():
                with suppress(OSError):
                    if str(link.readlink()) == name and link.lstat().st_mode & stat.S_IWUSR:
                        return True
    return False


def _copy(source: McapFile, file: IO[bytes]) -> Tally:
    source.topics()  # a definition that was lost in the data may still be in the summary
    writer = Writer(file, chunk_size=_CHUNK_BYTES)
    writer.start(source.profile)
    schemas = {
        key: writer.register_schema(schema.name, schema.encoding, schema.data)
        for key, schema in source.schemas.items()
    }
    channels = {
        key: writer.register_channel(
            each.topic, each.message_encoding, schemas.get(each.schema_id, 0), each.metadata
        )
        for key, each in source.channels.items()
    }
    tally = Tally()
    for opcode, content in source.records():
        if opcode != Opcode.MESSAGE:
            _copy_extra(opcode, content, writer)
        elif len(content) >= _MESSAGE.size:
            key, sequence, arrival_ns, published_ns = _MESSAGE.unpack_from(content)
            if key in channels:
                data = content[_MESSAGE.size :]
                writer.add_message(channels[key], arrival_ns, data, published_ns, sequence)
                schema = source.schemas.get(source.channels[key].schema_id)
                tally.add(source.channels[key].topic, schema.name if schema else "", arrival_ns)
            else:
                source.is_damaged = True
    writer.finish()  # type: ignore[no-untyped-call]
    return tally


def _copy_extra(opcode: int, content: bytes, writer: Writer) -> None:
    """Metadata and attachments, as far as they are whole."""
    stream = ReadDataStream(io.BytesIO(content))
    with suppress(McapError, struct.error, ValueError):
        if opcode == Opcode.METADATA:
            metadata = Metadata.read(stream)
            writer.add_metadata(metadata.name, metadata.metadata)
        elif opcode == Opcode.ATTACHMENT:
            each = Attachment.read(stream)
            writer.add_attachment(
                each.create_time, each.log_time, each.name, each.media_type, each.data
            )


def _count_messages(path: Path) -> int:
    """As a tool that goes by the index finds them."""
    with path.open("rb") as file:
        messages = SeekingReader(file, validate_crcs=True).iter_messages(log_time_order=False)
        return sum(1 for _ in messages)


if __name__ == "__main__":
    sys.exit(main())
