"""WFDB, EDF and NMEA files, and folders of a drive's files."""

import shutil

import numpy as np
import pytest

from ecg_common import topics
from ecg_common.errors import UserError
from run_reading import read, records, save, series, warned, waveform

ECG = np.sin(np.arange(5001) / 7)
UNIX_NOON_S = 1_741_953_600  # 14 March 2025


@pytest.fixture(scope="module")
def wfdb():
    return pytest.importorskip("wfdb")


def write_wfdb(wfdb, folder, form="16", names=("PLETH", "ABP", "II"), rate_hz=250):
    signals = np.column_stack([ECG + 2, ECG - 2, np.where(np.arange(5001) == 77, np.nan, ECG)])
    wfdb.wrsamp(
        "r", rate_hz, ["mV"] * 3, list(names), signals, fmt=[form] * 3, write_dir=str(folder)
    )
    return folder / "r.hea"


@pytest.mark.parametrize("form", ["16", "212", "80", "24"])
def test_wfdb_reads_as_the_reference_library_does(form, wfdb, tmp_path):
    times_s, values = waveform(read(write_wfdb(wfdb, tmp_path, form)))
    np.testing.assert_allclose(values, wfdb.rdrecord(str(tmp_path / "r")).p_signal[:, 2])
    np.testing.assert_allclose(times_s, np.arange(5001) / 250)


@pytest.mark.parametrize(
    ("name", "channel", "rate_hz"),
    [
        ("mitdb/114", 1, 360),
        ("road_ecg/drive17b", 0, 496),
        ("handheld/A00109", 0, 300),
        ("lead_one/Person_02/rec_1", 0, 500),
        ("bidmc/bidmc01", 0, 125),
    ],
)
def test_real_wfdb_records(name, channel, rate_hz, wfdb, data):
    times_s, values = waveform(read(data / f"{name}.hea"))
    expected = wfdb.rdrecord(str(data / name), smooth_frames=False).e_p_signal[channel]
    np.testing.assert_allclose(values, expected, atol=1e-12)
    np.testing.assert_allclose(times_s, np.arange(len(expected)) / rate_hz, atol=1e-9)


def test_wfdb_faults_are_named(wfdb, tmp_path):
    header = write_wfdb(wfdb, tmp_path)
    samples = tmp_path / "r.dat"
    samples.write_bytes(samples.read_bytes()[:6001])
    assert len(waveform(read(samples))[0]) == 1000
    assert warned(read(header), "cut short")
    samples.unlink()
    with pytest.raises(UserError, match=r"r\.dat"):
        read(header)
    with pytest.raises(UserError, match=r"'a', 'b', 'c'.*--column"):
        read(write_wfdb(wfdb, tmp_path, names="abc"))
    assert waveform(read(header, columns={"ecg": "b"}))[1][0] == pytest.approx(-2, abs=0.001)
    with pytest.raises(UserError, match="rate of 25 Hz"):
        read(write_wfdb(wfdb, tmp_path, rate_hz=25))
    header.write_text("this is no header\n")
    with pytest.raises(UserError, match="not a readable WFDB record"):
        read(header)


def write_edf(folder, name="r.edf"):
    edfio = pytest.importorskip("edfio")
    is_bdf = name.endswith(".bdf")
    kind, signal = (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    signals = [
        signal(np.zeros(2000), 100, label="EEG Fpz-Cz"),
        signal(ECG[:5000], 250, label="EKG", physical_dimension="mV"),
        signal(ECG[:500], 25, label="Resp chest"),
    ]
    kind(signals, annotations=[edfio.EdfAnnotation(1, None, "start")]).write(folder / name)
    return folder / name


@pytest.mark.parametrize("name", ["r.edf", "r.bdf"])
def test_edf_channels_keep_their_own_rates(name, tmp_path):
    run = read(write_edf(tmp_path, name))
    for topic, rate_hz in ((topics.ECG_RAW, 250), (topics.IMPEDANCE_RAW, 25)):
        times_s, values = waveform(run, topic)
        np.testing.assert_allclose(times_s, np.arange(20 * rate_hz) / rate_hz)
        np.testing.assert_allclose(values, ECG[: 20 * rate_hz], atol=1e-4)
    assert (records(run, topics.ECG_RAW)[0].unit, run.warnings) == ("mV", [])


def test_a_long_edf_file_has_no_seam(tmp_path):
    edfio = pytest.importorskip("edfio")
    ecg = np.sin(np.arange(1_100_000) / 7)
    edfio.Edf([edfio.EdfSignal(ecg, 500, label="ECG")]).write(tmp_path / "r.edf")
    times_s, values = waveform(read(tmp_path / "r.edf"))
    np.testing.assert_allclose(times_s, np.arange(len(ecg)) / 500)
    np.testing.assert_allclose(values, ecg, atol=1e-4)


def test_a_pause_in_an_edf_file_is_a_gap(tmp_path):
    path = write_edf(tmp_path)
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(13, 20):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 30))
    path.write_bytes(content)
    times_s = np.arange(5000) / 250
    np.testing.assert_allclose(waveform(read(path))[0], times_s + 30 * (times_s >= 13))


def test_edf_faults_are_named(tmp_path):
    path = write_edf(tmp_path)
    path.write_bytes(path.read_bytes()[:-1000])
    assert len(waveform(read(path))[0]) == 4500
    assert warned(read(path), "18 of 20")
    path.write_text("time_s,ecg\n" * 99)
    with pytest.raises(UserError, match="not a readable EDF file"):
        read(path)


def nmea(folder):
    def sentence(second):
        body = f"GPRMC,1200{second:02}.00,A,4807.038,N,01131.000,E,19.438,84.4,140325,,"
        return f"${body}*{np.bitwise_xor.reduce(list(body.encode())):02X}"

    return save(folder, map(sentence, range(2, 20)), "gnss.nmea")


def ecg_table(folder, start_s=0.0, name="ecg.csv"):
    lines = (f"{start_s + n / 250:.3f},{value:.3f}" for n, value in enumerate(ECG))
    return save(folder, ["time_s,ecg", *lines], name)


def test_an_nmea_log_counts_from_its_first_fix(tmp_path):
    run = read(nmea(tmp_path))
    assert (run.name, run.start_utc) == ("gnss", "2025-03-14T12:00:02.000000Z")
    assert series(run, topics.VEL)[-1] == pytest.approx([17, 10, 84.4], abs=0.001)


def test_an_nmea_log_is_known_by_its_content(tmp_path):
    assert read(nmea(tmp_path).rename(tmp_path / "gps.txt")).topics == {topics.FIX, topics.VEL}


def test_dated_files_share_a_clock(tmp_path):
    nmea(tmp_path), ecg_table(tmp_path, UNIX_NOON_S + 0.5)
    run = read(tmp_path)
    assert (run.name, run.start_utc) == (tmp_path.name, "2025-03-14T12:00:00.500000Z")
    assert (waveform(run)[0][0], series(run, topics.FIX)[0, 0]) == (0, 1.5)


def test_different_clocks_need_an_offset(tmp_path):
    nmea(tmp_path), ecg_table(tmp_path, 100)
    with pytest.raises(UserError, match=r"clocks differ.*--offset gnss\.nmea=SECONDS"):
        read(tmp_path)
    run = read(tmp_path, offsets_s={"gnss.nmea": 103})
    assert (waveform(run)[0][0], series(run, topics.FIX)[0, 0]) == (100, 103)
    assert run.start_utc == "2025-03-14T11:59:59.000000Z"
    run = read(tmp_path, offsets_s={"ecg": -99})
    assert (waveform(run)[0][0], series(run, topics.FIX)[0, 0]) == (1, 0)
    assert run.start_utc == "2025-03-14T12:00:02.000000Z"


def test_local_time_taken_for_utc_is_noticed(tmp_path):
    nmea(tmp_path), ecg_table(tmp_path, UNIX_NOON_S + 3600)
    with pytest.raises(UserError, match=r"ecg\.csv starts 3581 s after gnss\.nmea ends"):
        read(tmp_path)
    assert series(read(tmp_path, offsets_s={"ecg.csv": -3600}), topics.FIX)[0, 0] == 2


def test_what_a_folder_leaves_out_is_reported(tmp_path):
    ecg_table(tmp_path)
    save(tmp_path, ["ECG from the wheel", "2025-03-14", "Driver 7, dry road."], "notes.txt")
    save(tmp_path, ["beat_s", "0.5", "1.4", "2.2"], "labels.csv")
    save(tmp_path, ["junk"], "._ecg.csv")
    run = read(tmp_path)
    assert run.topics == {topics.ECG_RAW}
    assert [text.split(":")[0] for text in run.warnings] == ["left out notes.txt"]
    assert (run.reference.name, run.reference.topics) == ("labels.csv", {topics.BEAT_TIMES})


def test_parts_of_one_signal_follow_on_but_twins_are_refused(tmp_path):
    ecg_table(tmp_path, 30, "a.csv"), ecg_table(tmp_path, 0, "b.csv")
    times_s = waveform(read(tmp_path))[0]
    assert (len(times_s), np.diff(times_s).min() > 0) == (10_002, True)
    shutil.copy(tmp_path / "a.csv", tmp_path / "c.csv")
    with pytest.raises(UserError, match=r"a\.csv and c\.csv both hold ecg/raw.*/\*\.csv"):
        read(tmp_path)


@pytest.mark.parametrize("slice_s", [0.5, 7, 120])
def test_slices_of_any_length_hold_the_same_samples(slice_s, tmp_path):
    nmea(tmp_path), ecg_table(tmp_path, UNIX_NOON_S + 0.7)
    slices = list(read(tmp_path).slices(slice_s))
    blocks = [record for items in slices for topic, record in items if topic is topics.ECG_RAW]
    np.testing.assert_allclose(np.concatenate([block.samples for block in blocks]), ECG, atol=5e-4)
    assert [b.first_index for b in blocks[1:]] == [b.end_index for b in blocks[:-1]]
    assert max(block.last_s - block.time_s for block in blocks) < slice_s + 0.11
