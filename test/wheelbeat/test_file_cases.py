"""Files in the shapes of real devices' exports, analysed with no options."""

import pytest

import wheelbeat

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
}
# Seconds and fixes.
TRACKS = {
    "time_hhmmss.csv": (239.9, 2400),
    "time_spreadsheet_days.csv": (89, 90),
    "drive.gpx": (239, 240),
    "drive.vbo": (239.9, 2400),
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
