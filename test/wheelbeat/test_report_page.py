"""The report and the comparison in real Chromium, as `wheelbeat analyze` writes them."""

import json
import re

import numpy as np
import pytest
from benchmarks.track_rates import report_on

from ecg_common import topics
from ecg_common.records import Event, EventKind, Kss
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario
from support import wait_for
from wheelbeat import cli
from wheelbeat.configuration import Configuration

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = "</script><b>&amp; {{ 1 }}"
START_S = 1.7e9
HAS_INK = """(canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.some((value) => value > 0);
}"""


def show(page, path):
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-drawn]", state="attached")


def test_the_report_on_a_drive(page, tmp_path):
    configuration = Configuration()
    quick = {"baseline_skip_s": 0, "baseline_s": 40, "drowsiness_window_s": 25, "drowsy_hold_s": 10}
    for name, value in quick.items():
        configuration.set(name, value)
    drive = Drive(Scenario(drowsy_after_s=80, drowsy_onset_s=5, drowsy_slowing=0.25), START_S)
    part = drive.until(200)
    part.items.append((topics.KSS, Kss(START_S + 50, 4)))
    part.items.append((topics.EVENTS, Event(START_S + 30, EventKind.NOTE, MARKUP)))
    report, _ = report_on([part], configuration, name=MARKUP)
    report.write(tmp_path / "report.html")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    show(page, tmp_path / "report.html")

    assert requests == [(tmp_path / "report.html").as_uri()]
    assert page.locator("h1").inner_text() == page.locator("#events .wide").inner_text() == MARKUP
    expect(page.locator("#alerts")).to_contain_text("drowsiness")
    expect(page.locator("#occurred")).to_contain_text("estimated")
    assert page.locator("#choi tbody th").count() == len(report.figures()["contexts"]) >= 6
    titles = " ".join(page.locator("#timelines .title").all_inner_texts())
    assert all(name in titles for name in ("Heart rate", "HRV", "Breathing", "state", "KSS"))
    assert all(canvas.evaluate(HAS_INK) for canvas in page.locator("canvas").all())
    page.select_option("#map-colours", "signal")
    expect(page.locator("#track .key")).to_contain_text("good")

    page.locator("#events a").click()
    page.get_by_role("button", name="Zoom in").click()
    filtered = "ecgViewer.plots.at(-1)[1]"
    wait_for(lambda: page.evaluate(f"{filtered}.scales.x.min") == pytest.approx(27.5), "the zoom")
    times_s, values = map(np.array, page.evaluate(f"{filtered}.data"))
    true_s = np.array(part.truth.beats_s) - START_S
    assert np.abs(true_s - times_s[values.argmax()]).min() < 0.01

    timeline = page.locator("#timelines .u-over").nth(4)
    timeline.drag_to(
        timeline, source_position={"x": 99, "y": 9}, target_position={"x": 299, "y": 9}
    )
    spans_s = page.evaluate("timelines.plots.map(({ scales: { x } }) => x.max - x.min)")
    assert max(spans_s) == min(spans_s) < 60
    with page.expect_download() as download:
        page.locator("#ecg [data-save]").click()
    assert download.value.path().read_bytes().startswith(b"\x89PNG")
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 5


def test_any_subset_of_signals_has_a_report_and_can_be_compared(page, tmp_path):
    ecg = Drive(Scenario()).until(30)[topics.ECG_RAW]
    seconds = np.arange(60.0)
    tables = {
        "ecg #1": {"time_s": ecg.times_s, "ecg": ecg.samples},
        "flat": {"time_s": ecg.times_s, "ecg": 0 * ecg.samples},
        "moment": {"time_s": ecg.times_s[:100], "ecg": ecg.samples[:100]},
        "beats": {"beat_s": seconds},
        "track": {"time_s": seconds, "latitude": 48 + seconds / 1e4, "longitude": 11 + 0 * seconds},
    }
    paths = [tmp_path / f"{name}.csv" for name in tables]
    for path, columns in zip(paths, tables.values(), strict=True):
        rows = np.column_stack(list(columns.values()))
        np.savetxt(path, rows, "%.6f", ",", header=",".join(columns), comments="")
    out = tmp_path / "out"
    assert cli.main(["analyze", *map(str, paths), "--out", str(out), "--jobs", "1"]) == 0

    for name in tables:
        show(page, out / name / "report.html")
        assert not re.search(r"\b(nan|None|undefined)\b", page.inner_text("main"), re.IGNORECASE)
        assert page.locator("#track").count() == (name == "track")
        assert page.locator("#histogram").count() == (name == "ecg #1")
    page.goto((out / "comparison.html").as_uri())
    assert sorted(page.locator("#overview tbody th").all_inner_texts()) == sorted(tables)
    figures = json.loads((out / "ecg #1" / "summary.json").read_text())["figures"]
    expect(page.locator("#snr_db")).to_contain_text(f"{figures['contexts']['all']['snr_db']:.1f}")
    page.locator("#overview").get_by_role("link", name="ecg #1").click()
    expect(page.locator("h1")).to_have_text("ecg #1")


def test_the_report_on_a_real_drive(page, data, tmp_path):
    assert cli.main(["analyze", str(data / "road_ecg/drive17b.hea"), "--out", str(tmp_path)]) == 0
    show(page, tmp_path / "drive17b" / "report.html")
    expect(page.locator("#choi")).to_contain_text("No driving context is known")
    assert all(canvas.evaluate(HAS_INK) for canvas in page.locator("canvas").all())
