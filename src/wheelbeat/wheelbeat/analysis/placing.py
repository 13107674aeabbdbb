"""Which folder each run's results go to."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from ecg_recording.runs import run_name
from wheelbeat.analysis.fingerprints import holds_any
from wheelbeat.analysis.memory import Memory, read_memory
from wheelbeat.analysis.own_files import UNFINISHED, unused_path
from wheelbeat.exports import FIGURES

# These lie beside the runs' folders.
STUDY = "study.csv"
COMPARISON = "comparison.html"


def source_of(path: Path) -> str:
    """The run's full path, as its results remember it."""
    return str(path.resolve())


def memories_in(out: Path) -> dict[str, Memory]:
    """What each run's folder of results remembers, by the folder's name, the newest first."""
    readable = (path for path in out.glob("*") if os.access(path, os.R_OK | os.X_OK))
    folders = [path for path in readable if not path.name.startswith(UNFINISHED)]
    memories = {path: memory for path in folders if (memory := read_memory(path))}
    newest_first = sorted(memories, key=lambda path: path.stat().st_mtime, reverse=True)
    return {path.name: memories[path] for path in newest_first}


def place_runs(paths: Sequence[Path], out: Path, tell: Callable[[str], None]) -> list[str]:
    """The name of each run's folder in `out`. They are all different.

    A run keeps the folder that it had. If the run has been renamed, its folder is renamed too.
    """
    memories = memories_in(out)
    earlier = _earlier_folders(paths, memories)
    renamed = {
        index: name
        for index, name in earlier.items()
        if Path(memories[name].source).name != paths[index].resolve().name
    }
    names = _unique_names(paths, {i: name for i, name in earlier.items() if i not in renamed})
    for index in renamed:
        new = out / names[index]
        if renamed[index] == new.name:
            continue
        if new.exists() and not read_memory(new):  # the user's own
            names[index] = renamed[index]
            continue
        if new.exists():
            aside = set_aside(new, tell)
            renamed |= {other: aside.name for other, name in renamed.items() if name == new.name}
        (out / renamed[index]).rename(new)
        tell(f"{new.name}: was analysed before as {earlier[index]}, whose folder now has its name")
    return names


def set_aside(folder: Path, tell: Callable[[str], None]) -> Path:
    """Rename another recording's results, so that a run can have the folder of its name."""
    aside = folder.rename(unused_path(folder, "_earlier"))
    tell(f"{folder} held the results of another recording, which are now in {aside}")
    return aside


def _earlier_folders(paths: Sequence[Path], memories: dict[str, Memory]) -> dict[int, str]:
    """The folder that each run had, by the run's index. The surer matches are made first."""
    sources = [source_of(path) for path in paths]

    def is_unchanged(index: int, memory: Memory) -> bool:
        return memory.source == sources[index] and holds_any(paths[index], memory.anchors)

    def has_moved(index: int, memory: Memory) -> bool:
        # If the original is still in its place, this is a copy, and a run of its own.
        return holds_any(paths[index], memory.anchors) and not holds_any(
            Path(memory.source), memory.anchors
        )

    def has_the_path(index: int, memory: Memory) -> bool:
        return memory.source == sources[index]

    found: dict[int, str] = {}
    for matches in (is_unchanged, has_moved, has_the_path):
        for index in range(len(paths)):
            for name, memory in memories.items():
                if index not in found and name not in found.values() and matches(index, memory):
                    found[index] = name
    return found


def _unique_names(paths: Sequence[Path], kept: dict[int, str]) -> list[str]:
    """Runs that share a name get what tells their paths apart, and failing that a number."""
    wanted = _distinguished(paths)
    # Some file systems take no notice of case.
    taken = {name.casefold() for name in (STUDY, COMPARISON, FIGURES, *kept.values())}
    names = dict(kept)
    for index in sorted(range(len(paths)), key=lambda n: wanted[n] != run_name(paths[n])):
        if index not in names:
            numbered = (f"{wanted[index]}_{n}" if n > 1 else wanted[index] for n in count(1))
            names[index] = next(name for name in numbered if name.casefold() not in taken)
            taken.add(names[index].casefold())
    return [names[index] for index in range(len(paths))]


def _distinguished(paths: Sequence[Path]) -> list[str]:
    names = [run_name(path) for path in paths]
    places = [Path(os.path.normpath(path.absolute())) for path in paths]
    for name, repeats in Counter(names).items():
        if repeats > 1:
            twins = [index for index, other in enumerate(names) if other == name]
            common = os.path.commonpath([places[index].parent for index in twins])
            for index in twins:
                names[index] = "_".join((*places[index].parent.relative_to(common).parts, name))
    # Two files in one folder differ only by their endings.
    shared = Counter(zip(names, (place.parent for place in places), strict=True))
    return [
        f"{name}_{place.suffix[1:]}".rstrip("_") if shared[name, place.parent] > 1 else name
        for name, place in zip(names, places, strict=True)
    ]
