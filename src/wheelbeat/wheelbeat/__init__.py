"""A driver's heart and breathing, from arrays or recordings. None of this needs ROS.

>>> import wheelbeat
>>> drive = wheelbeat.simulate(60)
>>> beats = wheelbeat.find_beats(drive.ecg["ecg"], 500)
>>> figures = wheelbeat.hrv(beats["time_s"])
>>> results = wheelbeat.analyze(drive)

Every bad argument raises `UserError`, whose text names the cause.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ecg_common import __version__
from ecg_common.errors import UserError

if TYPE_CHECKING:
    from wheelbeat.analysis.results import Results
    from wheelbeat.api.analysis import analyze
    from wheelbeat.api.heart import find_beats, hrv
    from wheelbeat.api.simulation import SimulatedRun, simulate

__all__ = [
    "Results",
    "SimulatedRun",
    "UserError",
    "__version__",
    "analyze",
    "find_beats",
    "hrv",
    "simulate",
]

# Imported on first use, so that the command and the launch files start without NumPy and pandas.
_HOMES = {
    "Results": "analysis.results",
    "analyze": "api.analysis",
    "find_beats": "api.heart",
    "hrv": "api.heart",
    "SimulatedRun": "api.simulation",
    "simulate": "api.simulation",
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'wheelbeat' has no attribute {name!r}")
        return getattr(importlib.import_module(f"wheelbeat.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
