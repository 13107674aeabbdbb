"""Recorded runs, in whatever form people bring them.

`opening` finds each file's format in `formats`, whose reader returns labelled `columns`.
`assembly` turns those into records by the table of `signals`, `clocks` puts the files on one
clock, and `account` says what became of every part.
"""

from ecg_recording.runs.opening import open_drives, open_run, run_name
from ecg_recording.runs.options import RunOptions
from ecg_recording.runs.run import Run

__all__ = ["Run", "RunOptions", "open_drives", "open_run", "run_name"]
