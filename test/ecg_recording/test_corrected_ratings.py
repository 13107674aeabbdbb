"""In a run without a journal, a KSS rating gives way to one that follows within 25 s."""

import pytest

from bag_making import START_S, as_messages, drive_items, our_writer
from ecg_common import topics
from ecg_common.records import Event, EventKind, Kss
from ecg_recording.journal.ratings import replaced_ratings
from run_reading import table
from wheelbeat import cli


@pytest.mark.parametrize(
    ("given", "replaced_s"),
    [
        ([Kss(0, 9), Kss(4, 3), Kss(300, 5)], [0]),
        ([Kss(4, 3), Kss(0, 9), Kss(8, 4)], [0, 4]),
        ([Kss(0, 9), Kss(25, 3)], []),
        ([Kss(0, 9), Kss(20, 3), Kss(40, 4)], [0]),
        ([Kss(0, 9), Event(2, EventKind.DRIVER_CHANGE, "dee"), Kss(4, 3)], []),
        ([Kss(0, 9), Event(2, EventKind.NOTE, "oops"), Kss(4, 3)], [0]),
        ([Kss(0, 9), Kss(0, 9)], []),
        ([Kss(0, 9), Kss(4, 0)], []),
    ],
)
def test_the_rule(given, replaced_s):
    assert sorted(kss.time_s for kss in replaced_ratings(given)) == replaced_s


def test_a_bag_with_a_slip_of_the_thumb(tmp_path):
    ratings = [(topics.KSS, Kss(START_S + at_s, rating)) for at_s, rating in ((2, 9), (6, 3))]
    our_writer(tmp_path / "bag", as_messages([*drive_items(10), *ratings]))
    assert cli.main(["analyze", str(tmp_path / "bag"), "--out", str(tmp_path / "out")]) == 0
    assert [float(row["kss"]) for row in table(tmp_path / "out/bag/kss.csv")] == [3]
    assert "a correction followed" in (tmp_path / "out/bag/report.html").read_text()
