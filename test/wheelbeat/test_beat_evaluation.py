"""Scoring beats against WFDB labels."""

import json

import numpy as np
import pytest
import wfdb
from wfdb.processing import compare_annotations

from drawn_ecg import clock, draw, rhythm
from ecg_common.errors import UserError
from ecg_processing.heart.settings import HeartSettings
from wheelbeat.evaluation.beat_scores import Reference, match, score
from wheelbeat.evaluation.beats import evaluate_records

BEATS_S = rhythm()


def write_record(folder, name="drive", labels=None, annotator="atr"):
    """A record whose second channel is flat. `labels` maps times to symbols."""
    labels = dict(sorted((labels or dict.fromkeys(BEATS_S, "N")).items()))
    folder.mkdir(exist_ok=True)
    lead = draw(clock(), BEATS_S)
    options = {"fmt": ["16"] * 2, "adc_gain": [1000] * 2, "baseline": [0] * 2}
    signals = np.c_[lead, 0 * lead]
    wfdb.wrsamp(name, 250, ["mV"] * 2, ["MLII", "V5"], signals, write_dir=str(folder), **options)
    samples = np.round(250 * np.array(list(labels))).astype(int)
    wfdb.wrann(name, annotator, samples, list(labels.values()), write_dir=str(folder))
    return folder / f"{name}.hea"


def evaluate(*paths, **options):
    return evaluate_records(paths, HeartSettings(), **options)


def test_matches_are_one_to_one_nearest_first_and_within_150_ms():
    partners = match(np.array([1.0, 1.2, 2.0, 3.0]), np.array([1.12, 1.9, 2.02, 3.16]))
    assert partners.tolist() == [-1, 0, 2, -1]


def test_counts_agree_with_the_wfdb_library():
    rng = np.random.default_rng(0)
    labels = np.cumsum(rng.integers(600, 1000, 500))
    kept = labels[rng.random(500) < 0.9]
    found = np.sort(np.r_[kept + rng.integers(-100, 100, len(kept)), labels[::7] + 300])
    theirs = compare_annotations(labels, found, 150)
    ours = score(Reference(labels / 1000, np.ones(500, bool)), found / 1000)
    assert (ours.matched, ours.false, ours.missed) == (theirs.tp, theirs.fp, theirs.fn)


def test_trusted_shares_and_interval_error():
    reference = Reference(np.arange(1.0, 6), np.array([True, True, True, False, True]))
    result = score(reference, np.array([1, 2.003, 2.5, 3, 4.1]), np.array([1, 1, 1, 0, 1], bool))
    assert (result.f1, result.trusted_precision, result.trusted_sensitivity) == (80, 75, 60)
    assert result.interval_error_ms == pytest.approx(3)


def test_the_report_counts_missed_and_false_beats(tmp_path):
    labels = dict.fromkeys(np.delete(BEATS_S, [5, 9]), "N") | {BEATS_S[20] + 0.4: "V", 3.0: "+"}
    report = evaluate(write_record(tmp_path, labels=labels))
    total = json.loads(json.dumps(report.as_dict(), allow_nan=False))["total"]
    assert (total["labelled"], total["missed"], total["false"]) == (len(BEATS_S) - 1, 1, 2)
    assert report.text().splitlines()[2].split()[:5] == ["drive", "MLII", "33", "1", "2"]


def test_flutter_is_not_scored(tmp_path):
    labels = dict.fromkeys(np.delete(BEATS_S, slice(10, 20)), "N")
    labels |= {BEATS_S[10] - 0.3: "[", BEATS_S[15]: "!", BEATS_S[19] + 0.3: "]"}
    total = evaluate(write_record(tmp_path, labels=labels)).total
    assert (total.labelled, total.f1) == (len(BEATS_S) - 10, 100)


def test_a_record_labelled_in_part_is_scored_over_that_part(tmp_path):
    report = evaluate(write_record(tmp_path, labels=dict.fromkeys(BEATS_S[2:12], "N")))
    assert (report.total.labelled, report.total.f1) == (10, 100)
    assert "labelled in part" in report.text()


def test_a_record_is_found_by_any_of_its_names_and_counted_once(tmp_path):
    header = write_record(tmp_path / "one")
    write_record(tmp_path / "two")
    names = (header, header.with_suffix(""), header.with_suffix(".dat"), tmp_path)
    assert [record.name for record in evaluate(*names).records] == ["one/drive", "two/drive"]


@pytest.mark.parametrize("channel", ["V5", 2])
def test_another_channel_and_annotator(tmp_path, channel):
    report = evaluate(write_record(tmp_path, annotator="qrs"), annotator="qrs", channel=channel)
    (record,) = report.as_dict()["records"]
    assert (record["channel"], record["f1_percent"], record["precision_percent"]) == ("V5", 0, None)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.unlink(), "has no labels"),
        (lambda path: path.write_bytes(b""), "cut short"),
        (lambda path: path.write_bytes(path.read_bytes()[:21]), "cut short"),
        (lambda path: path.write_text("0.5 N\n1.3 N\n"), "not WFDB annotations"),
        (lambda path: path.write_bytes(b"\0\0"), "no beat labels"),
        (lambda path: path.with_suffix(".dat").unlink(), "drive.dat"),
        (lambda path: path.with_suffix(".hea").write_text("hello"), "drive."),
        (lambda path: path.with_suffix(".hea").unlink(), "no such file"),
    ],
)
def test_a_bad_record_gives_one_line_with_the_cause(tmp_path, spoil, cause):
    header = write_record(tmp_path)
    spoil(header.with_suffix(".atr"))
    with pytest.raises(UserError, match=cause) as error:
        evaluate(header)
    assert "\n" not in str(error.value)


def test_a_folder_without_labels_and_an_unknown_channel_are_refused(tmp_path):
    header = write_record(tmp_path, annotator="qrs")
    with pytest.raises(UserError, match=r"no WFDB record .* with labels"):
        evaluate(tmp_path)
    with pytest.raises(UserError, match="aVF"):
        evaluate(header, annotator="qrs", channel="aVF")
