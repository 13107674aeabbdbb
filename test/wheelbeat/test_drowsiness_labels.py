"""Drowsiness as spans and marks, and look-alikes of the public sets."""

import datetime
import json

import numpy as np
import pytest
from scipy.io import savemat

from ecg_common.errors import UserError
from ecg_common.records import State
from ecg_common.topics import ECG_RAW, IMPEDANCE_RAW
from ecg_recording.runs import open_run
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario
from scenes import beat_times
from wheelbeat.cli import main
from wheelbeat.evaluation.label_files import read_edf_marks, read_labels
from wheelbeat.evaluation.public_sets import public_drives
from wheelbeat.evaluation.sessions import Alertness, LabelledSession
from wheelbeat.evaluation.validation import Validation

QUICK = ("baseline_skip_s=0", "baseline_s=30", "drowsiness_window_s=20", "drowsy_hold_s=10")
DROWSY_S, LENGTH_S = 420, 540


def session(spans, alerts_min=(), length_s=3600):
    times_s = np.arange(1.0, length_s)
    alerts = [(60.0 * minute, number) for number, minute in enumerate(alerts_min)]
    return LabelledSession(
        "ann", times_s, np.full(len(times_s), State.AWAKE), 0 * times_s, alerts, spans
    )


def labels(tmp_path, text, encoding="utf-8"):
    (tmp_path / "labels.csv").write_text(text, encoding)
    (tmp_path / "run.csv").write_text("time_s,kss\n0,3\n3600,4\n")
    return read_labels(tmp_path / "labels.csv", open_run(tmp_path / "run.csv"))


def figures(capsys, *arguments):
    settings = [word for setting in QUICK for word in ("--set", setting)]
    assert main([*map(str, arguments), "--json", *settings]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("text", "alerts_min", "warned", "missed", "false"),
    [
        ("start_s,end_s\n1200,2400", (16,), 1, 0, 0),  # up to five minutes early
        ("start_s,end_s\n1200,2400", (14, 42), 0, 1, 2),
        ("start_s,end_s\n1200,2400", (35,), 0, 1, 0),  # too late, but not false
        ("start_s,end_s\n1200,1230\n1400,1430\n2400,2430", (), 0, 2, 0),
        ("start_s,end_s,label\n0,600,awake\n1200,1800,drowsy", (5, 50), 0, 1, 1),  # unlabelled
        ("start_s,end_s,label\n1200,1800,tired", (), 0, 0, 0),
        ("start_s,end_s,label\n600,1800,tired\n1800,1900,asleep", (11,), 1, 0, 0),
        ("start_s,end_s,label\n0,3600,awake\n500,700,unscored", (10, 20), 0, 0, 1),
        ("time_s\n1200\n1300\n3000", (19, 35), 1, 1, 1),
        ("time_s", (19,), 0, 0, 1),
    ],
)
def test_events_are_counted_by_spans_and_marks(tmp_path, text, alerts_min, warned, missed, false):
    result = Validation([session(labels(tmp_path, text), alerts_min)]).overall["monitor"].score
    assert (result.warned, result.missed, result.false_alerts) == (warned, missed, false)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheets_labels_are_read(tmp_path, encoding):
    text = "Ann, Monday\r\nStart (s);End_s;Label;note\r\n\r\n"
    text += '1,5;20;"Awake";ä\r\n0:00:20;30;Drowsy\r\n;;;\r\n'
    assert labels(tmp_path, text, encoding) == [(1.5, 20, 1), (20, 30, 3)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("from,to\n1,2", "needs a column start_s or time_s"),
        ("time_s,label\n1,awake", "line 2: a mark is always drowsy"),
        ("start_s,end_s,state\n1,2,awake", "call the column state `label`"),
        ("start_s,end_s\n5,2", "line 2: end_s must come after"),
        ("start_s,end_s\n1,2\n3", "line 3: end_s: '' is no time"),
        ("start_s,end_s\n1,5,2,5", "more cells"),
        ("start_s,end_s,label\n1,2,dozy", "not 'dozy'"),
        ("time_s\n# a comment\n#VALUE!", "line 3: time_s: '#VALUE!' is no time"),
        ("time_s\nnan", "is no time"),
    ],
)
def test_bad_labels_are_refused_with_their_line(tmp_path, text, cause):
    with pytest.raises(UserError, match=cause):
        labels(tmp_path, text)


def test_real_marks_are_read_and_scored(data, tmp_path, capsys):
    path = data / "drowsy_marks" / "01M_1_annotations.edf"
    marks_s = read_edf_marks(path)
    assert (len(marks_s), marks_s[:3], marks_s[-1]) == (26, [8, 1510, 2143], 7294)
    assert len(read_edf_marks(path.with_name("07F_2_annotations.edf"))) == 162
    (tmp_path / "cut.edf").write_bytes(path.read_bytes()[:900])
    with pytest.raises(UserError, match="cut short"):
        read_edf_marks(tmp_path / "cut.edf")

    beats_s = beat_times(2700, lambda t: 66 if t < 2100 else 56)
    np.savetxt(tmp_path / "ann.csv", beats_s, "%.3f", header="beat_s", comments="")
    report = figures(capsys, "evaluate", tmp_path / "ann.csv", "--labels", f"ann={path}")
    monitor = report["overall"]["monitor"]
    assert (monitor["events"], monitor["warned"], monitor["false_alerts"]) == (3, 1, 0)
    assert "outside the run's time" in report["notes"][0]


def test_labels_beside_a_dated_run_count_from_its_first_sample(tmp_path, capsys):
    beats_s = np.array(beat_times(900, lambda t: 66 if t < 700 else 56)) + 1.75e9
    np.savetxt(tmp_path / "ann.csv", beats_s, "%.3f", header="beat_s", comments="")
    (tmp_path / "ann.drowsiness.csv").write_text("time_s\n750\n")
    report = figures(capsys, "evaluate", *tmp_path.iterdir(), "--set", "time_zone=UTC")
    assert report["overall"]["monitor"]["warned"] == 1
    assert "sleep" in report["overall"]


def simulated(length_s, rate_hz):
    drowsy = {"drowsy_after_s": DROWSY_S, "drowsy_onset_s": 10, "drowsy_slowing": 0.2}
    no_car = {"track": "parked", "gnss_rate_hz": 0, "imu_rate_hz": 0}
    scenario = Scenario(sample_rate_hz=rate_hz, impedance_rate_hz=32, **drowsy, **no_car)
    return Drive(scenario).until(length_s)


@pytest.fixture(scope="module")
def drive():
    return simulated(LENGTH_S, 128)


def write_edf(path, signals, start=datetime.time(14, 47, 31), annotations=None):
    edfio = pytest.importorskip("edfio")
    path.parent.mkdir(parents=True, exist_ok=True)
    channels = [edfio.EdfSignal(v, len(v) / LENGTH_S, label=name) for name, v in signals.items()]
    marks = annotations and [edfio.EdfAnnotation(t, None, "Event") for t in annotations]
    edfio.Edf(channels, starttime=start, annotations=marks).write(path)


def test_dd_database_is_recognised_and_fitted_on(drive, tmp_path, capsys):
    ecg = drive[ECG_RAW].samples
    for name, channel in (("01M_1", "EKG"), ("02F_1", "EKG-Ref"), ("02F_2", "EKG")):
        write_edf(tmp_path / "dd" / f"{name}.edf", {"O1-Ref": ecg[::-1].copy(), channel: ecg})
    for name in ("01M_1", "02F_1"):
        write_edf(tmp_path / "dd" / f"{name}_annotations.edf", {}, annotations=(8, 490, 530))
    report = figures(capsys, "fit", tmp_path, "--out", tmp_path / "model.json")["before"]
    assert list(report["drivers"]) == ["DD 01", "DD 02"]
    monitor = report["overall"]["monitor"]
    assert (monitor["events"], monitor["warned"], monitor["false_alerts"]) == (2, 2, 0)
    assert not report["assumed_drivers"]
    named_one_by_one = [
        each for path in (tmp_path / "dd").iterdir() for each in public_drives(path)
    ]
    assert len({each.signals for each in named_one_by_one}) == 3


def test_mpd_df_is_aligned_by_the_clock_across_midnight(drive, tmp_path, capsys):
    raw = tmp_path / "28455737" / "Raw Dataset"
    ecg = drive[ECG_RAW].samples
    fast = np.interp(np.arange(8 * len(ecg)) / 8, np.arange(len(ecg)), ecg)
    signals = {"EOG": ecg[::-1].copy(), "ECG": fast, "Thor": drive[IMPEDANCE_RAW].samples}
    for number in ("01", "02"):
        write_edf(raw / "PSG" / f"MPDDF_raw_{number}_PSG.edf", signals, datetime.time(23, 55))
    (raw / "Annotation").mkdir()
    lines = "23:54:30,1,0\r\n23:56:00,4,Severe Artifacts\r\n"
    lines += "23:56:30,5,0\r\n00:02:00,16,1\r\n00:02:30,17,2\r\n"
    (raw / "Annotation" / "MPDDF_raw_01_Annotation.txt").write_text(lines)

    first, _ = public_drives(tmp_path)
    spans = first.read_labels(first.signals, LENGTH_S)
    assert [span.start_s for span in spans] == [-30, 60, 90, 420, 450]
    assert [span.alertness for span in spans[-2:]] == [Alertness.TIRED, Alertness.DROWSY]
    report = figures(capsys, "evaluate", tmp_path)
    sources = report["drivers"]["MPD-DF 01"]
    assert {"monitor", "heart", "breathing", "elapsed_time"} <= sources.keys()
    assert (sources["monitor"]["warned"], sources["monitor"]["false_alerts"]) == (1, 0)
    assert sources["heart"]["auc"] > 0.9
    assert any("MPDDF_raw_02_Annotation.txt: no such file" in note for note in report["notes"])


def structures(rows):
    """A MATLAB structure array of one row."""
    array = np.empty((1, len(rows)), [(name, object) for name in rows[0]])
    for index, row in enumerate(rows):
        array[0, index] = tuple(row.values())
    return array


@pytest.mark.parametrize("unlabelled", [0, 1])
def test_unovis_seat_channels_are_scored_against_its_reference(tmp_path, capsys, unlabelled):
    part = simulated(20, 1000)
    ecg = part[ECG_RAW].samples[:, None]
    samples = np.array([[round(1000 * beat.time_s) + 1] for beat in part.truth.beats], np.uint16)

    def record(ann):
        seats = [{"data": data, "fs": 1000, "ann": []} for data in (ecg, -ecg, 0 * ecg)]
        return {"channels": structures([*seats, {"data": ecg, "fs": 1000, "ann": ann}])}

    records = [record(structures([{"loc": samples}]))] + [record([])] * unlabelled
    savemat(tmp_path / "UnoViS_auto2012.mat", {"unovis": structures(records)})
    report = figures(capsys, "evaluate", tmp_path)
    assert [each["channel"] for each in report["records"]] == ["seat 1", "seat 2", "seat 3"]
    assert [each["f1_percent"] > 95 for each in report["records"]] == [True, True, False]
    assert len(report["notes"]) == unlabelled


def test_another_mat_file_is_refused(tmp_path, capsys):
    savemat(tmp_path / "other.mat", {"ecg": np.zeros(9)})
    (tmp_path / "text.mat").write_text("not MATLAB")
    for name, cause in (("other.mat", "variable `unovis`"), ("text.mat", "can't be read")):
        assert main(["evaluate", str(tmp_path / name)]) == 2
        assert cause in capsys.readouterr().err
