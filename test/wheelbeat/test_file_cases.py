"""Files in the shapes of real devices' exports, analysed with no options."""

import pandas as pd
import pytest

import wheelbeat
from ecg_common.errors import UserError
from wheelbeat.cli import main

# Seconds, beats and beats a minute.
HEARTS = {
    "ecg_watch_decimal_comma.csv": (30, 36, 71.6),
    "ecg_status_column_first.csv": (15, 18, 71.8),
    "ecg_stamp_once_a_packet.csv": (60, 72, 72),
    "ecg_named_sample.csv": (30, 36, 71.6),
    "ecg_dated_and_relative": (30, 36, 71.6),
    "json_header_ecg.txt": (15, 18, 71.8),
    "channel_list_header.txt": (20, 24, 71.6),
    "chest_edf_with_car_imu": (60, 72, 72),
    "zero_length_header/d3.hea": (30, 36, 71.6),
    "rr_in_1024ths.csv": (239, 292, 73.1),
    "rr_two_in_a_cell.csv": (239, 292, 73.1),
    "rr_held_alternating_sign.csv": (118, 142, 72),
    "rr_three_decimals.csv": (113.8, 111, 57.6),
    "one_line_RR.txt": (83, 101, 72.5),
    "sparse_IBI.csv": (204, 45, 72.5),
    "second/Polar_steps_back_PPI.txt": (233.8, 301, 77),
    "second/rr_65535.txt": (233.8, 301, 77),
    "second/hrv_tuples.csv": (233.8, 301, 77),
    "second/ecg_unsigned.csv": (30, 35, 70.4),
    "second/fast_heart/fast.hea": (40, 85, 129),
    "second/labchart.txt": (20, 23, 70.2),
}
# Seconds and fixes.
TRACKS = {
    "time_hhmmss.csv": (239.9, 2400),
    "time_spreadsheet_days.csv": (89, 90),
    "drive.gpx": (239, 240),
    "drive.vbo": (239.9, 2400),
    "second/positions_unrecognised.csv": (99, 100),
    "second/positions_bracket.csv": (99, 100),
    "second/table_with_gga": (99.9, 100),
    "second/spaced_name.vbo": (19.9, 200),
}


@pytest.mark.parametrize("name", HEARTS)
def test_a_heart(name, data):
    results = wheelbeat.analyze(data / "cases" / name)
    duration_s, beats, rate_bpm = HEARTS[name]
    assert results.summary["duration_s"] == pytest.approx(duration_s, abs=1)
    assert len(results.beats) == pytest.approx(beats, abs=1)
    assert 60_000 / results.beats["interval_ms"].mean() == pytest.approx(rate_bpm, abs=0.6)


@pytest.mark.parametrize("name", TRACKS)
def test_a_track(name, data):
    results = wheelbeat.analyze(data / "cases" / name)
    duration_s, fixes = TRACKS[name]
    assert results.summary["duration_s"] == pytest.approx(duration_s, abs=0.01)
    assert len(results.track) == fixes


@pytest.mark.parametrize("name", ["accel_and_gyro_files", "phone_xyz_files"])
def test_a_phones_folder_gives_the_drives_contexts(name, data):
    context = wheelbeat.analyze(data / "cases" / name).context
    changes = context[context["context"] == "lane_change"]
    assert changes["side"].tolist() == ["left", "right", "right", "left"]
    assert changes["start_s"].tolist() == pytest.approx([34, 42, 75, 85], abs=2)
    bumps = context[context["context"] == "bump"]
    assert bumps["start_s"].tolist() == pytest.approx([17, 23], abs=1)


@pytest.fixture
def second(data):
    return data / "cases" / "second"


def command(capsys, out, *arguments):
    """The exit status of `analyze`, and what it printed."""
    status = main(["analyze", *map(str, arguments), "--out", str(out), "--no-report"])
    return status, "".join(capsys.readouterr())


def table(out, name):
    (path,) = out.glob(f"*/{name}.csv")
    return pd.read_csv(path)


@pytest.mark.parametrize(
    ("name", "rmssd_ms"),
    [("rr_65535.txt", 43.4), ("hrv_tuples.csv", 43.4), ("Polar_flagged_PPI.txt", 19.3)],
)
def test_marks_and_flags_stay_out_of_the_variability(name, rmssd_ms, second):
    whole_run = wheelbeat.analyze(second / name).summary["whole_run"]
    assert whole_run["rmssd_ms"] == pytest.approx(rmssd_ms, abs=0.5)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("rri_resampled.csv", ["no unit", "resampled"]),
        ("kss_changed", ["1 value of kss is outside", "2 values of kss are rounded"]),
        ("fast_heart/fast.hea", []),
        ("table_with_gga", ["local time"]),
        ("positions_unrecognised.csv", []),
    ],
)
def test_the_warnings(name, words, second):
    warnings = wheelbeat.analyze(second / name).warnings
    assert len(warnings) == len(words)
    assert all(each in text for each, text in zip(words, warnings, strict=True))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("kss_hours_minutes", "times such as 09:30"),
        ("kss_two_drivers", "names 2 people"),
        ("kss_units_in_cells", "'30 s'"),
        ("gnss_minute_stamps.csv", "lost their seconds"),
    ],
)
def test_a_refusal_names_the_cause(name, cause, second):
    with pytest.raises(UserError, match=cause):
        wheelbeat.analyze(second / name)


@pytest.mark.parametrize("name", ["kss_minutes", "kss_hours_minutes"])
def test_a_time_unit_for_the_ratings_leaves_the_beats_alone(name, second, tmp_path, capsys):
    assert command(capsys, tmp_path, second / name, "--time-unit", "min")[0] == 0
    assert table(tmp_path, "kss").time_s.tolist() == [0, 300, 600, 900, 1200]
    assert table(tmp_path, "beats").time_s.max() == pytest.approx(1274.5, abs=0.1)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("steering_report_bag", {}),
        ("steering_factor", {"steering_fields": "steering_deg=steering_angle*57.29578"}),
    ],
)
def test_steering_is_found_and_converted(name, settings, second):
    reversals = wheelbeat.analyze(second / name, **settings).behaviour.steering_reversals_per_min
    assert reversals.iloc[-1] == pytest.approx(12, abs=1)


def test_spans_at_times_of_day(second, tmp_path, capsys):
    folder = second / "spans_clock"
    _, said = command(capsys, tmp_path, folder / "rr.csv", "--span-table", folder / "spans.csv")
    spans = table(tmp_path, "segments").query("kind == 'custom'")
    assert [*spans.start_s, *spans.end_s] == pytest.approx([0, 300, 300, 1200], abs=0.01)
    assert "09:30 is taken as a time of day" in said


@pytest.mark.parametrize(
    ("span", "expected"),
    [("2:00,2:10", "as minutes and seconds"), ("09:30,09:35", "may be a time")],
)
def test_spans_on_a_run_with_no_clock(span, expected, second, tmp_path, capsys):
    (tmp_path / "spans.csv").write_text(f"label,start,end\nlap,{span}\n")
    arguments = second / "kss_changed" / "rr.csv", "--span-table", tmp_path / "spans.csv"
    status, said = command(capsys, tmp_path / "out", *arguments)
    assert (status, expected in said) == (0 if span.startswith("2") else 2, True)


@pytest.mark.parametrize(
    ("run", "setting"),
    [("spans_clock/rr.csv", "time_zone=UTC+01:00"), ("kss_changed/rr.csv", "start_time=10:30")],
)
def test_a_setting_can_give_the_spans_their_clock(run, setting, second, tmp_path, capsys):
    (tmp_path / "spans.csv").write_text("label,start,end\nlap,10:35,10:40\n")
    options = "--span-table", tmp_path / "spans.csv", "--set", setting
    command(capsys, tmp_path / "out", second / run, *options)
    (span,) = table(tmp_path / "out", "segments").query("kind == 'custom'").itertuples()
    assert (span.start_s, span.end_s) == pytest.approx((300, 600), abs=0.01)


def test_the_summary_and_the_report_hold_the_account(data, tmp_path):
    results = wheelbeat.analyze(data / "cases" / "imu_degs_bag", report=True)
    (imu,) = (entry for entry in results.summary["account"] if entry["part"] == "/imu")
    assert (imu["status"], imu["signal"], "deg/s" in imu["reason"]) == ("changed", "imu", True)
    page = (results.save(tmp_path) / "report.html").read_text()
    assert "deg/s" in page.partition('id="account"')[2].partition("</section>")[0]


def test_an_ecg_with_no_beats_gets_a_cause(data):
    options = {"columns": {"ecg": "2"}}
    results = wheelbeat.analyze(data / "cases" / "ecg_status_column_first.csv", **options)
    assert any(
        "no trusted beats were found" in text and "never changes" in text
        for text in results.warnings
    )
