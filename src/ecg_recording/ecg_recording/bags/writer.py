"""Writing a rosbag2 that survives its writer being killed."""

import math
from collections import Counter
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from mcap.writer import Writer

from ecg_common import messages
from ecg_common.errors import UserError
from ecg_common.private_files import make_private_folder, open_private
from ecg_common.records import Record
from ecg_common.topics import DEFAULT_NAMESPACE, Topic
from ecg_recording.bags.definitions import serialize, store_for

METADATA = "metadata.yaml"
METADATA_VERSION = 5  # Humble's, which every later release reads too


class Message(NamedTuple):
    """A serialized message, with its topic's full name and its time in the bag."""

    name: str
    type_name: str
    arrival_ns: int
    data: bytes


def serialized(
    topic: Topic[Any], record: Record, namespace: str = DEFAULT_NAMESPACE
) -> list[Message]:
    """A record's messages, as if each had arrived the moment that it was complete."""
    every = messages.write(record)
    stamps = [fields["header"]["stamp"] for fields in every[:-1]]
    return [
        Message(
            f"/{namespace}/{topic.name}",
            topic.message_type,
            stamp["sec"] * 1_000_000_000 + stamp["nanosec"],
            serialize(topic.message_type, fields),
        )
        for fields, stamp in zip(
            every, [*stamps, messages.stamp_fields(record.last_s)], strict=True
        )
    ]


@dataclass
class Tally:
    """What a data file holds, as a bag's metadata states it."""

    counts: Counter[tuple[str, str]] = field(default_factory=Counter)  # by topic and type
    first_ns: float = math.inf
    last_ns: float = -math.inf

    def add(self, name: str, type_name: str, arrival_ns: int) -> None:
        """Count one message."""
        self.counts[name, type_name] += 1
        self.first_ns = min(self.first_ns, arrival_ns)
        self.last_ns = max(self.last_ns, arrival_ns)


class BagWriter:
    """A new bag folder with one MCAP file, which only its owner can read.

    The file has no chunks, so everything up to the last `flush` can be read whatever happens next.
    `compress` gives that up for an index and a smaller file, where nothing is at stake.
    A recorder gets both by running `compact` on the closed file.
    """

    def __init__(self, folder: Path, *, compress: bool = False) -> None:
        make_private_folder(folder.parent)
        folder.mkdir(0o700)  # fails rather than overwrite
        self.path = folder / f"{folder.name}_0.mcap"
        self._file = open_private(self.path, "xb")
        self._mcap = Writer(self._file, use_chunking=compress)
        self._mcap.start(profile="ros2")
        self._schemas: dict[str, int] = {}
        self._channels: dict[tuple[str, str], int] = {}
        self._tally = Tally()

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def write(self, name: str, type_name: str, arrival_ns: int, data: bytes) -> None:
        """Add a serialized message under its topic's full name."""
        self._mcap.add_message(self._channel(name, type_name), arrival_ns, data, arrival_ns)
        self._tally.add(name, type_name, arrival_ns)

    def write_record(
        self, topic: Topic[Any], record: Record, namespace: str = DEFAULT_NAMESPACE
    ) -> None:
        """Add a record's messages, as if each had arrived the moment that it was complete."""
        for message in serialized(topic, record, namespace):
            self.write(*message)

    def flush(self) -> None:
        """Hand what has been written to the operating system."""
        self._file.flush()

    def close(self) -> None:
        """Finish the file and write the bag's metadata. This doesn't wait for the disk."""
        with closing(self._file):
            self._mcap.finish()  # type: ignore[no-untyped-call]
            link = Path(f"/proc/self/fd/{self._file.fileno()}")  # the folder may have been moved
            path = link.readlink() if link.is_symlink() else self.path
        write_metadata(path.parent, {self.path.name: self._tally})

    def _channel(self, name: str, type_name: str) -> int:
        if type_name not in self._schemas:
            definition = ""  # without one, the messages are still whole
            with suppress(UserError):
                definition, _ = store_for(type_name).generate_msgdef(type_name, ros_version=2)
            self._schemas[type_name] = self._mcap.register_schema(
                type_name, "ros2msg", definition.encode()
            )
        if (name, type_name) not in self._channels:
            self._channels[name, type_name] = self._mcap.register_channel(
                name, "cdr", self._schemas[type_name], {"offered_qos_profiles": ""}
            )
        return self._channels[name, type_name]


def write_metadata(folder: Path, files: Mapping[str, Tally]) -> None:
    """Write the `metadata.yaml` of a bag, given the tally of each of its MCAP files by name."""
    whole = Tally(
        sum((tally.counts for tally in files.values()), Counter()),
        min(tally.first_ns for tally in files.values()),
        max(tally.last_ns for tally in files.values()),
    )
    metadata = {
        "version": METADATA_VERSION,
        "storage_identifier": "mcap",
        **_extent(whole),
        "topics_with_message_count": [
            {
                "topic_metadata": {
                    "name": name,
                    "type": type_name,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": "",
                },
                "message_count": count,
            }
            for (name, type_name), count in whole.counts.items()
        ],
        "compression_format": "",
        "compression_mode": "",
        "relative_file_paths": list(files),
        "files": [{"path": name, **_extent(tally)} for name, tally in files.items()],
    }
    with open_private(folder / METADATA, "wb") as file:
        document = {"rosbag2_bagfile_information": metadata}
        yaml.safe_dump(document, file, sort_keys=False, encoding="utf-8")


def _extent(tally: Tally) -> dict[str, Any]:
    first_ns, last_ns = (tally.first_ns, tally.last_ns) if tally.counts else (0, 0)
    return {
        "starting_time": {"nanoseconds_since_epoch": first_ns},
        "duration": {"nanoseconds": last_ns - first_ns},
        "message_count": tally.counts.total(),
    }
