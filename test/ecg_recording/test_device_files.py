"""Each device's export opens with no options, whatever it is called or packed in."""

import gzip
import io
import tarfile
import zipfile
from datetime import timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import device_samples as samples
from device_samples import BEATS_S, ECG, ECG_FILES, INTERVAL_FILES, START_S, TRACK, TRACK_FILES
from ecg_common import topics
from ecg_common.errors import UserError
from run_reading import beat_times, read, save, series, warned, waveform

START_UTC = "2025-03-14T09:30:00.000000Z"
UTC_FILES = ("watch_", "watch.csv", "ibi", "00z", "recorder", "titled", "shimmer", "dated")
SAVED_AS = [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]


def assert_ecg(run):
    times_s, values = waveform(run)
    assert values.tolist() == ECG
    np.testing.assert_allclose(times_s, np.arange(600) / 250, atol=1e-4)


def assert_start(run, name):
    """Most devices write the wall clock. These write UTC, or say how far from it they are."""
    if any(word in name.lower() for word in UTC_FILES):
        assert run.start_utc == START_UTC
    else:
        assert (run.start_utc, run.local_start) == (None, samples.START)


def assert_track(run):
    np.testing.assert_allclose(series(run, topics.FIX), TRACK, atol=1e-6)
    assert run.start_utc == START_UTC


@pytest.mark.parametrize(("encoding", "end"), SAVED_AS)
@pytest.mark.parametrize("name", ECG_FILES)
def test_an_ecg_and_its_start(name, encoding, end, tmp_path):
    run = read(save(tmp_path, ECG_FILES[name], name, encoding, end))
    assert_ecg(run)
    assert_start(run, name)


@pytest.mark.parametrize("with_track", [False, True])
@pytest.mark.parametrize("name", [*ECG_FILES, *INTERVAL_FILES])
def test_a_file_in_a_folder_keeps_its_start(name, with_track, tmp_path):
    save(tmp_path, (ECG_FILES | INTERVAL_FILES)[name], name)
    if with_track:
        save(tmp_path, samples.gpx(), "drive.gpx")
    run = read(tmp_path)
    if with_track:
        assert run.start_utc == START_UTC
    else:
        assert_start(run, name)
    assert len(run.sources) == 1 + with_track


@pytest.mark.parametrize(("encoding", "end"), SAVED_AS)
@pytest.mark.parametrize("name", INTERVAL_FILES)
def test_intervals_and_their_start(name, encoding, end, tmp_path):
    run = read(save(tmp_path, INTERVAL_FILES[name], name, encoding, end))
    np.testing.assert_allclose(beat_times(run), BEATS_S, atol=1e-5)
    assert_start(run, name)


@pytest.mark.parametrize("ending", [None, ".txt", ".dat"])
@pytest.mark.parametrize("name", TRACK_FILES)
def test_a_track_whatever_it_is_called(name, ending, tmp_path):
    run = read(save(tmp_path, TRACK_FILES[name], f"drive{ending}" if ending else name))
    assert_track(run)
    if name != "drive.gpx":
        np.testing.assert_allclose(series(run, topics.VEL)[:, 1], 20, atol=0.001)


def test_nmea_among_ubx_frames(tmp_path):
    frame = b"\xb5\x62\x02\x15" + bytes(range(128, 256)) * 3
    lines = (frame + line.encode() + b"\r\n" for line in samples.nmea())
    (tmp_path / "drive.ubx").write_bytes(frame * 200 + b"".join(lines))
    assert_track(read(tmp_path / "drive.ubx"))


def test_opensignals_counter_shows_lost_samples(tmp_path):
    run = read(save(tmp_path, samples.opensignals(lost=range(300, 309)), "a.txt"))
    assert np.flatnonzero(np.isnan(waveform(run)[1])).tolist() == list(range(300, 309))
    assert warned(run, "lacks 9 samples")


def test_biopac_has_breathing_and_goes_by_either_name(tmp_path):
    path = save(tmp_path, samples.biopac(), "a.txt")
    assert waveform(read(path), topics.IMPEDANCE_RAW)[1][-1] == 5.99
    assert_ecg(read(path, columns={"ecg": "CH1", "time_s": "min"}))


@pytest.mark.parametrize("timed", [True, False])
def test_labchart_with_or_without_its_times(timed, tmp_path):
    assert_ecg(read(save(tmp_path, samples.labchart(timed), "a.txt")))


def test_a_vbo_has_an_imu(tmp_path):
    gyro_z = series(read(save(tmp_path, samples.vbo(), "a.vbo")), topics.IMU)[0, 6]
    assert gyro_z == pytest.approx(np.radians(18))


def test_what_a_logger_left_unfinished_is_read_up_to_the_cut(tmp_path):
    run = read(save(tmp_path, samples.gpx()[:-11], "a.gpx"))
    assert (len(series(run, topics.FIX)), warned(run, "cut short")) == (60, True)
    run = read(save(tmp_path, [samples.movesense_json()[0][:-40]], "a.json"))
    assert (len(waveform(run)[0]), warned(run, "cut short")) == (580, True)


def test_a_route_is_no_recording(tmp_path):
    lines = [line.replace("time>", "name>") for line in samples.gpx()]
    with pytest.raises(UserError, match="no track points with times"):
        read(save(tmp_path, lines, "a.gpx"))


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in files.items():
            archive.writestr(name, member)
    return content.getvalue()


def tarred(name, member):
    content, about = io.BytesIO(), tarfile.TarInfo(name)
    about.size = len(member)
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        archive.addfile(about, io.BytesIO(member))
    return content.getvalue()


POLAR = "\n".join(samples.polar_ecg()).encode() + b"\n"
PACKED = {
    "drive.txt.gz": gzip.compress(POLAR),
    "drive.zip": zipped({"export/a.txt": POLAR, "__MACOSX/export/._a.txt": b"junk"}),
    "drive.csv": zipped({"../../a.txt.gz": gzip.compress(POLAR)}),
    "drive.tar.gz": tarred("../a.txt", POLAR),
}


@pytest.mark.parametrize("name", PACKED)
def test_a_packed_file(name, tmp_path):
    (tmp_path / name).write_bytes(PACKED[name])
    run = read(tmp_path / name)
    assert_ecg(run)
    assert (run.name, run.sources[0].path) == ("drive", tmp_path / name)


def test_a_packed_folder_and_its_faults_go_by_the_archives_name(tmp_path):
    path = tmp_path / "drive.zip"
    path.write_bytes(zipped({"ecg.txt": POLAR, "track.gpx": "\n".join(samples.gpx())}))
    assert_track(read(path))
    assert [source.path for source in read(path).sources] == [path / "ecg.txt", path / "track.gpx"]
    path.write_bytes(zipped({"ecg.txt": POLAR, "b.csv": "time_s,ecg\n0,1\n1,2\n2,3\n"}))
    with pytest.raises(UserError, match=r"drive\.zip/b\.csv: .*1 Hz"):
        read(path)


def test_a_cut_gzip_file_is_read_up_to_the_cut(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(POLAR)[:-1000])
    run = read(tmp_path / "a.gz")
    assert (waveform(run)[1][:300].tolist(), warned(run, "cut short")) == (ECG[:300], True)


def test_a_bag_that_has_lost_its_ending_or_is_zipped(tmp_path):
    bag = Path(__file__).parents[1] / "formats" / "v1" / "bag"
    files = {f"bag/{path.name}": path.read_bytes() for path in bag.iterdir()}
    (tmp_path / "a.zip").write_bytes(zipped(files))
    (tmp_path / "a.bin").write_bytes(files["bag/bag_0.mcap"])
    expected = waveform(read(bag))
    for name in ("a.zip", "a.bin"):
        np.testing.assert_array_equal(waveform(read(tmp_path / name)), expected)


def test_a_workbooks_sheets_are_a_folders_files(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["A title"])
    workbook.active.append(["Time", "ECG (mV)"])
    for n, value in enumerate(ECG):
        workbook.active.append([samples.START + timedelta(seconds=n / 250), value])
    workbook.save(tmp_path / "a.xlsx")
    assert_ecg(read(tmp_path / "a.xlsx"))
    track = workbook.create_sheet("GPS")
    for row in [("time", "lat", "lon"), *((START_S + t, lat, lon) for t, lat, lon in TRACK)]:
        track.append(row)
    workbook.create_sheet("Notes").append(["Dry road"])
    workbook.save(tmp_path / "a.xlsx")
    assert_track(read(tmp_path / "a.xlsx"))
    assert warned(read(tmp_path / "a.xlsx"), "left out Notes.csv")


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", b"XDF:\x01\x00", "XDF.*pyxdf"),
        ("a.acq", bytes(100), "ACQ.*acq2txt"),
        ("a", b"\x0e\x10\0\0\0\0\0\0.FIT", "FIT.*gpsbabel"),
        ("a.bag", b"#ROSBAG V2.0\n", "ROS 1.*rosbags-convert"),
        ("a.xls", b"\xd0\xcf\x11\xe0", "Excel.*xlsx"),
        ("a.xml", b'<?xml version="1.0"?>\n<kml>', "KML.*gpsbabel"),
        ("a.ubx", b"\xb5\x62\x01\x07\x00" * 9, "UBX.*NMEA"),
        ("a.bin", bytes(range(256)), "no format that we know"),
    ],
)
def test_a_format_that_is_not_read_is_named(name, content, words, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(UserError, match=words):
        read(tmp_path / name)
