"""Making the stage as a run needs it, in the car or from a bag."""

import json
from contextlib import suppress
from pathlib import Path

from drowsiness_monitor.context.settings import ContextSettings
from drowsiness_monitor.context.stage import ContextStage
from ecg_common.errors import UserError
from ecg_common.records import RunInfo
from ecg_common.text import read_text

MAX_FILE_BYTES = 4_000_000


def make_context_stage(settings: ContextSettings, recorded: RunInfo | None = None) -> ContextStage:
    """`recorded` is what the context node started with in the bag, if the run is one.

    Its bumps stand in for the file that it read. Naming another file overrides them.
    """
    name = settings.bumps_file
    kept = recorded.model if recorded and name in ("", _file_of(recorded)) else ""
    try:
        return ContextStage(settings, kept or (_read(name) if name else ""))
    except UserError as error:
        source = "the bag's known bumps" if kept else f"bumps_file {name}"
        raise UserError(f"{source}: {error}") from None


def _file_of(recorded: RunInfo) -> object:
    with suppress(ValueError, KeyError, TypeError):
        return json.loads(recorded.settings)["bumps_file"]
    return None


def _read(name: str) -> str:
    try:
        text = read_text(Path(name).expanduser(), MAX_FILE_BYTES)
    except OSError as error:
        raise UserError(error.strerror) from None
    if not text.strip():
        raise UserError("is empty")
    return text
