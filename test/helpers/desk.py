"""Running `wheelbeat analyze` in the test's own process, on small runs."""

import signal

import pandas as pd

from run_reading import save
from scenes import beat_times
from wheelbeat import cli


def analyze(*words):
    """The command's exit status."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        return cli.main(["analyze", "--jobs", "1", *map(str, words)])
    finally:
        signal.signal(signal.SIGTERM, handler)


def beat_list(path, rate_bpm=66, duration_s=60):
    """Save a list of beats, which is the cheapest run there is."""
    path.parent.mkdir(exist_ok=True)
    beats_s = beat_times(duration_s, lambda time_s: rate_bpm)
    return save(path.parent, ["beat_s", *map("{:.3f}".format, beats_s)], path.name)


def study_rows(out, kind):
    """The rows of one kind in the folder's study.csv."""
    study = pd.read_csv(out / "study.csv", dtype={"label": str})
    return study[study["kind"] == kind]
