"""A rosbag2 in any state: split, compressed, reindexed, or left by a killed recorder."""

import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml
import zstandard

from ecg_common.errors import UserError
from ecg_recording.bags.mcap_file import McapFile
from ecg_recording.bags.sqlite_file import SqliteFile
from ecg_recording.bags.storage import ZSTD_MAGIC, BagTopic, DataFile, MessageBatch

STORAGES = {".mcap": "mcap", ".db3": "sqlite3"}
METADATA = "metadata.yaml"
MAX_METADATA_BYTES = 20_000_000
MAX_MESSAGE_BYTES = 16_000_000


class Bag:
    """The data files are the truth, and the metadata only shows whether some are missing."""

    def __init__(self, path: Path, resources: ExitStack) -> None:
        self.warnings: list[str] = []
        self.paths = _data_paths(path) if path.is_dir() else [path]
        self.has_metadata = path.is_dir() and self._check_metadata(path)
        if not self.paths:
            raise UserError("holds no .mcap or .db3 file")
        self.storage_id = _storage_id(self.paths[0])
        self._single = not path.is_dir()
        self._files = self._open_all(resources)
        counts: Counter[tuple[str, str]] = Counter()
        definitions: dict[str, str] = {}
        for file in self._files:
            for topic in file.topics():
                counts[topic.name, topic.type_name] += topic.count
                definitions[topic.type_name] = topic.definition
        self.topics = [
            BagTopic(name, type_name, count, definitions[type_name])
            for (name, type_name), count in counts.items()
            if count
        ]

    def batches(self, keys: Mapping[str, int]) -> Iterator[MessageBatch]:
        """The messages of the named topics, in the order in which they were written."""
        for number, file in enumerate(self._files):
            for batch in file.batches(keys):
                if len(batch.keys):
                    batch = _decompressed(batch)
                    yield replace(batch, share=(number + batch.share) / len(self._files))

    def _open_all(self, resources: ExitStack) -> list[DataFile]:
        files, faults = [], []
        for path in self.paths:
            try:
                files.append(self._open(path, resources))
            except UserError as error:
                faults.append(self._about(path, str(error)))
        if not files:
            raise UserError(faults[0])
        self.warnings += faults
        return files

    def _open(self, path: Path, resources: ExitStack) -> DataFile:
        def warn(text: str) -> None:
            if self._about(path, text) not in self.warnings:
                self.warnings.append(self._about(path, text))

        if not path.stat().st_size:
            raise UserError("is empty, as when a recorder is killed before it writes")
        plain = path
        if path.suffix == ".zstd":
            plain = Path(resources.enter_context(tempfile.TemporaryDirectory())) / path.stem
            with path.open("rb") as packed, plain.open("wb") as file:
                try:
                    unpacker = zstandard.ZstdDecompressor()
                    shutil.copyfileobj(
                        unpacker.stream_reader(packed, read_across_frames=True), file
                    )
                except zstandard.ZstdError:
                    warn("can't be decompressed to its end")
        if _storage_id(path) == "mcap":
            return McapFile(plain, warn)
        return SqliteFile(plain, warn, resources)

    def _about(self, path: Path, text: str) -> str:
        return text if self._single else f"{path.name} {text}"

    def _check_metadata(self, folder: Path) -> bool:
        try:
            with (folder / METADATA).open("rb") as file:
                loader: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
                document = yaml.load(file.read(MAX_METADATA_BYTES), loader)
            listed = document["rosbag2_bagfile_information"]["relative_file_paths"]
            names = [Path(name).name.removesuffix(".zstd") for name in listed]
        except (OSError, yaml.YAMLError, TypeError, KeyError):
            self.warnings.append(f"has no readable {METADATA}, so its data files are read directly")
            return False
        present = {path.name.removesuffix(".zstd") for path in self.paths}
        missing = [name for name in names if name not in present]
        if missing:
            self.warnings.append(f"{METADATA} lists files that are missing: {', '.join(missing)}")
        return bool(names) and not missing


def _storage_id(path: Path) -> str:
    return STORAGES.get(Path(path.name.removesuffix(".zstd")).suffix.lower(), "")


def _data_paths(folder: Path) -> list[Path]:
    """In the recorder's order, where part 10 follows part 9."""
    paths = [
        path
        for path in folder.iterdir()
        if _storage_id(path) and path.is_file() and not path.name.startswith(".")
        # The player leaves an unpacked copy beside a compressed file.
        if not (path.suffix == ".zstd" and path.with_suffix("").is_file())
    ]
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(12), path.name))


def _decompressed(batch: MessageBatch) -> MessageBatch:
    """rosbag2 can compress each message on its own. CDR never starts as zstd does."""
    if not batch.payload(0).startswith(ZSTD_MAGIC):
        return batch
    unpacker = zstandard.ZstdDecompressor()

    def unpack(index: int) -> bytes:
        try:
            payload = batch.payload(index)
            if zstandard.frame_content_size(payload) <= MAX_MESSAGE_BYTES:
                return unpacker.decompress(payload, MAX_MESSAGE_BYTES)
        except zstandard.ZstdError:
            pass
        return b""  # counted later, as a message that can't be read

    # The recorder's compressing threads finish out of turn.
    batch = batch.select(np.argsort(batch.arrivals_ns, kind="stable"))
    payloads = [unpack(index) for index in range(len(batch.keys))]
    return MessageBatch.of(batch.keys, batch.arrivals_ns, payloads, batch.share)
