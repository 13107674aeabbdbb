"""Helpers for looking at what a run holds."""

import csv
import html
import re
from dataclasses import fields

import numpy as np

from ecg_common import topics
from ecg_recording.runs import RunOptions, open_run


def save(folder, lines, name="run.csv", encoding="utf-8", end="\n"):
    path = folder / name
    path.write_bytes("".join(line + end for line in lines).encode(encoding))
    return path


def read(path, **options):
    return open_run(path, RunOptions(**options))


def records(run, topic):
    return [record for items in run.slices() for each, record in items if each is topic]


def waveform(run, topic=topics.ECG_RAW):
    """Each sample's time as users see it, and its value."""
    blocks = records(run, topic)
    times_s = np.concatenate([block.times_s for block in blocks]) - run.origin_s
    return times_s, np.concatenate([block.samples for block in blocks])


def series(run, topic):
    """Each reading's time as users see it, and then its values."""
    parts = records(run, topic)
    names = [field.name for field in fields(parts[0])[1:]]
    rows = np.vstack([np.column_stack([getattr(p, name) for name in names]) for p in parts])
    rows[:, 0] -= run.origin_s
    return rows


def beat_times(run):
    parts = records(run, topics.BEAT_TIMES)
    return np.concatenate([part.time_s + part.offsets_s for part in parts]) - run.origin_s


def warned(run, words):
    return any(words in warning for warning in run.warnings)


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def entries_in_report(path):
    """Each listed entry's time in whole seconds, its driver, its kind and its text."""
    listed = path.read_text().partition('<section id="events">')[2].partition("</section>")[0]
    rows = [re.findall(r"<td.*?>(.*?)</td>", row) for row in listed.split("<tr>")[2:]]
    return [
        (round(float(re.search(r'data-time="(.*?)"', moment)[1])), *map(html.unescape, cells))
        for moment, *cells in rows
    ]
