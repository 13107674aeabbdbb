"""State and alerts as JSON."""

import json
import math
from dataclasses import fields
from enum import Enum
from typing import Any

from ecg_common.records import Alert, DriverState

VERSION = 1


def encode(record: Alert | DriverState, **extra: object) -> str:
    """The record's fields and `extra` as a JSON object, with null for an unknown number."""
    values = {field.name: _plain(getattr(record, field.name)) for field in fields(record)}
    return json.dumps({"version": VERSION, **values, **extra})


def _plain(value: Any) -> Any:
    if isinstance(value, Enum):
        return value.name.lower()
    return None if isinstance(value, float) and not math.isfinite(value) else value
