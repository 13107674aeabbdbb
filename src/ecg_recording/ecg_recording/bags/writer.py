"""Writing a rosbag2 that survives its writer being killed."""

import os
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from mcap.writer import Writer

from ecg_common import messages
from ecg_common.errors import UserError
from ecg_common.records import Record
from ecg_common.topics import DEFAULT_NAMESPACE, Topic
from ecg_recording.bags.definitions import serialize, store_for

# Humble's, which every later release reads too.
METADATA_VERSION = 5


class Message(NamedTuple):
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


class BagWriter:
    """A new bag folder with one MCAP file.

    The file has no chunks, so everything up to the last `flush` can be read whatever happens next.
    `compress` gives that up for an index and a smaller file, where nothing is at stake.
    A recorder gets both by running `compact` on the closed file.
    """

    def __init__(self, folder: Path, *, compress: bool = False) -> None:
        folder.mkdir(parents=True)  # fails rather than overwrite
        self.path = folder / f"{folder.name}_0.mcap"
        self._file = self.path.open("xb")
        self._mcap = Writer(self._file, use_chunking=compress)
        self._mcap.start(profile="ros2")
        self._schemas: dict[str, int] = {}
        self._channels: dict[tuple[str, str], int] = {}
        self._counts: Counter[tuple[str, str]] = Counter()
        self._span_ns: tuple[int, int] | None = None

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def write(self, name: str, type_name: str, arrival_ns: int, data: bytes) -> None:
        """Add a serialized message under its topic's full name."""
        self._mcap.add_message(self._channel(name, type_name), arrival_ns, data, arrival_ns)
        self._counts[name, type_name] += 1
        first_ns, last_ns = self._span_ns or (arrival_ns, arrival_ns)
        self._span_ns = (min(first_ns, arrival_ns), max(last_ns, arrival_ns))

    def write_record(
        self, topic: Topic[Any], record: Record, namespace: str = DEFAULT_NAMESPACE
    ) -> None:
        for message in serialized(topic, record, namespace):
            self.write(*message)

    def flush(self) -> None:
        self._file.flush()

    def close(self) -> None:
        with closing(self._file):
            self._mcap.finish()  # type: ignore[no-untyped-call]
            self._file.flush()
            os.fsync(self._file.fileno())
            link = Path(f"/proc/self/fd/{self._file.fileno()}")  # the folder may have been moved
            path = link.readlink() if link.is_symlink() else self.path
        document = {"rosbag2_bagfile_information": self._metadata()}
        path.with_name("metadata.yaml").write_text(yaml.safe_dump(document, sort_keys=False))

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

    def _metadata(self) -> dict[str, Any]:
        first_ns, last_ns = self._span_ns or (0, 0)

        def extent() -> dict[str, Any]:
            return {
                "starting_time": {"nanoseconds_since_epoch": first_ns},
                "duration": {"nanoseconds": last_ns - first_ns},
                "message_count": self._counts.total(),
            }

        return {
            "version": METADATA_VERSION,
            "storage_identifier": "mcap",
            **extent(),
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
                for (name, type_name), count in self._counts.items()
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [self.path.name],
            "files": [{"path": self.path.name, **extent()}],
        }
