"""The report says only what is so, whatever kind of run it is of."""

import html
import re

import numpy as np
import pytest

import wheelbeat
from browsing import SIZES, resize, scrolls_sideways
from scenes import beat_times
from support import wait_for
from wheelbeat.cli import main

expect = pytest.importorskip("playwright.sync_api").expect

LONG_NAME = "Donaudampfschifffahrtsgesellschaft" * 5


def report_of(run, folder, **options):
    return wheelbeat.analyze(run, **options).save(folder / "out") / "report.html"


def text_of(report):
    """What a reader sees, but for the plots."""
    content = re.search(r"<main>(.*)</main>", report.read_text(), re.S)[1]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", content)).split())


def show(page, report):
    page.goto(report.as_uri())
    page.wait_for_selector("body[data-drawn]", state="attached")


def test_a_list_of_beats_is_no_ecg_and_leaves_no_stray_text(page, tmp_path):
    breathing_heart = beat_times(200, lambda t: 66 + 4 * np.sin(1.5 * t), noise_s=lambda t: 0.003)
    report = report_of({"beat_s": breathing_heart}, tmp_path)
    show(page, report)
    assert "Estimated from the beats' times" in page.inner_text("#breathing")
    assert "the ECG" not in page.inner_text("main")
    assert "Driver ," not in text_of(report)
    assert "Anonymous driver:" in text_of(report)
    assert not re.search(r"[a-z] [:,.] |\(\)", text_of(report))


def test_awake_on_the_heart_alone_is_called_weak(page, tmp_path):
    run = {"beat_s": beat_times(100)}
    report = report_of(run, tmp_path, baseline_skip_s=0, baseline_s=30)
    assert re.search(r"For \d+ % of the run, “awake” rests on the heart alone", text_of(report))
    show(page, report)
    assert "awake on the heart alone" in page.inner_text("main")


def test_the_driving_alone_is_said_to_have_been_weighed(tmp_path):
    times_s = np.arange(0, 300, 0.2)
    car = {"speed_mps": 25 + 0 * times_s, "gyro_z": 0.004 * np.sin(1.2 * times_s)}
    report = report_of({"time_s": times_s, **car}, tmp_path, baseline_skip_s=0, baseline_s=60)
    text = text_of(report)
    assert "It did weigh the driving, which can raise an alert" in text
    assert not re.search("never judged|Heart rate|Breathing", text)


def test_an_irregular_rhythm_is_named_as_the_cause_of_no_verdict(tmp_path):
    fibrillating = np.cumsum(np.random.default_rng(0).uniform(0.4, 1.1, 1200))
    figures = wheelbeat.analyze({"beat_s": fibrillating}).summary["figures"]
    (warning,) = (each for each in figures["warnings"] if "no verdict" in each)
    assert "irregular" in warning
    assert "ended before" not in warning


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory):
    """The second round of a review, on a run whose driver and condition have long names."""
    folder = tmp_path_factory.mktemp("reviewed")
    run = wheelbeat.simulate(100, sample_rate_hz=250).save(folder / "drive")
    removed_s = wheelbeat.analyze(run, report=False).beats["time_s"][5]
    edits = f"remove {removed_s:.3f}\nadd {removed_s + 0.3:.3f} # mine\nexclude 20 30\n"
    (folder / "drive.review.txt").write_text(f"# Checked against the video\n{edits}")
    (folder / "runs.csv").write_text(f"run,driver,condition\ndrive,{LONG_NAME[:60]},{LONG_NAME}\n")
    (folder / "spans.csv").write_text(f"label,start_s,end_s\n{LONG_NAME},31,99\n")
    tables = [f"--run-table={folder}/runs.csv", f"--span-table={folder}/spans.csv"]
    assert main(["analyze", str(run), f"--out={folder}/out", *tables]) == 0
    return folder / "out/drive/report.html", removed_s


def test_a_reviewed_run_explains_its_two_usable_shares(reviewed):
    found = re.search(
        r"signal ([\d.]+)%.*?as recorded. The review excludes 10 s, which leaves ([\d.]+)",
        text_of(reviewed[0]),
    )
    assert float(found[1]) - float(found[2]) == pytest.approx(10, abs=0.5)


def test_the_editor_reads_minutes_and_refuses_what_is_no_moment_of_the_run(page, reviewed):
    show(page, reviewed[0])
    for typed, said in (("500", "outside the run"), ("-3", "outside the run"), ("1:x", "no time")):
        page.fill("#review-time", typed)
        page.click("#review-remove")
        expect(page.locator("#review-said")).to_contain_text(said)
    assert page.locator("#review-edits li").count() == 3
    for typed in ("1:10.5", "80,25"):
        page.locator("#review-time").clear()
        page.locator("#review-time").press_sequentially(typed)
        page.click("#review-exclude")
    expect(page.locator("#review-said")).to_contain_text("exclude 1:10.50 to 1:20.25")


def test_a_second_round_shows_the_beats_as_reviewed(page, reviewed):
    report, removed_s = reviewed

    def marked_s():
        beats_s = np.array(page.evaluate("ecgViewer.beats.trusted")) - removed_s
        return beats_s[np.abs(beats_s) < 0.4].round(2).tolist()

    show(page, report)
    assert marked_s() == [0.3]
    page.get_by_role("button", name="Undo: remove").click()
    assert sorted(marked_s()) == [0, 0.3]
    with page.expect_download() as download:
        page.click("#review-save")
    saved = download.value.path().read_text()
    assert "# Checked against the video" in saved
    assert "# mine" in saved


def test_long_names_dont_widen_the_page(page, reviewed):
    show(page, reviewed[0])
    assert LONG_NAME in page.inner_text("#segments")
    for size in SIZES:
        resize(page, size)
        wait_for(lambda: not scrolls_sideways(page), f"the page to fit a {size}", 20)


def test_back_returns_to_where_the_reader_was(page, reviewed):
    show(page, reviewed[0])
    for go_back in (lambda: page.click("#back"), lambda: page.evaluate("history.back()")):
        plot = page.locator("#timelines .u-over").nth(1)
        plot.evaluate("(plot) => plot.scrollIntoView({ block: 'center' })")
        before = page.evaluate("scrollY")
        plot.click()
        expect(page.locator("#position")).to_be_in_viewport()
        assert page.evaluate("scrollY") > before
        go_back()
        wait_for(lambda top=before: page.evaluate("scrollY") == top, "the way back", 20)
