"""The validation page, on simulated studies that should pass, fail and be too small."""

import json
import re

import numpy as np
import pytest

from browsing import resize, scrolls_sideways, serious_violations
from scenes import beat_times
from wheelbeat.cli import main

expect = pytest.importorskip("playwright.sync_api").expect

LONG_NAME = "<b>" + "Wolfeschlegelsteinhausen" * 2
QUICK = ("--set=baseline_skip_s=0", "--set=baseline_s=120")
FOUND, UNSEEN = range(6), range(6, 12)


def write_drive(folder, number):
    """Each driver tires at another time. Only in some of them does the heart show it."""
    sleepy_s = 300 * (1 + number % 3)
    sleepy_bpm = 55 if number in FOUND else 66
    beats_s = beat_times(sleepy_s + 620, lambda t: 66 if t < sleepy_s else sleepy_bpm, number)
    folder.mkdir()
    np.savetxt(folder / "beats.csv", beats_s, "%.3f", header="beat_s", comments="")
    rows = (f"{t},{8 if t > sleepy_s else 3}\n" for t in range(300, sleepy_s + 620, 300))
    (folder / "kss.csv").write_text("time_s,kss\n" + "".join(rows))


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day")
    rows = ["run,driver"]
    for number in (*FOUND, *UNSEEN):
        write_drive(folder / f"drive_{number}", number)
        rows.append(f"drive_{number},{f'P{number:02}' if number else LONG_NAME}")
    (folder / "runs.csv").write_text("\n".join(rows))
    return folder


@pytest.mark.parametrize(
    ("drivers", "outcome", "headline", "reason"),
    [
        (range(10), "passed", "Passed", "warned of 6 of 10 drowsy events"),
        (range(2, 12), "failed", "Failed", "Neither its mean sensitivity nor the lower bound"),
        (range(2), "too_few", "Too few drivers", "needs 10 drivers with a drowsy event"),
    ],
)
def test_a_study_says_how_it_did(page, day, tmp_path, capsys, drivers, outcome, headline, reason):
    runs = [str(day / f"drive_{number}") for number in drivers]
    options = [f"--run-table={day}/runs.csv", f"--out={tmp_path}/out", *QUICK]
    assert main(["evaluate", *runs, *options]) == 0
    assert capsys.readouterr().out.startswith(headline.upper())
    assert json.loads((tmp_path / "out/validation.json").read_text())["outcome"] == outcome

    page.goto((tmp_path / "out/validation.html").as_uri())
    expect(page.locator(".headline")).to_have_text(headline)
    expect(page.locator("#outcome")).to_contain_text(reason)
    expect(page.locator("#marks")).to_contain_text(re.compile("second-hand.*no approval"))
    assert page.locator(".drive").count() == len(drivers)
    assert page.locator(".drive .warned").count() == len(set(drivers) & set(FOUND))
    assert page.locator(".drive .missed").count() == len(set(drivers) & set(UNSEEN))
    assert "Heart alone" in page.inner_text("#sources")
    assert "Elapsed time" not in page.inner_text("#sources")
    assert "Elapsed time alone" in page.inner_text("#hindsight")
    assert not re.search(r"\b(nan|None|inf)\b", page.inner_text("main"))
    if outcome == "passed":
        assert LONG_NAME in page.inner_text("#drives")
        assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 6
        assert not serious_violations(page)
        resize(page, "phone")
        assert not scrolls_sideways(page)
