"""One waveform, saved in the ways that people save tables."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from ecg_common import topics
from ecg_common.errors import UserError
from run_reading import read, save, warned, waveform

TIMES = np.arange(1500) / 250
VALUES = np.round(np.sin(np.arange(1500) / 7) * 1.5, 3)
PAIRS = list(zip(TIMES.tolist(), VALUES.tolist(), strict=True))
NOON = datetime(2025, 3, 14, 12, 59, 58)


def rows(form):
    return [form.format(t=t, v=v, ms=round(t * 1e3), n=n) for n, (t, v) in enumerate(PAIRS)]


def commas(lines):
    return [line.replace(".", ",") for line in lines]


def stamped(form, tail=",{v}", start=NOON):
    return [(start + timedelta(seconds=t)).strftime(form) + tail.format(v=v) for t, v in PAIRS]


CLEAN = ["time_s,ecg", *rows("{t},{v}")]
TITLE = ["ECG recording", "Subject,7", "Date,2025-03-14", "Time,12:00:00", ""]
FORMS = {
    "semicolons and decimal commas": commas(["time_s;ecg", *rows("{t};{v}")]),
    "tabs and decimal commas": commas(["Zeit [s]\tEKG [mV]", *rows("{t}\t{v}")]),
    "quoted decimal commas": [
        "time_s,ecg",
        *(r.replace(";", ",") for r in commas(rows('"{t}";"{v}"'))),
    ],
    "aligned with spaces": ["Time (s)   ECG (mV)", *rows("{t:9.3f} {v:9.3f}")],
    "spaces and decimal commas": commas(["time_s ecg", *rows("{t} {v}")]),
    "bars": ["time_s | ecg", *rows("{t} | {v}")],
    "padded": ["time_s,\tecg ", *rows(" {t},\t{v} ")],
    "a separator at each end of line": ["time_s,ecg,", *rows("{t},{v},")],
    "a separator after the data only": ["time_s,ecg", *rows("{t},{v},")],
    "excel's hint": ["sep=;", "time_s;ecg", *rows("{t};{v}")],
    "whole lines quoted": [f'"{line}"' for line in CLEAN],
    "titles": [*TITLE, *CLEAN],
    "a long preamble": [*(f"gain {n},{n}" for n in range(600)), *CLEAN],
    "a unit row": ["time,ecg", "ms,mV", *rows("{ms},{v}")],
    "physionet's export": ["'Elapsed time','MLII'", "'seconds','mV'", *rows("{t},{v}")],
    "minutes and seconds": ["'Elapsed time','II'", "'m:ss.mmm','mV'", *rows("'0:{t:06.3f}',{v}")],
    "numpy's header": ["# made by hand", "# time_s ecg", *rows("{t:e} {v:e}")],
    "pandas's index": [",time_s,ecg", *rows("{n},{t},{v}")],
    "a column of notes": ["note,Time_S,ECG I", *rows('"a, b; c",{t},{v}')],
    "a column with units in its cells": ["time_s,ecg,battery", *rows("{t},{v},95 %")],
    "a stray quote": ["time_s,ecg,note", '0.0,0.0,"5 inch', *rows("{t},{v},")[1:]],
    "milliseconds": ["timeMs,ecg", *rows("{ms},{v}")],
    "microseconds": ["Time (µs),ecg", *rows("{ms}000,{v}")],
    "thousands marks": ["time_us\tecg", *(f"{round(t * 1e6):,}\t{v}" for t, v in PAIRS)],
    "a time with no unit": ["time,ecg", *rows("{ms},{v}")],
    "unix seconds": ["time_s,ecg", *(f"{1741957198 + t:.3f},{v}" for t, v in PAIRS)],
    "unix nanoseconds": ["timestamp,ecg", *rows("174195719{ms:04d}000000,{v}")],
    "iso dates": ["timestamp,ecg", *stamped("%Y-%m-%dT%H:%M:%S.%f+01:00")],
    "german dates": commas(["Zeit;EKG"]) + stamped("%d.%m.%Y %H:%M:%S,%f", ";{v}"),
    "american dates": ["Time,ECG", *stamped("%m/%d/%Y %I:%M:%S.%f %p")],
    "a date beside a time": ["Date,Time,ECG", *stamped("%Y-%m-%d,%H:%M:%S.%f")],
    "over midnight": ["time,ecg", *stamped("%H:%M:%S.%f", start=NOON + timedelta(hours=11))],
    "no header": rows("{t},{v}"),
    "no header, in ms": rows("{ms}\t{v}"),
    "a neutral name": ["time_s,voltage", *rows("{t},{v}")],
    "a serial monitor": ["12:59:57.000 -> Starting...", *stamped("%H:%M:%S.%f", " -> {v}")],
    "a serial monitor, with a header": [
        "12:00:00.000 -> ms,ecg",
        *rows("12:00:00.000 -> {ms},{v}"),
    ],
    "a serial monitor, with the board's time": rows("12:00:00.000 -> {ms},{v}"),
    "pandas's durations": ["time,ecg", *rows("0 days 00:00:{t:09.6f},{v}")],
    "a serial plotter": ["AD8232 ready", *rows("millis:{ms},ecg:{v}")],
    "a terminal's log": ["=~=~= PuTTY log 2025.03.14 12:59:58 =~=~=", "Ready.", *rows("{ms},{v}")],
    "a repeated header": [*CLEAN[:700], CLEAN[0], *CLEAN[700:]],
    "a footer": [*CLEAN, "", "Total,1500", "End of recording"],
    "a repeated row": [*CLEAN[:700], *CLEAN[699:]],
    "stale lines from before a reset": ["ms,ecg", "88120,0.5", "88124,0.5", *rows("{ms},{v}")],
}


def assert_clean(run):
    times_s, values = waveform(run)
    np.testing.assert_array_equal(values, VALUES)
    np.testing.assert_allclose(times_s, TIMES, atol=2e-6)


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_as_the_clean_one(form, tmp_path):
    assert_clean(read(save(tmp_path, FORMS[form])))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(encoding, end, tmp_path):
    assert_clean(read(save(tmp_path, FORMS["microseconds"], encoding=encoding, end=end)))


def test_a_clean_table_draws_no_warning(tmp_path):
    assert read(save(tmp_path, CLEAN)).warnings == []


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("no header", "column 1 as time"),
        ("no header", "column 2 as ecg"),
        ("a time with no unit", "took it as ms"),
        ("a neutral name", "took voltage as ecg"),
        ("a footer", "line 1503"),
    ],
)
def test_nothing_is_inferred_silently(form, words, tmp_path):
    assert warned(read(save(tmp_path, FORMS[form])), words)


@pytest.mark.parametrize(
    ("form", "start_utc", "local_start"),
    [
        ("iso dates", "2025-03-14T11:59:58.000000Z", NOON),
        ("unix seconds", "2025-03-14T12:59:58.000000Z", None),
        ("american dates", None, NOON),
        ("a date beside a time", None, NOON),
        ("over midnight", None, None),
        ("milliseconds", None, None),
    ],
)
def test_utc_and_the_wall_clock_are_kept_apart(form, start_utc, local_start, tmp_path):
    run = read(save(tmp_path, FORMS[form]))
    assert (run.start_utc, run.local_start) == (start_utc, local_start)


def test_a_date_that_could_be_two_is_not_guessed(tmp_path):
    lines = ["time,ecg", *stamped("%m/%d/%Y %H:%M:%S.%f", start=datetime(2025, 3, 4, 12))]
    run = read(save(tmp_path, lines))
    assert_clean(run)
    assert run.local_start is None
    assert warned(run, "03/04/2025")


@pytest.mark.parametrize(
    "lines",
    [
        ["ecg", *rows("{v}")],
        rows("{v}"),
        commas(["ECG", *rows("{v}")]),
        commas(rows("{v:.3f}")),
        ["Board ready!", *rows("{v}")],
        ["sample,ecg", *rows("{n},{v}")],
        ["time,ecg", *rows("{n},{v}")],
        [line for value in rows("{v}") for line in (value, "")],
    ],
)
def test_a_table_without_times_takes_the_rate_and_needs_it(lines, tmp_path):
    path = save(tmp_path, lines)
    assert_clean(read(path, rate_hz=250))
    with pytest.raises(UserError, match="--rate"):
        read(path)


def test_a_rate_in_the_title_is_used_and_reported(tmp_path):
    title = ["Name,A B", "Sample Rate,250 hertz", "", "Lead,Lead I", "Unit,µV", ""]
    run = read(save(tmp_path, [*title, *rows("{v}")]))
    assert_clean(run)
    assert warned(run, "250 Hz")


def test_options_name_the_columns(tmp_path):
    path = save(tmp_path, ["tick,left,right", *rows("{ms},9,{v}")])
    with pytest.raises(UserError, match=r"'tick', 'left', 'right'.*--column"):
        read(path)
    assert_clean(read(path, columns={"time_s": "1", "ecg": "Right"}, time_unit="ms"))


def test_the_choice_among_leads_is_reported(tmp_path):
    run = read(save(tmp_path, ["time_s,V5,MLII,heart_rate", *rows("{t},1,{v},60")]))
    assert_clean(run)
    assert warned(run, "took MLII")


@pytest.mark.parametrize("form", ["titles", "iso dates", "over midnight", "a serial monitor"])
def test_a_file_of_a_megabyte_reads_as_a_small_one(form, tmp_path):
    padded = [line.ljust(700) for line in FORMS[form]]
    assert_clean(read(save(tmp_path, padded)))


@pytest.mark.parametrize("mark", ["", "NaN", "!", "#N/A", "0.4x7"])
def test_an_empty_cell_is_a_missing_sample(mark, tmp_path):
    lines = [f"{t},{mark if 2 <= t < 2.1 else v}" for t, v in PAIRS]
    run = read(save(tmp_path, ["time_s,ecg", *lines]))
    times_s, values = waveform(run)
    np.testing.assert_allclose(times_s, TIMES, atol=1e-9)
    np.testing.assert_array_equal(values, np.where((TIMES >= 2) & (TIMES < 2.1), np.nan, VALUES))
    assert warned(run, "lacks 25 samples")


@pytest.mark.parametrize("mark", ["", "!", '""'])
def test_missing_samples_keep_their_place_without_times(mark, tmp_path):
    lines = ["ecg", *(mark if 2 <= t < 2.1 else str(v) for t, v in PAIRS)]
    times_s, values = waveform(read(save(tmp_path, lines), rate_hz=250))
    assert (times_s[-1], values[-1], np.isnan(values).sum()) == (TIMES[-1], VALUES[-1], 25)


@pytest.mark.parametrize("header", [[], ["ecg"]])
def test_a_log_may_start_with_the_leads_off(header, tmp_path):
    times_s, values = waveform(
        read(save(tmp_path, [*header, *"!" * 5000, *rows("{v}")]), rate_hz=250)
    )
    np.testing.assert_allclose(times_s[~np.isnan(values)], 20 + TIMES)


def test_signals_of_different_rates_share_a_table(tmp_path):
    lines = [f"{t},{v},{'' if n % 10 else n}" for n, (t, v) in enumerate(PAIRS)]
    run = read(save(tmp_path, ["time_s,ecg,resp", *lines]))
    assert_clean(run)
    times_s, values = waveform(run, topics.IMPEDANCE_RAW)
    np.testing.assert_allclose(times_s, TIMES[::10], atol=1e-9)
    assert values.tolist() == list(range(0, 1500, 10))
    assert run.warnings == []


def test_half_a_last_line_is_left_out(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("\n".join(["time_s,ecg", *rows("{t:.3f},{v:+.3f}"), "6.000,+1"]) + "\0" * 99)
    assert_clean(read(path))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "is empty"),
        (CLEAN[:1], "no rows of bare numbers"),
        (["time_s,ecg", *CLEAN[:0:-1]], "backwards"),
        (["time,ecg", *CLEAN[:0:-1]], "backwards"),
        ([*CLEAN, *CLEAN[1:]], "goes back at line 1502"),
        (["time_s,ecg", *rows("{ms},{v}")], "rate of 0.25 Hz"),
        (["time_s,ecg", *rows("0,{v}")], "don't rise"),
        (["time_s,ecg", *commas(rows("{t:.3f},{v:.3f}"))], "commas both"),
        (["time_s,ecg", *rows("{t} s,{v} mV")], "such as '[\\d.]+ s,"),
        (["time_s,ecg", *rows("{t},{v}")[:700], *rows("{t},x")[700:]], "line 702"),
        (["time_s,ecg", *rows("{n},{t},{v}")], "2 names"),
        (rows("{t},{v},{v}"), "--column ecg=2"),
        (["time_s,temperature", *rows("{t},{v}")], "'temperature'"),
        (["time,ecg,time,resp", *rows("{t},{v},{ms},{v}")], "two different columns"),
        (["time (km/h),ecg", *rows("{t},{v}")], "'km/h'"),
        (["time_s\tecg", *(f"{n}\t{990 + n % 20:,}" for n in range(99))], "--decimal"),
        ([",".join(rows("{v}"))], "a row for each sample"),
        (["time_s,lat,lon", *rows("{ms}00,48,11")], "rate of 0.0025 Hz"),
        (["PK\x03\x04"], "damaged zip file"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(lines, cause, tmp_path):
    with pytest.raises(UserError, match=f"run.csv: .*{cause}"):
        read(save(tmp_path, lines))


def test_an_arduino_log_reads_with_no_options(data):
    run = read(data / "user_files" / "arduino_microseconds.csv")
    logged = np.loadtxt(run.sources[0].path, delimiter=",", skiprows=1)
    times_s, values = waveform(run)
    np.testing.assert_array_equal(values[~np.isnan(values)], logged[:, 1])
    np.testing.assert_allclose(times_s[~np.isnan(values)], logged[:, 0] / 1e6, atol=0.002)
