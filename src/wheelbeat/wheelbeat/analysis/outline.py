"""What is known of a run, apart from its samples."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecg_common.topics import Topic
from ecg_recording.runs import Run
from ecg_recording.runs.source import Lap


@dataclass(frozen=True)
class RunOutline:
    """Results keep this in place of the `Run`, so that its temporary files can go.

    Times are stamps on the run's own clock. Users see them less `origin_s`.
    """

    name: str
    origin_s: float
    start_s: float
    end_s: float
    start_utc: str | None
    start_local: str | None  # on the driver's wall clock
    topics: frozenset[Topic[Any]]  # the inputs that it has
    laps: tuple[Lap, ...]
    files: tuple[tuple[Path, dict[str, str]], ...]  # each with its own names for its signals
    recorded_with: tuple[str, ...]  # versions of Wheelbeat

    @classmethod
    def of(cls, run: Run) -> "RunOutline":
        """The outline of an opened run."""
        return cls(
            name=run.name,
            origin_s=run.origin_s,
            start_s=run.start_s,
            end_s=run.end_s,
            start_utc=run.start_utc,
            start_local=run.local_start.isoformat() if run.local_start else None,
            topics=frozenset(run.topics),
            laps=tuple(run.laps),
            files=tuple((source.path, source.origins) for source in run.files if source.origins),
            recorded_with=tuple(sorted({info.software_version for info in run.run_info})),
        )

    @property
    def duration_s(self) -> float:
        """From the first sample to the last."""
        return self.end_s - self.start_s
