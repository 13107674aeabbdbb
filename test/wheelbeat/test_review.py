"""A user's corrections to a run's beats."""

from pathlib import Path

import numpy as np
import pytest

import wheelbeat
from wheelbeat.analysis.review_file import read_review

SAMPLE = Path(__file__).parents[1] / "formats/v1/ann_1.review.txt"


@pytest.fixture
def run(tmp_path):
    """A beat a second, but the one at 60 s is missed and one at 74.9 s is false."""
    beats_s = np.sort([*np.delete(np.arange(120) + 0.412, 60), 74.9])
    np.savetxt(tmp_path / "ann_1.csv", beats_s, "%.3f", header="beat_s", comments="")
    return tmp_path / "ann_1.csv"


def test_a_review_changes_the_results_and_not_the_recording(run):
    recorded = run.read_bytes()
    run.with_name("ann_1.review.txt").write_text("exclude 20.5 41.25\nadd 60.412\nremove 1:14.9\n")
    results = wheelbeat.analyze(run, report=False)
    expected_s = [t for t in np.arange(120) + 0.412 if not 20.5 < t < 41.25]
    np.testing.assert_allclose(results.beats["time_s"], expected_s)
    np.testing.assert_allclose(results.beats["interval_ms"].dropna(), 1000, atol=0.01)
    assert results.heart.query("22 < time_s < 41")["heart_rate_bpm"].isna().all()
    assert results.summary["review"].items() >= {"beats_added": 1, "beats_removed": 1}.items()
    assert any("ann_1.review.txt was applied" in warning for warning in results.warnings)
    assert run.read_bytes() == recorded
    assert len(wheelbeat.analyze(run, report=False, review=False).beats) == 120


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\ndelete 5", "line 2: 'delete 5' is none of"),
        ("exclude 9 3", "must end after it starts"),
        ("add soon", "'soon' is no time"),
        ("version 3\nadd 5", "is of version 3"),
    ],
)
def test_a_bad_review_is_refused_with_its_cause(run, text, cause):
    run.with_name("ann_1.review.txt").write_text(text)
    with pytest.raises(wheelbeat.UserError, match=cause):
        wheelbeat.analyze(run)


def test_version_1_is_read():
    review = read_review(SAMPLE)
    assert review.times_s("exclude") == [(20.5, 41.25), (1200, 1260.5)]
    assert (review.times_s("add"), review.times_s("remove")) == ([(60.412,)], [(75.3,)])


def test_version_2_is_read():
    review = read_review(SAMPLE.parents[1] / "v2" / SAMPLE.name)
    assert (review.times_s("exclude"), review.edits[0].note) == ([(20.5, 41.25)], "a sneeze")
    assert review.anchors == {"samples-0f3a9c2d1e0b4a77": 10, "104857-5b1c7e90aa31d2f4": 10}
    assert (review.comments, review.saved_s) == (("Checked by Ann.",), 1_777_896_000.25)
