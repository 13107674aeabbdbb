"""The validation page, on simulated studies that should pass, fail and be too small."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from browsing import resize, scrolls_sideways, serious_violations
from scenes import beat_times
from wheelbeat.cli import main

expect = pytest.importorskip("playwright.sync_api").expect

LONG_NAME = "<b>" + "Wolfeschlegelsteinhausen" * 2
QUICK = ("--set=baseline_skip_s=0", "--set=baseline_s=60")
FOUND, UNSEEN = range(6), range(6, 12)


def write_drive(folder, number):
    """Each driver tires at another time. Only in some do the eyes show it, and never the heart."""
    sleepy_s = 120 * (1 + number % 3)
    folder.mkdir()
    beats_s = beat_times(sleepy_s + 250, seed=number)
    np.savetxt(folder / "beats.csv", beats_s, "%.3f", header="beat_s", comments="")
    times_s = np.arange(0, sleepy_s + 250, 1 / 15)
    blink_s = np.where((times_s > sleepy_s + 20) & (number in FOUND), 0.7, 0.15)
    eyes = np.column_stack((times_s, np.where(times_s % 4 < blink_s, 0.4, 1.0)))
    np.savetxt(folder / "eyes.csv", eyes, "%.3f", ",", header="time_s,eye_opening", comments="")
    rows = (f"{t},{8 if t > sleepy_s else 3}\n" for t in range(120, sleepy_s + 250, 120))
    (folder / "kss.csv").write_text("time_s,kss\n" + "".join(rows))


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day")
    rows = ["run,driver,slept,start_time"]
    for number in (*FOUND, *UNSEEN):
        write_drive(folder / f"drive_{number}", number)
        start = "20:00" if number % 2 else "14:00"
        rows.append(
            f"drive_{number},{f'P{number:02}' if number else LONG_NAME},23:00-07:00,{start}"
        )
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
    sources = " ".join(page.inner_text("#sources").split())
    assert f"Eyes alone {len(set(drivers) & set(FOUND))} of {len(drivers)}" in sources
    assert f"Heart alone 0 of {len(drivers)}" in sources
    assert "not tested" not in page.inner_text("#marks")  # the run table gives day and night
    assert "Elapsed time" not in page.inner_text("#sources")
    assert "Elapsed time alone" in page.inner_text("#hindsight")
    assert not re.search(r"\b(nan|None|inf)\b", page.inner_text("main"))
    if outcome == "passed":
        assert LONG_NAME in page.inner_text("#drives")
        assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 6
        assert not serious_violations(page)
        resize(page, "phone")
        assert not scrolls_sideways(page)


def test_a_short_night_in_the_run_table_warns_by_itself_and_the_page_says_so(day, tmp_path, capsys):
    (tmp_path / "runs.csv").write_text("run,slept,start_time\ndrive_6,none,04:00\n")
    shutil.copytree(day / "drive_6", tmp_path / "drive_6", ignore=shutil.ignore_patterns("eyes*"))
    options = [f"--run-table={tmp_path}/runs.csv", "--json", *QUICK]
    assert main(["evaluate", str(tmp_path / "drive_6"), *options]) == 0
    document = json.loads(capsys.readouterr().out)
    assert [document["overall"][name]["warned"] for name in ("sleep", "heart")] == [1, 0]
    assert any("last sleep and the time of day" in each for each in document["cautions"])
    sample = json.loads((Path(__file__).parents[1] / "formats/v2/validation.json").read_text())
    assert document.keys() >= sample.keys()
    assert document["overall"]["monitor"].keys() >= sample["overall"]["monitor"].keys()
