"""Writing the truth about a drive as tables, as it happens."""

import csv
import json
from contextlib import ExitStack
from pathlib import Path

from ecg_common.errors import UserError
from ecg_simulator.playback.settings import SimulatorSettings
from ecg_simulator.simulation.drive import Truth

FORMAT_VERSION = 1
COLUMNS = {
    "beats": ["time_s"],
    "breaths": ["time_s", "relative_depth", "deep"],
    "context": ["start_s", "end_s", "context", "side", "speed_mps"],
    "driver": ["time_s", "drowsiness", "hands_off"],
    "blinks": ["time_s", "duration_s"],
}


def require_empty(folder: Path) -> None:
    """Raise a `UserError` if the folder holds anything that could be overwritten."""
    if folder.exists() and any(folder.iterdir()):
        raise UserError(f"{folder} isn't empty: name a new folder, so that nothing is overwritten")


class TruthFiles:
    """A new folder with one table for each kind of truth, and the drive's settings."""

    def __init__(self, folder: Path, settings: SimulatorSettings) -> None:
        self._files = ExitStack()
        about = {"format_version": FORMAT_VERSION, "settings": settings.values()}
        try:
            require_empty(folder)
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "truth.json").write_text(json.dumps(about, indent=2) + "\n")
            self._tables = {
                name: csv.writer(
                    self._files.enter_context((folder / f"{name}.csv").open("x", 1, newline="")),
                    lineterminator="\n",
                )
                for name in COLUMNS
            }
        except OSError as error:
            raise UserError(f"can't write the truth to {folder}: {error.strerror}") from None
        for name, table in self._tables.items():
            table.writerow(COLUMNS[name])

    def write(self, truth: Truth) -> None:
        """Add one slice's truth to the tables."""
        tables = self._tables
        tables["beats"].writerows([f"{time_s:.4f}"] for time_s in truth.beats_s)
        tables["breaths"].writerows(
            [f"{breath.time_s:.3f}", f"{breath.relative_depth:.3f}", int(breath.deep)]
            for breath in truth.breaths
        )
        tables["blinks"].writerows(
            [f"{blink.time_s:.3f}", f"{blink.duration_s:.3f}"] for blink in truth.blinks
        )
        for span in truth.spans:
            times = [f"{span.time_s:.3f}", f"{span.end_s:.3f}"]
            side = span.side.name.lower() if span.side else ""
            tables["context"].writerow(
                [*times, span.context.name.lower(), side, f"{span.speed_mps:.2f}"]
            )
        tables["driver"].writerows(
            [f"{now.time_s:.3f}", f"{now.drowsiness:.3f}", int(now.hands_off)]
            for now in truth.driver
        )

    def close(self) -> None:
        """Close the tables."""
        self._files.close()
