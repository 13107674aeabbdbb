"""Recorded runs, in whatever form people bring them."""

from ecg_tools.runs.opening import open_run, run_name
from ecg_tools.runs.options import RunOptions
from ecg_tools.runs.run import Run

__all__ = ["Run", "RunOptions", "open_run", "run_name"]
