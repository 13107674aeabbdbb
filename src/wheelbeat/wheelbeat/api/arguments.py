"""Checking what a caller passes, so that every mistake is a `UserError`."""

import math
import numbers
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ecg_common.errors import UserError
from wheelbeat.configuration import Configuration

PathLike: TypeAlias = str | os.PathLike[str]


def positive(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise UserError(f"{name} must be a number, not {value!r:.40}")
    if not 0 < float(value) < math.inf:
        raise UserError(f"{name} must be above 0 and finite, not {value}")
    return float(value)


def path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise UserError(f"{name} must be a path, not {value!r:.40}")
    return Path(value).expanduser()


def configuration(
    settings: Mapping[str, object], node: str = "", params_file: PathLike | None = None
) -> Configuration:
    """With `node`, the settings must be that node's."""
    result = Configuration()
    if params_file is not None:
        result.read_file(path("params_file", params_file))
    for name, value in settings.items():
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        elif isinstance(value, np.generic):
            value = value.item()
        result.set(f"{node}.{name}" if node else name, value)
    return result


@contextmanager
def file_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        raise UserError(cause) from error
