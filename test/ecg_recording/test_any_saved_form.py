"""A known run, saved in random ordinary forms, comes back with its values or with a warning."""

import csv
import io
import os
import random
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from ecg_common import topics
from ecg_recording.runs.account import Status, account
from run_reading import beat_times, read, records, series, waveform

SEEDS = int(os.environ.get("WHEELBEAT_FORM_SEEDS", "60"))
START = datetime(2025, 3, 14, 23, 59, 50)
ECG_S = np.arange(5000) / 250
ECG = np.round(1.5 * np.sin(np.arange(5000) / 7), 4)
FIX_S = np.arange(20.0)
LATITUDE, LONGITUDE = np.round(-33 + FIX_S * 2e-4, 7), np.round(-71.5 + FIX_S * 1e-5, 7)
SPEED_MPS = 20 + FIX_S / 4
INTERVALS_MS = np.random.default_rng(3).integers(700, 900, 24)
BEATS_S = np.cumsum([0, *INTERVALS_MS]) / 1000
RATINGS = {0.0: 3, 60.0: 5, 300.0: 8}


def dated(form):
    return lambda s: (START + timedelta(seconds=s)).strftime(form).replace("000|", "")


UNIX_S = START.replace(tzinfo=timezone.utc).timestamp()
# The headings of each way to write a time, and its cell.
CLOCKS = {
    "seconds": (("time_s", "Time (s)", "t [s]", "TIME_S", "Zeit [s]"), lambda s: round(s, 4)),
    "milliseconds": (("time_ms", "Time (ms)", "millis"), lambda s: round(1000 * s)),
    "unix": (("timestamp", "Unix time"), lambda s: round(UNIX_S + s, 4)),
    "unix ms": (("timestamp", "time"), lambda s: round(1000 * (UNIX_S + s))),
    "iso": (("timestamp", "Time"), dated("%Y-%m-%dT%H:%M:%S.%f|")),
    "iso with a zone": (("timestamp", "datetime"), dated("%Y-%m-%dT%H:%M:%S.%f|-03:00")),
    "german": (("Zeit", "Zeitstempel"), dated("%d.%m.%Y %H:%M:%S.%f|")),
    "american": (("Time",), dated("%m/%d/%Y %I:%M:%S.%f| %p")),
    "time of day": (("time", "Uhrzeit"), dated("%H:%M:%S.%f|")),
}
SPEEDS = {
    "speed_mps": 1,
    "Speed (m/s)": 1,
    "Speed [km/h]": 3.6,
    "speed_kmh": 3.6,
    "SOG (kn)": 3600 / 1852,
}


def save_somehow(path, columns, chance):
    """As a logger, a spreadsheet or a person might."""
    columns = list(columns.items())
    if chance.random() < 0.3:
        columns.append(("Remark", [chance.choice(["", "naß", "ok, go"]) for _ in columns[0][1]]))
    chance.shuffle(columns)
    separator, mark = chance.choice([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ",")])
    rows = [[name for name, _ in columns]]
    for row in zip(*(cells for _, cells in columns), strict=True):
        rows.append(
            [cell if isinstance(cell, str) else str(cell).replace(".", mark) for cell in row]
        )
    if chance.random() < 0.3:
        rows[:0] = [["Fahrt über Land"], ["Car", "B 7"], []]
    if chance.random() < 0.3:
        rows.insert(chance.randrange(len(rows) - 1, len(rows) + 1), [""] * len(columns))
    if chance.random() < 0.2:
        rows = [[*row, ""] for row in rows]
    text = io.StringIO()
    quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    end = chance.choice(["\n", "\r\n", "\r"])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=end).writerows(rows)
    encoding = chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    path.write_bytes(text.getvalue().encode(encoding))


def save_run(folder, chance, has_ecg):
    """Returns the fault that the GNSS file was given, if any."""
    headings, cell = chance.choice(list(CLOCKS.values()))

    def timed(times_s):
        return {chance.choice(headings): [cell(float(s)) for s in times_s]}

    if has_ecg:
        name = chance.choice(["ecg", "ECG (mV)", "EKG [µV]", "MLII", "Lead II"])
        save_somehow(folder / "heart.csv", timed(ECG_S) | {name: ECG.tolist()}, chance)
    else:
        name, unit = chance.choice([("rr_ms", 1), ("RR (ms)", 1), ("IBI [s]", 1000), ("rr", 1)])
        intervals = [ms / unit if unit > 1 else ms for ms in INTERVALS_MS.tolist()]
        save_somehow(folder / "heart.csv", timed(BEATS_S[1:]) | {name: intervals}, chance)
    save_somehow(folder / "kss.csv", timed(RATINGS) | {"KSS": list(RATINGS.values())}, chance)
    speed, factor = chance.choice(list(SPEEDS.items()))
    speeds = np.round(SPEED_MPS * factor, 4).tolist()
    fault = chance.choice([None, None, "a mark", "an unknown name"])
    if fault == "a mark":
        speeds[7] = chance.choice([-999, 9999, 65535])
    elif fault == "an unknown name":
        speed = "Speed over the road"
    north, east = chance.choice([("lat", "lon"), ("Latitude (WGS84)", "Longitude (WGS84)")])
    gnss = {north: LATITUDE.tolist(), east: LONGITUDE.tolist(), speed: speeds}
    save_somehow(folder / "gnss.csv", timed(FIX_S) | gnss, chance)
    return fault, speed


@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_values_come_back_or_the_account_says_why_not(seed, tmp_path):
    has_ecg = seed % 2
    fault, speed = save_run(tmp_path, random.Random(seed), has_ecg)
    run = read(tmp_path)
    if has_ecg:
        np.testing.assert_allclose(np.column_stack(waveform(run)), np.c_[ECG_S, ECG], atol=1e-5)
    else:
        np.testing.assert_allclose(beat_times(run), BEATS_S, atol=1e-5)
    np.testing.assert_allclose(
        series(run, topics.FIX), np.c_[FIX_S, LATITUDE, LONGITUDE], atol=1e-5
    )
    ratings = {round(kss.time_s - run.origin_s, 3): kss.rating for kss in records(run, topics.KSS)}
    assert ratings == RATINGS
    (entry,) = (entry for entry in account(run) if entry.part == speed)
    expected = {None: Status.USED, "a mark": Status.CHANGED, "an unknown name": Status.LEFT_OUT}
    assert (entry.status, entry.count) == (expected[fault], len(FIX_S))
    assert any(speed in warning for warning in run.warnings) == bool(fault)
    if fault != "an unknown name":
        right = np.delete(np.c_[FIX_S, SPEED_MPS], [7] if fault else [], axis=0)
        np.testing.assert_allclose(series(run, topics.VEL)[:, :2], right, atol=1e-4)
