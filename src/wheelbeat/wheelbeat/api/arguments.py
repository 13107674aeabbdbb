"""Checking what a caller passes, so that every mistake is a `UserError`."""

import math
import numbers
import os
from collections.abc import Mapping

import numpy as np

from ecg_common.errors import UserError
from wheelbeat.configuration import Configuration
from wheelbeat.paths import PathLike, user_path


def positive(name: str, value: object) -> float:
    """The argument `name` as a finite number above 0."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise UserError(f"{name} must be a number, not {value!r:.40}")
    if not 0 < float(value) < math.inf:
        raise UserError(f"{name} must be above 0 and finite, not {value}")
    return float(value)


def configuration(
    settings: Mapping[str, object], node: str = "", params_file: PathLike | None = None
) -> Configuration:
    """The settings, on top of those in the file. With `node`, they must be that node's."""
    result = Configuration()
    if params_file is not None:
        result.read_file(user_path("params_file", params_file))
    for name, value in settings.items():
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        elif isinstance(value, np.generic):
            value = value.item()
        result.set(f"{node}.{name}" if node else name, value)
    return result
