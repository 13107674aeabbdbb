"""NMEA from real receivers' logs, and live."""

import csv
from datetime import datetime, timezone

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boards import Published, nmea_epoch, sentence
from ecg_common.errors import UserError
from ecg_common.topics import FIX, VEL
from ecg_driver.gnss.log import read_log
from ecg_driver.gnss.nmea import NmeaReader
from ecg_driver.gnss.receiver import Gnss, GnssReceiver
from ecg_driver.gnss.settings import GnssSettings

PLACE = "4807.5000,S,01130.0000,W"
# gpsd reports one position from each of these that the receiver itself marks as no fix.
DISOWNED = {"GPSmap-76S": 1, "mtk-3301": 1}


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "drive.nmea").write_bytes(content)
        return read_log(tmp_path / "drive.nmea")

    return read


def unix_s(text):
    return datetime.fromisoformat(text.removesuffix("Z")).replace(tzinfo=timezone.utc).timestamp()


def test_real_logs_give_gpsds_positions(data):
    references = sorted((data / "nmea").glob("*_fixes.csv"))
    assert len(references) >= 30
    for reference in references:
        name = reference.name.removesuffix("_fixes.csv")
        fixes = read_log(reference.with_name(f"{name}.nmea")).fixes
        ours = np.c_[fixes.times_s, fixes.latitude, fixes.longitude] if fixes else np.empty((0, 3))
        ours = ours[~np.isnan(ours[:, 1])]
        rows = list(csv.DictReader(reference.read_text().splitlines()))
        missed = 0
        for row in rows:
            place = float(row["latitude"]), float(row["longitude"])
            same = np.abs(ours[:, 1:] - place).max(axis=1) < 2e-6  # 0.2 m: RMC and GGA can differ
            missed += not same.any()
            if row["utc"] and same.any():  # gpsd corrects dates for the week number's rollover
                apart_s = (ours[same, 0] - unix_s(row["utc"]) + 1) % (1024 * 7 * 86400) - 1
                assert np.abs(apart_s).min() < 0.01, (name, row)
        assert missed == DISOWNED.get(name, 0), name
        assert len(ours) <= len(rows) + 1, name  # gpsd may leave out the first or last epoch


def test_a_long_drive_across_midnight(data):
    log = read_log(data / "nmea/reno_drive.nmea")
    assert log.fixes.time_s == unix_s("2005-09-25T23:52:34")
    assert sorted(set(np.diff(log.fixes.times_s))) == [2, 60, 798, 1250]
    assert log.velocities.speed_mps[0] == pytest.approx(45.1 * 0.51444, abs=0.001)


@pytest.mark.parametrize("talker", ["GP", "GB", "GA", "GN", "BD"])
def test_gga_alone_from_any_talker_with_whole_seconds(read, talker):
    times = ("235959", "000000")
    log = read(b"".join(sentence(f"{talker}GGA,{t},{PLACE},1,08,1,5,M,4,M,,") for t in times))
    assert log.fixes.times_s.tolist() == [86399, 86400]
    assert (log.fixes.latitude[0], log.fixes.longitude[0]) == (-48.125, -11.5)
    assert (log.dated, log.velocities) == (False, None)


@pytest.mark.parametrize("late_date", [False, True])
def test_midnight_with_gga_before_rmc(read, late_date):
    epochs = [("235959", "311225"), ("000000", "311225" if late_date else "010126")]
    log = read(
        b"".join(
            sentence(f"GPGGA,{clock},{PLACE},1,08,1,5,M,4,M,,")
            + sentence(f"GPRMC,{clock},A,{PLACE},1.0,90.0,{date},,")
            for clock, date in [*epochs, ("000001", "010126")]
        )
    )
    assert (log.fixes.times_s - unix_s("2026-01-01T00:00:00")).tolist() == [-1, 0, 1]


def test_a_lost_fix_is_no_position(read):
    log = read(b"".join(nmea_epoch(second, fix=second in (2, 4)) for second in range(5)))
    assert np.isnan(log.fixes.latitude).tolist() == [False, True, False]
    assert (len(log.velocities.times_s), log.warnings) == (2, [])


def test_a_corrupt_or_cut_sentence_is_skipped_and_counted(read):
    wrong = nmea_epoch(2).replace(b"4807", b"4907")
    log = read(nmea_epoch(1) + wrong + nmea_epoch(3)[:40] + b"\r\n" + nmea_epoch(4))
    assert (log.fixes.latitude.tolist(), log.corrupt) == ([48.125] * 2, 3)


@pytest.mark.parametrize("latitude", ["4807", "48.125", "-4807.5", "nan"])
def test_a_misshapen_angle_is_no_position(latitude):
    (epoch,) = NmeaReader().feed(sentence(f"GPGGA,120000,{latitude},N,01130.0,E,1,09,,,,,,,"))
    assert not epoch.has_fix


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_log_with_a_loggers_stamps(read, encoding):
    lines = (nmea_epoch(1) + nmea_epoch(2)).decode().splitlines()
    log = read("\r".join(f"[12:00] {line},1700000000" for line in lines).encode(encoding))
    assert len(log.fixes.times_s) == 2


def test_a_file_with_no_nmea_is_refused(read):
    with pytest.raises(UserError, match=r"drive\.nmea: holds no"):
        read(b"time,ecg\n0,1\n")


FIELDS = st.sampled_from(["", "A", "N", "E", "1", "4807.5", "123456", "256161.", "nan", "-1e999"])
BODIES = st.builds(
    lambda kind, fields: sentence(",".join([f"GN{kind}", *fields])),
    st.sampled_from(["RMC", "GGA", "GLL", "GNS", "VTG", "ZDA"]),
    st.lists(FIELDS, min_size=1, max_size=14),
)


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(st.lists(BODIES | st.binary() | st.integers(0, 9).map(nmea_epoch)), st.integers(1, 50))
def test_any_bytes_in_any_split_give_the_same_epochs(pieces, size):
    stream, reader = b"".join(pieces), NmeaReader()
    split = [e for at in range(0, len(stream), size) for e in reader.feed(stream[at : at + size])]
    assert repr(split) == repr(NmeaReader().feed(stream))
    receiver = GnssReceiver(Published())
    for index, piece in enumerate(pieces):
        receiver.feed(piece, index / 3, 0.0)


def test_live_fixes_are_evenly_stamped_on_the_hosts_clock():
    published = Published()
    receiver = GnssReceiver(published)
    jitter_s = np.random.default_rng(0).uniform(0, 0.04, 60)
    jitter_s[::5], waiting = 0, b""
    for step in range(60):
        waiting += nmea_epoch(86397 + step / 10, fix=step != 50)
        if not 20 <= step < 40:  # the host stalls, and midnight passes
            receiver.feed(waiting, step / 10 + jitter_s[step], 1e9)
            waiting = b""
    fixes, velocities = published.blocks[FIX], published.blocks[VEL]
    stamps_s = np.array([fix.time_s for fix in fixes]) - 1e9
    np.testing.assert_allclose(stamps_s, np.arange(60) / 10, atol=0.001)
    assert [index for index, fix in enumerate(fixes) if np.isnan(fix.latitude[0])] == [50]
    assert len(velocities) == 59
    assert velocities[0].speed_mps[0] == pytest.approx(10, abs=0.001)


@pytest.mark.parametrize("stall_s", [0.2, 0.7, 3.0])
def test_a_late_first_arrival_does_not_make_the_first_fixes_late(stall_s):
    published = Published()
    receiver = GnssReceiver(published)
    receiver.feed(nmea_epoch(100), stall_s, 0.0)
    caught_up = round(stall_s * 10) + 1
    backlog = b"".join(nmea_epoch(100 + step / 10) for step in range(1, caught_up + 1))
    receiver.feed(backlog, caught_up / 10, 0.0)
    for step in range(caught_up + 1, 50):
        receiver.feed(nmea_epoch(100 + step / 10), step / 10, 0.0)
    stamps_s = [fix.time_s for fix in published.blocks[FIX]]
    np.testing.assert_allclose(stamps_s, np.arange(50) / 10, atol=0.001)


def test_the_first_fixes_are_published_if_the_port_is_lost_at_once():
    published = Published()
    receiver = GnssReceiver(published)
    receiver.feed(nmea_epoch(100) + nmea_epoch(101), 1.0, 0.0)
    receiver.disconnect()
    assert [fix.time_s for fix in published.blocks[FIX]] == pytest.approx([0, 1])


@pytest.mark.parametrize(
    ("host_s", "words"),
    [(36_060, ""), (39_600, "60 min ahead of"), (86_400 + 35_400, "10 min behind")],
)
def test_a_wrong_time_of_day_on_the_host_is_noticed(host_s, words):
    gnss = Gnss(GnssSettings(gnss_port="unused"), lambda topic, record: None)
    for second in range(2):
        gnss.receiver.feed(nmea_epoch(36_000 + second), now_s=second, offset_s=host_s)
    assert words in gnss.clock_warning()
    assert bool(gnss.clock_warning()) == bool(words)
