"""Making the stage as a run needs it, in the car or from a bag."""

import json
from contextlib import suppress
from pathlib import Path

from drowsiness_monitor.context.settings import ContextSettings
from drowsiness_monitor.context.stage import ContextStage
from ecg_common.errors import UserError
from ecg_common.records import RunInfo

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
        with Path(name).expanduser().open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UserError(error.strerror) from None
    if len(content) > MAX_FILE_BYTES:
        raise UserError(f"is larger than the limit of {MAX_FILE_BYTES // 1_000_000} MB")
    # Only numbers and keywords are used, so a name in a legacy code page does no harm.
    wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    if not text.strip():
        raise UserError("is empty")
    return text
