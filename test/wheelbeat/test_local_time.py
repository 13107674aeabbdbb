"""A result follows the driver's clock, and never that of the computer that analyses it."""

import time
from datetime import datetime, timedelta

import numpy as np
import pytest

import wheelbeat

AT_22_AFTER_AN_ORDINARY_NIGHT = 5.09


@pytest.fixture(autouse=True)
def in_los_angeles(monkeypatch):
    monkeypatch.setenv("TZ", "America/Los_Angeles")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


def table(path, start, suffix=""):
    first = datetime.fromisoformat(f"2026-06-10 {start}")
    moments = (first + timedelta(seconds=number / 20) for number in range(400))
    rows = [f"{moment.isoformat(timespec='milliseconds')}{suffix},0.3" for moment in moments]
    path.write_text("\n".join(["time,eye_opening", *rows]))
    return path


@pytest.mark.parametrize(
    ("start", "suffix", "settings"),
    [
        ("22:00", "", {}),
        ("22:00", "", {"time_zone": "Asia/Tokyo"}),
        ("22:00", "+05:30", {}),
        ("20:00", "Z", {"time_zone": "Europe/Berlin"}),
        ("03:17", "Z", {"start_time": "22:00"}),
    ],
)
def test_the_prediction_is_for_the_drivers_wall_clock(tmp_path, start, suffix, settings):
    results = wheelbeat.analyze(table(tmp_path / "drive.csv", start, suffix), **settings)
    assert results.evidence.predicted_kss[0] == pytest.approx(
        AT_22_AFTER_AN_ORDINARY_NIGHT, abs=0.01
    )


def test_utc_with_no_zone_and_no_position_gets_no_prediction_and_says_so(tmp_path):
    results = wheelbeat.analyze(table(tmp_path / "drive.csv", "20:00", "Z"))
    assert results.evidence.predicted_kss.isna().all()
    assert "no KSS is predicted" in " ".join(results.warnings)


def test_a_lone_edf_file_that_states_its_start_gets_a_prediction(tmp_path):
    rate_hz, seconds = 128, 12
    fields = [("0", 8), ("", 160), ("10.06.26", 8), ("22.00.00", 8), (512, 8), ("", 44)]
    fields += [(seconds, 8), (1, 8), (1, 4), ("ECG", 16), ("", 80), ("mV", 8), (-5, 8), (5, 8)]
    fields += [(-32768, 8), (32767, 8), ("", 80), (rate_hz, 8), ("", 32)]
    header = "".join(str(text).ljust(width) for text, width in fields).encode()
    samples = 5000 * (np.arange(rate_hz * seconds) % 110 < 3)
    (path := tmp_path / "drive.edf").write_bytes(header + samples.astype("<i2").tobytes())
    predicted = wheelbeat.analyze(path).evidence.predicted_kss[0]
    assert predicted == pytest.approx(AT_22_AFTER_AN_ORDINARY_NIGHT, abs=0.01)


def test_a_lone_polar_file_gets_a_prediction(tmp_path):
    rows = [f"2026-06-10T22:00:{second:02d}.000;1000" for second in range(30)]
    (path := tmp_path / "Polar_H10_RR.txt").write_text(
        "\n".join(["Phone timestamp;RR-interval [ms]", *rows])
    )
    predicted = wheelbeat.analyze(path).evidence.predicted_kss[0]
    assert predicted == pytest.approx(AT_22_AFTER_AN_ORDINARY_NIGHT, abs=0.01)
