"""Nothing of a run goes unmentioned, its times add up, and a message's advice works."""

import argparse
import re
import shlex
from datetime import datetime, timedelta

import numpy as np
import pytest

import device_samples as samples
from device_samples import ECG, ENDS, INTERVALS_MS, TRACK
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_recording.runs import open_run
from ecg_recording.runs.account import Status, account, likely_causes
from ecg_recording.runs.options import add_run_options, run_options
from run_reading import beat_times, read, records, save, series, warned, waveform

GNSS = ["time_s,lat,lon", *(f"{t},{lat},{lon}" for t, lat, lon in TRACK)]
HEART = ["time_s,ecg", *(f"{n / 250},{value}" for n, value in enumerate(ECG))]


def following(advice, path):
    """Read a run with the first option that a message offers."""
    parser = argparse.ArgumentParser()
    add_run_options(parser)
    option = re.search(r"--[a-z-]+ (?:'[^']*'|[^\s,;'])+", advice)[0]
    return open_run(path, run_options(parser.parse_args(shlex.split(option))))


def refusal(path, **options):
    with pytest.raises(UserError) as caught:
        read(path, **options)
    return str(caught.value)


def ratings(run):
    return [(round(kss.time_s - run.origin_s), kss.rating) for kss in records(run, topics.KSS)]


def test_every_file_folder_and_column_has_an_entry(tmp_path):
    save(
        tmp_path, [f"{line},{'battery' if not n else 95}" for n, line in enumerate(HEART)], "a.csv"
    )
    save(tmp_path, ["time_s,kss", "0,7.5"], "kss.csv")
    save(tmp_path, ["a photograph"], "ecg setup.jpg")
    (tmp_path / "old").mkdir()
    save(tmp_path / "old", GNSS, "gnss.csv")
    run = read(tmp_path)
    assert [(e.file, e.part, e.status, e.count) for e in account(run)] == [
        ("a.csv", "", Status.USED, None),
        ("a.csv", "time_s", Status.USED, 600),
        ("a.csv", "ecg", Status.USED, 600),
        ("a.csv", "battery", Status.LEFT_OUT, 600),
        ("kss.csv", "", Status.CHANGED, None),
        ("kss.csv", "time_s", Status.USED, 1),
        ("kss.csv", "kss", Status.CHANGED, 1),
        ("ecg setup.jpg", "", Status.LEFT_OUT, None),
        ("old/", "", Status.LEFT_OUT, 1),
    ]
    assert [text.split(":")[0] for text in run.warnings] == ["kss.csv", "left out old/"]


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("strap/a.csv", HEART),
        ("day 1/strap/a.hea", ["a 1 250"]),
        ("ecg.csv", []),
        ("wheel.dat", HEART),
        ("wheel.acq", ["\0"]),
        ("ecg.txt", list(map(str, ECG))),
        ("wheel.csv", ["time_s,ecg", *(f"{n / 250}," for n in range(600))]),
    ],
)
def test_a_run_whose_only_heart_signal_is_not_read_fails(name, lines, tmp_path):
    save(tmp_path, GNSS, "gnss.csv")
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    save(tmp_path, lines, name)
    message = refusal(tmp_path)
    assert "only heart signal" in message
    assert name.split("/")[0] in message
    assert following(message.rpartition(";")[2], tmp_path).topics == {topics.FIX}


def test_notes_and_results_are_no_heart_signal(tmp_path):
    save(tmp_path, GNSS, "gnss.csv")
    save(tmp_path, ["No ECG today, the board was left in the lab."], "ecg notes.txt")
    save(tmp_path, ["Interval=1", "Baud=9600"], "logger.txt")
    (tmp_path / "results").mkdir()
    save(tmp_path / "results", ["{}"], "summary.json"), save(tmp_path / "results", HEART, "a.csv")
    assert read(tmp_path).topics == {topics.FIX}


def test_advice_for_a_column_that_may_be_ours_works(tmp_path):
    save(tmp_path, HEART, "heart.csv")
    save(
        tmp_path,
        ["time_s,lat,lon,Steering (left +) sensor", *(f"{r},5" for r in GNSS[1:])],
        "my car.csv",
    )
    (advice,) = read(tmp_path).warnings
    assert series(following(advice, tmp_path), topics.STEERING)[:, 1].tolist() == [5] * 70


def test_advice_for_one_file_of_a_folder_leaves_the_others_alone(tmp_path):
    save(tmp_path, HEART, "heart.csv")
    save(tmp_path, [line.replace("time_s", "time") for line in GNSS], "gnss.csv")
    save(tmp_path, ["time,kss", "0,3", "1,5"], "my kss.csv")
    advice = refusal(tmp_path).replace(":s or", ":min or")
    for run in (following(advice, tmp_path), read(tmp_path, time_unit="min")):
        assert ratings(run) == [(0, 3), (60, 5)]
        assert (waveform(run)[0][-1], series(run, topics.FIX)[-1, 0]) == pytest.approx((2.396, 69))


def test_other_options_for_a_whole_folder_yield_to_what_a_file_states(tmp_path):
    save(tmp_path, ["Sample rate: 25 Hz", "resp", *map(str, range(60))], "belt.csv")
    save(tmp_path, (f"{n % 16}\t{value}" for n, value in enumerate(ECG)), "board.txt")
    save(tmp_path, ["time_s;lat;lon", "0;48.125;11.5", "1;48.126;11.5"], "gnss.csv")
    run = read(tmp_path, rate_hz=250, decimal=",", columns={"ecg": "2"})
    assert waveform(run)[1].tolist() == ECG
    assert waveform(run, topics.IMPEDANCE_RAW)[0][-1] == pytest.approx(59 / 25)
    assert series(run, topics.FIX)[:, 1].tolist() == [48.125, 48.126]


def wall_clock(start, change, hours, form):
    """A minute of fixes, on a clock that is changed by some hours halfway."""
    moments = (start + timedelta(seconds=t) for t, _, _ in TRACK)
    shown = (moment + timedelta(hours=hours * (moment >= change)) for moment in moments)
    rows = (
        f"{t.strftime(form)},{lat},{lon}" for t, (_, lat, lon) in zip(shown, TRACK, strict=True)
    )
    return ["time,lat,lon", *rows]


@pytest.mark.parametrize(
    ("change", "hours", "form", "words"),
    [
        (datetime(2025, 3, 30, 2), 1, "%Y-%m-%d %H:%M:%S", "go forward"),
        (datetime(2025, 3, 30, 1), 1, "%H:%M:%S", "go forward"),
        (datetime(2025, 10, 26, 3), -1, "%d.%m.%Y %H:%M:%S", "go back"),
        (datetime(2025, 11, 2, 2), -1, "%Y%m%d%H%M%S", "go back"),
        (datetime(2025, 3, 14, 13), 0, "%I:%M:%S", "12-hour"),
        (datetime(2025, 3, 14, 13), 0, "%Y-%m-%d %I:%M:%S", "12-hour"),
    ],
)
def test_time_runs_on_where_a_wall_clock_is_changed(change, hours, form, words, tmp_path):
    run = read(save(tmp_path, wall_clock(change - timedelta(seconds=30), change, hours, form)))
    np.testing.assert_allclose(series(run, topics.FIX), TRACK, atol=1e-6)
    assert warned(run, words)


@pytest.mark.parametrize(("hour", "form"), [(14, "%Y-%m-%d %H:%M:%S"), (2, "%Y-%m-%dT%H:%M:%SZ")])
def test_an_hours_pause_by_day_or_in_utc_stays(hour, form, tmp_path):
    change = datetime(2025, 3, 30, hour)
    run = read(save(tmp_path, wall_clock(change - timedelta(seconds=30), change, 1, form)))
    assert run.end_s - run.start_s == 3669


def test_sorting_is_advised_only_where_it_gives_the_right_run(tmp_path):
    shuffled = [GNSS[0], *np.random.default_rng(1).permutation(GNSS[1:])]
    assert "sort the" in refusal(save(tmp_path, shuffled))
    assert "sort the" in refusal(save(tmp_path, ["time_s,kss", "0,3", "600,7", "300,5", "900,8"]))
    set_back = [*HEART, *(f"{n / 250 + 0.001},{value}" for n, value in enumerate(ECG))]
    assert "sort the" not in refusal(save(tmp_path, set_back))
    two_runs = ["time_s,rr_ms", *(f"{t},{ms}" for t, ms in [*ENDS, *ENDS[:50]])]
    assert "sort the" not in refusal(save(tmp_path, two_runs))


def test_intervals_in_batches_whose_stamps_step_back_stay_unbroken(tmp_path):
    rng = np.random.default_rng(5)
    late_s = np.repeat([*rng.uniform(0, 1.2, 20), -4, *rng.uniform(0, 1.2, 19)], 5)
    rows = (f"{samples.iso(t + late)};{ms}" for (t, ms), late in zip(ENDS, late_s, strict=True))
    run = read(save(tmp_path, ["Phone timestamp;PP-interval [ms]", *rows]))
    np.testing.assert_allclose(1000 * np.diff(beat_times(run)), INTERVALS_MS, atol=0.01)
    assert run.warnings == []


@pytest.mark.parametrize(("flag", "cells"), [("blocker", (0, 1)), ("valid", ("True", "False"))])
def test_a_flagged_interval_is_a_gap_that_moves_no_beat(flag, cells, tmp_path):
    rows = (f"{ms},{cells[50 <= n < 53]}" for n, ms in enumerate(INTERVALS_MS))
    run = read(save(tmp_path, [f"rr_ms,{flag}", *rows]))
    np.testing.assert_allclose(beat_times(run), np.delete(samples.BEATS_S, [51, 52]))
    assert warned(run, "1 gap")


@pytest.mark.parametrize(
    ("start", "times", "expected_s"),
    [
        ("2025-03-14T09:29:00", ("09:29", "09:30"), [0, 60]),
        ("2025-03-14T09:29:00+01:00", ("9:29", "9:30"), [0, 60]),
        ("2025-03-14T23:59:00", ("23:59:30", "00:00:05"), [30, 65]),
    ],
)
def test_ratings_at_times_of_day_follow_the_runs_clock(start, times, expected_s, tmp_path):
    first = datetime.fromisoformat(start)
    rows = (f"{(first + timedelta(seconds=t)).isoformat()},{lat},{lon}" for t, lat, lon in TRACK)
    save(tmp_path, ["time,lat,lon", *rows], "gnss.csv")
    save(tmp_path, ["time,kss", *(f"{time},{3 + n}" for n, time in enumerate(times))], "kss.csv")
    assert [time_s for time_s, _ in ratings(read(tmp_path))] == expected_s


def test_with_no_clock_such_ratings_are_refused_and_the_advice_works(tmp_path):
    save(tmp_path, GNSS, "gnss.csv"), save(tmp_path, ["time,kss", "00:01,3", "00:20,5"], "kss.csv")
    as_hours, as_minutes = refusal(tmp_path).split(", or ")
    assert ratings(following(as_hours, tmp_path)) == [(60, 3), (1200, 5)]
    assert ratings(following(as_minutes, tmp_path)) == [(20, 5)]  # the first is corrected


def test_ratings_that_only_fit_the_run_as_minutes_and_seconds(tmp_path):
    save(tmp_path, GNSS, "gnss.csv"), save(tmp_path, ["time,kss", "0:05,3", "1:05,5"], "kss.csv")
    run = read(tmp_path)
    assert (ratings(run), warned(run, "minutes and seconds")) == ([(5, 3), (65, 5)], True)


def test_a_longitude_that_counts_west_is_never_taken_in_silence(tmp_path):
    heading = "Longitude / West (deg)"
    run = read(save(tmp_path, [f"time_s,lat,{heading},speed", *(f"{r},20" for r in GNSS[1:])]))
    assert warned(run, heading)


def test_a_spreadsheets_error_among_intervals_is_a_gap(tmp_path):
    run = read(save(tmp_path, ["rr_ms", *map(str, INTERVALS_MS), "#WERT!", "800", "810"]))
    assert warned(run, "1 gap")


@pytest.mark.parametrize(
    "cell",
    [lambda t: samples.iso(t)[:16], lambda t: samples.iso(t)[11:16], lambda t: "1.74194E+12"],
)
def test_times_that_a_spreadsheet_has_cut_are_refused(cell, tmp_path):
    fixes = ["time,lat,lon", *(f"{cell(t)},{lat},{lon}" for t, lat, lon in TRACK)]
    assert "lost their seconds" in refusal(save(tmp_path, fixes))
    path = save(tmp_path, ["time,rr_ms", *(f"{cell(t)},{ms}" for t, ms in ENDS)])
    np.testing.assert_allclose(beat_times(following(refusal(path), path)), samples.BEATS_S)


def test_ratings_of_two_people_are_refused(tmp_path):
    lines = ["ID;time_s;KSS", "1;0;3", "2;60;8", "1;300;4", "2;360;9"]
    assert "names 2 people" in refusal(save(tmp_path, lines))


def test_shimmers_breathing_is_no_spare_lead(tmp_path):
    rows = (f"{n / 250},{n},{value}" for n, value in enumerate(ECG))
    run = read(save(tmp_path, ["time_s,S_ECG_RESP_24BIT_CAL,S_ECG_Vx-RL_24BIT_CAL", *rows]))
    assert waveform(run)[1].tolist() == ECG
    assert waveform(run, topics.IMPEDANCE_RAW)[1][-1] == 599


@pytest.mark.parametrize("bits", [12, 16, 24, 32])
def test_signed_samples_that_were_saved_as_unsigned(bits, tmp_path):
    run = read(save(tmp_path, ["ecg", *(str(value % 2**bits) for value in ECG)]), rate_hz=250)
    assert (waveform(run)[1].tolist(), warned(run, "unsigned")) == (ECG, True)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (lambda n: 128, "never changes"),
        (lambda n: n, "a counter"),
        (lambda n: n % 3, "only 3 values"),
        (lambda n: min(max(ECG[n % 600], -100), 100), "ends of its range"),
        (lambda n: ECG[n % 600] if n % 300 < 100 else "nan", "missing"),
        (lambda n: (ECG[n % 600] - 20 + n % 41) % 65_536 / 350, "wraps around"),
        (lambda n: ECG[n % 600], "may not be 250 Hz"),
    ],
)
def test_a_waveform_that_yields_nothing_gets_a_likely_cause(value, cause, tmp_path):
    run = read(save(tmp_path, ["time_s,ecg", *(f"{n / 250},{value(n)}" for n in range(3000))]))
    (text,) = likely_causes(run, topics.ECG_RAW, "beats")
    assert cause in text


def test_a_camera_row_with_no_value_is_kept(tmp_path):
    rows = (f"{n / 30:.4f},{'' if n % 2 else 0.3}" for n in range(60))
    seen = records(read(save(tmp_path, ["time_s,eye_opening", *rows])), topics.EYE_OPENING)
    assert np.isnan([each.opening for each in seen]).tolist() == [False, True] * 30
