"""Knowing a recording by its content, whatever it is called and wherever it lies.

A run is known by its heart signal, or by all of its signals if it has none. Each file that holds
the signal has a fingerprint. So have the ECG's samples, which stay the same when a bag is compacted
or a table is saved in another form.
"""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from ecg_common import topics
from ecg_recording.runs import Run
from ecg_recording.runs.folders import is_bag_file
from ecg_recording.runs.source import Source

# For each fingerprint, the time in the results at which that part of the recording starts. With
# these, a review or a span stays on the same beats when other files join the run.
Anchors = Mapping[str, float]

ECG_LEADS = (topics.ECG_RAW, topics.ECG_SEAT_RAW)
DIGITS = 16
READ_BYTES = 1 << 20


def anchors_of(run: Run, *, every_signal: bool = False) -> dict[str, float]:
    """The run's fingerprints, each with its start."""
    heart = [s for s in run.sources if s.streams.keys() & {*ECG_LEADS, topics.BEAT_TIMES}]
    starts_s = {}
    for source in heart if heart and not every_signal else run.sources:
        if of_samples := _samples_fingerprint(source):
            starts_s[of_samples] = source.start_s
        laps = [(lap.path, lap.start_s + source.shift_s) for lap in source.laps]
        for path, start_s in laps or [(source.path, source.start_s)]:
            starts_s |= dict.fromkeys(map(_file_fingerprint, _signal_files(path)), start_s)
    return {key: round(start_s - run.origin_s, 6) for key, start_s in starts_s.items()}


def shift_s(then: Anchors, now: Anchors) -> float | None:
    """What to add to times that went with `then`. None if the two are of different recordings."""
    return next((now[key] - start_s for key, start_s in then.items() if key in now), None)


def holds_any(run_path: Path, fingerprints: Iterable[str]) -> bool:
    """Whether one of the run's files has one of these fingerprints. The run isn't opened."""
    wanted = set(fingerprints)
    sizes = {key.partition("-")[0] for key in wanted}
    if run_path.is_dir():
        files: Iterable[Path] = [*run_path.glob("*"), *run_path.glob("*/*")]
    else:
        files = _signal_files(run_path)
    return any(
        _file_fingerprint(file) in wanted
        for file in files
        if file.is_file() and str(file.stat().st_size) in sizes
    )


def file_digest(path: Path) -> str:
    """A short hash of the file's bytes."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(READ_BYTES):
            digest.update(block)
    return digest.hexdigest()[:DIGITS]


def _file_fingerprint(path: Path) -> str:
    """It starts with the size, so that most files can be ruled out unread."""
    return f"{path.stat().st_size}-{file_digest(path)}"


def _samples_fingerprint(source: Source) -> str:
    lead = next((topic for topic in ECG_LEADS if topic in source.streams), None)
    if lead is None:
        return ""
    digest = hashlib.sha256()
    for _, block in source.streams[lead]:
        digest.update(block.samples.tobytes())  # type: ignore[attr-defined]
    return f"samples-{digest.hexdigest()[:DIGITS]}"


def _signal_files(path: Path) -> Iterator[Path]:
    """The files that hold a recording's samples: a bag's, a WFDB record's, or the archive."""
    if path.is_dir():
        yield from sorted(filter(is_bag_file, path.iterdir()))
    elif path.suffix == ".hea" and path.with_suffix(".dat").is_file():
        yield path.with_suffix(".dat")
    else:
        yield from (place for place in (path, *path.parents) if place.is_file())
