"""Unpacking zip, gzip and tar files into a temporary folder, within limits.

Each unpacker takes the file, an empty folder and the budget, and returns its warnings.
"""

import gzip
import tarfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from ecg_common.errors import UserError

# All judged. Recordings shrink up to about twentyfold, and gzip can shrink zeros a thousandfold.
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_RATIO = 200
FREE_BYTES = 20_000_000  # up to this size, any ratio will do
MAX_MEMBERS = 2000
MAX_DEPTH = 3  # archives inside archives
_FAULTS = (zipfile.BadZipFile, gzip.BadGzipFile, tarfile.TarError, zlib.error, EOFError)


class UnpackBudget:
    """What an archive may unpack to, together with the archives inside it."""

    def __init__(self, path: Path) -> None:
        self.depth = 0
        self._packed = path.stat().st_size
        self._unpacked = 0

    def spend(self, sizes: Sequence[int]) -> None:
        """Count files of these sizes, and refuse if they are too many or too large."""
        if len(sizes) > MAX_MEMBERS:
            raise UserError(f"holds over {MAX_MEMBERS} files, which is the limit")
        self._unpacked += sum(sizes)
        _check_size(self._unpacked, self._packed)


@contextmanager
def checked_zip(path: Path, budget: UnpackBudget) -> Iterator[zipfile.ZipFile]:
    """The open archive, if what it claims is within the limits. zipfile reads no more than that."""
    with _explained("zip"), zipfile.ZipFile(path) as archive:
        budget.spend([member.file_size for member in archive.infolist()])
        for member in archive.infolist():
            if member.flag_bits & 1:
                raise UserError("needs a password: unpack it first")
            # zipfile puts no bound on the memory that the other methods take.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise UserError("is compressed with a method other than deflate: unpack it first")
        yield archive


def unpack_zip(path: Path, folder: Path, budget: UnpackBudget) -> list[str]:
    """Unpack a zip file."""
    with checked_zip(path, budget) as archive:
        for member in archive.infolist():
            member.filename = member.filename.replace("\\", "/")  # as old PowerShells write
        _require_distinct(archive.namelist())
        archive.extractall(folder, archive.infolist())
    return []


def unpack_tar(path: Path, folder: Path, budget: UnpackBudget) -> list[str]:
    """Unpack a tar file's plain files, and none of its links."""
    with _explained("tar"), tarfile.open(path, "r:") as archive:
        members = list(islice(archive, MAX_MEMBERS + 1))
        budget.spend([member.size for member in members])
        files = [member for member in members if member.isfile()]
        for member in files:  # older Pythons have no filter that keeps them inside the folder
            member.name = "/".join(part for part in member.name.split("/") if part.strip("."))
        _require_distinct([member.name for member in files])
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        for member in files:
            archive.extract(member, folder, set_attrs=False)
    return []


def unpack_gzip(path: Path, folder: Path, budget: UnpackBudget) -> list[str]:
    """Unpack a gzip file. It claims no size that could be trusted, so it is checked as it grows."""
    name = path.stem if path.suffix.lower() in (".gz", ".tgz", ".gzip") else path.name
    with _explained("gzip"), path.open("rb") as raw, (folder / name).open("wb") as file:
        packed = gzip.GzipFile(fileobj=raw)
        try:
            while piece := packed.read1(1 << 20):  # read would lose what came before a cut
                budget.spend([len(piece)])
                _check_size(file.tell(), raw.tell())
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


def _require_distinct(names: Sequence[str]) -> None:
    if len(set(names)) < len(names):
        raise UserError(f"holds two files called {max(names, key=names.count)!r}")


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


@contextmanager
def _explained(kind: str) -> Iterator[None]:
    try:
        yield
    except UserError:
        raise
    except (*_FAULTS, NotImplementedError, ValueError, OverflowError, IndexError) as error:
        raise UserError(f"is a damaged {kind} file: {error}") from None
