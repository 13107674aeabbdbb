"""Recorded runs, in whatever form people bring them."""

from ecg_recording.runs.opening import open_drives, open_run, run_name
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.run import Run

__all__ = ["Run", "RunOptions", "open_drives", "open_run", "run_name"]
