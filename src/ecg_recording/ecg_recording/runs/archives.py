"""Unpacking zip, gzip and tar files into a temporary folder, within limits."""

import gzip
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from ecg_common.errors import UserError

# All judged. Recordings shrink up to about twentyfold, and gzip can shrink zeros a thousandfold.
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_RATIO = 200
FREE_BYTES = 20_000_000  # up to this size, any ratio will do
MAX_MEMBERS = 2000
MAX_DEPTH = 3  # archives inside archives
_PIECE_BYTES = 1 << 20
_FAULTS = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    tarfile.TarError,
    zlib.error,
    EOFError,
    NotImplementedError,
    ValueError,
    OverflowError,
)


class UnpackBudget:
    """What an archive may unpack to, together with the archives inside it."""

    def __init__(self, path: Path) -> None:
        self.depth = 0
        self._packed = path.stat().st_size
        self._unpacked = 0

    def check(self, size: int) -> None:
        """Refuse if this many more bytes would be too many."""
        _check_size(self._unpacked + size, self._packed)

    def spend(self, size: int) -> None:
        self.check(size)
        self._unpacked += size


def zip_members(path: Path) -> list[zipfile.ZipInfo]:
    with _explained("zip"), zipfile.ZipFile(path) as archive:
        return [member for member in archive.infolist() if member.filename and not member.is_dir()]


def check_zip(path: Path, budget: UnpackBudget) -> list[zipfile.ZipInfo]:
    """Its files, if what they claim is within the limits. zipfile reads no more than that."""
    members = zip_members(path)
    _check_count(len(members))
    budget.check(sum(member.file_size for member in members))
    for member in members:
        if member.flag_bits & 1:
            raise UserError("needs a password: unpack it first")
        # zipfile puts no bound on the memory that the other methods take.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise UserError("is compressed with a method other than deflate: unpack it first")
    return members


def unpack_zip(path: Path, folder: Path, budget: UnpackBudget) -> list[str]:
    """Like the other unpackers, returns its warnings."""
    members = check_zip(path, budget)
    with _explained("zip"), zipfile.ZipFile(path) as archive:
        for member in members:
            with archive.open(member) as packed:
                _copy(packed, _place(folder, member.filename), budget)
    return []


def unpack_tar(path: Path, folder: Path, budget: UnpackBudget) -> list[str]:
    with _explained("tar"), tarfile.open(path, "r:") as archive:
        for count, member in enumerate(archive, 1):
            _check_count(count)
            if member.isfile() and (packed := archive.extractfile(member)):  # never a link
                budget.check(member.size)
                _copy(packed, _place(folder, member.name), budget)
    return []


def unpack_gzip(path: Path, folder: Path, budget: UnpackBudget) -> list[str]:
    name = path.stem if path.suffix.lower() in (".gz", ".tgz", ".gzip") else path.name
    with (
        _explained("gzip"),
        path.open("rb") as raw,
        gzip.GzipFile(fileobj=raw) as packed,
        _place(folder, name).open("wb") as file,
    ):
        try:
            while piece := packed.read1(_PIECE_BYTES):  # read would lose what came before a cut
                budget.spend(len(piece))
                _check_size(file.tell(), raw.tell())  # gzip claims no size that could be trusted
                file.write(piece)
        except EOFError:
            return ["is cut short, and was read up to the cut"]
    return []


def link_bag(path: Path, folder: Path, budget: UnpackBudget) -> list[str]:
    """rosbag2 goes by a file's ending, so a bag that has lost it is given it back."""
    with path.open("rb") as file:
        ending = ".db3" if file.read(6) == b"SQLite" else ".mcap"
    (folder / f"{path.stem}{ending}").symlink_to(path.resolve())
    return []


def _check_size(unpacked: int, packed: int) -> None:
    if unpacked > MAX_UNPACKED_BYTES:
        limit = f"{MAX_UNPACKED_BYTES / 1e9:g} GB"
    elif unpacked > max(FREE_BYTES, MAX_RATIO * packed):
        limit = f"{MAX_RATIO} times its own size"
    else:
        return
    raise UserError(
        f"would unpack to {unpacked / 1e6:.0f} MB or more, and the limit is {limit}: if it is a"
        " recording, unpack it yourself"
    )


def _check_count(count: int) -> None:
    if count > MAX_MEMBERS:
        raise UserError(f"holds over {MAX_MEMBERS} files, which is the limit")


def _place(folder: Path, name: str) -> Path:
    """Inside the folder, whatever the name says."""
    parts = PurePosixPath(name.replace("\\", "/")).parts
    parts = tuple(part for part in parts if part.strip("./"))
    place = folder.joinpath(*parts or ("unnamed",))
    if place.exists():
        raise UserError(f"holds two files called {name!r}")
    place.parent.mkdir(parents=True, exist_ok=True)
    return place


def _copy(packed: IO[bytes], target: Path, budget: UnpackBudget) -> None:
    with target.open("wb") as file:
        while piece := packed.read(_PIECE_BYTES):
            budget.spend(len(piece))
            file.write(piece)


@contextmanager
def _explained(kind: str) -> Iterator[None]:
    try:
        yield
    except _FAULTS as error:
        raise UserError(f"is a damaged {kind} file: {error}") from None
