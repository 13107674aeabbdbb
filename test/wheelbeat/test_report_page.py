"""The report and the comparison in real browsers, as `wheelbeat analyze` writes them."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from benchmarks.track_rates import report_on

from browsing import SIZES, pinch, resize, scrolls_sideways, serious_violations
from ecg_common import topics
from ecg_common.records import Event, EventKind, Kss
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario
from support import wait_for
from wheelbeat import cli
from wheelbeat.configuration import Configuration

expect = pytest.importorskip("playwright.sync_api").expect

MARKUP = "</script><b>&amp; {{ 1 }}"
NOTE = f"{MARKUP}\nsecond line"
START_S = 1.7e9
HAS_INK = """(canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.some((value) => value > 0);
}"""
TIME_LABELS = "timelines.plots.map(({ axes }) => (axes[0]._size ? axes[0]._values : []))"
COLUMNS_AT_30_S = """timelines.plots.map((plot) =>
    plot.ctx.getImageData(plot.valToPos(30, "x", true), plot.bbox.top, 1, 20).data.join())"""
ECG_PIXELS = "ecgViewer.plots[0][1].ctx.canvas.toDataURL()"
METRES_PER_PIXEL = """["x", "y"].map((axis) =>
    track.map.plot.posToVal(1, axis) - track.map.plot.posToVal(0, axis))"""
PASSES = """(pin) => track.map.places
    .filter(({ east, north }) => Math.hypot(east - pin.east, north - pin.north) < 30)
    .map(({ time_s }) => time_s)"""


def show(page, path):
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-drawn]", state="attached")


def save(path, columns):
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%.6f", ",", header=",".join(columns), comments="")


def ecg_time(page):
    return float(page.input_value("#position"))


def wait_for_ecg_at(page, time_s):
    wait_for(lambda: ecg_time(page) == pytest.approx(time_s, abs=0.01), f"the ECG at {time_s} s")


def spans(page):
    """How much the map, a timeline and the ECG show."""
    plots = "{ track: track.map.plot, timelines: timelines.plots[1], ecg: ecgViewer.plots[0][1] }"
    span = "([id, { scales: { x } }]) => [id, x.max - x.min]"
    return dict(page.evaluate(f"Object.entries({plots}).map({span})"))


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    """A lap of the test track, with an alert that rises and repeats."""
    configuration = Configuration()
    limits = {"heart_rate_high_bpm": 60, "alert_repeat_s": 15}
    for name, value in {"baseline_skip_s": 0, "baseline_s": 40, **limits}.items():
        configuration.set(name, value)
    part = Drive(Scenario(heart_rate_bpm=90), START_S).until(200)
    part.items.append((topics.KSS, Kss(START_S + 50, 4)))
    part.items.append((topics.EVENTS, Event(START_S + 30, EventKind.NOTE, NOTE)))
    report, _ = report_on([part], configuration, name=MARKUP)
    path = tmp_path_factory.mktemp("report") / "report.html"
    report.write(path)
    return SimpleNamespace(path=path, figures=report.figures(), truth=part.truth)


def test_the_report_on_a_drive(page, drive):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    show(page, drive.path)

    assert requests == [drive.path.as_uri()]
    assert page.locator("h1").inner_text() == MARKUP
    assert page.locator("#events .wide").inner_text() == NOTE
    expect(page.locator("#alerts")).to_contain_text("heart rate")
    expect(page.locator("#occurred")).to_contain_text("estimated")
    assert page.locator("#choi tbody th").count() == len(drive.figures["contexts"]) >= 6
    titles = " ".join(page.locator("#timelines .title").all_inner_texts())
    assert all(name in titles for name in ("Heart rate", "HRV", "Breathing", "state", "KSS"))
    assert all(canvas.evaluate(HAS_INK) for canvas in page.locator("canvas").all())
    page.select_option("#map-colours", "signal")
    expect(page.locator("#track .key")).to_contain_text("good")

    page.locator("#events a").click()
    page.locator("#ecg").get_by_role("button", name="Zoom in").click()
    filtered = "ecgViewer.plots.at(-1)[1]"
    wait_for(lambda: page.evaluate(f"{filtered}.scales.x.min") == pytest.approx(27.5), "the zoom")
    times_s, values = map(np.array, page.evaluate(f"{filtered}.data"))
    true_s = np.array(drive.truth.beats_s) - START_S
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
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 8


def test_the_keyboard_reaches_everything(page, drive):
    show(page, drive.path)
    link = page.locator("#alerts a").last
    link.press("Enter")
    expect(page.locator("#position")).to_be_focused()
    alert_s = float(link.get_attribute("data-time"))
    page.keyboard.press("ArrowRight")
    wait_for_ecg_at(page, alert_s + 1)
    page.keyboard.press("Escape")
    expect(link).to_be_focused()

    for section in ("track", "timelines"):
        before_s, before = ecg_time(page), spans(page)[section]
        page.locator(f"#{section} [data-save]").press("Tab")
        expect(page.locator(f"#{section} [role=slider]")).to_be_focused()
        page.keyboard.press("ArrowRight")
        assert 0 < ecg_time(page) - before_s < 10
        page.keyboard.press("+")
        assert spans(page)[section] == pytest.approx(before / 2)
        page.keyboard.press("0")
        assert spans(page)[section] == pytest.approx(before)
        page.keyboard.press("Enter")
        expect(page.locator("#position")).to_be_in_viewport()
        expect(page.locator("#position")).to_be_focused()


def test_two_fingers_zoom(open_page, drive):
    page = open_page("tablet")
    show(page, drive.path)
    for section, before in spans(page).items():
        pinch(page, page.locator(f"#{section} .u-over").first, from_px=60, to_px=180)
        wait_for(lambda s=section, b=before: spans(page)[s] == pytest.approx(b / 3, 0.05), section)
    assert page.evaluate("visualViewport.scale") == 1


def test_each_timeline_has_a_time_axis_and_marks_the_ecg(page, drive):
    show(page, drive.path)
    assert all("2:00" in labels for labels in page.evaluate(TIME_LABELS))
    before = page.evaluate(COLUMNS_AT_30_S)
    page.locator("#events a").click()
    after = page.evaluate(COLUMNS_AT_30_S)
    assert all(one != other for one, other in zip(before, after, strict=True))
    expect(page.locator("#timelines output").first).to_contain_text("0:30")


def test_an_alert_on_a_closed_circuit(page, tmp_path):
    ecg = Drive(Scenario(heart_rate_bpm=90)).until(120)[topics.ECG_RAW]
    seconds = np.arange(120.0)
    turn = 2 * np.pi * seconds / 40.3
    circuit = {"latitude": 1e-3 * np.sin(turn) + 1, "longitude": 1e-3 * np.cos(turn) + 1}
    (tmp_path / "run").mkdir()
    save(tmp_path / "run/ecg.csv", {"time_s": ecg.times_s, "ecg": ecg.samples})
    save(tmp_path / "run/track.csv", {"time_s": seconds, **circuit})
    limits = ["--set=heart_rate_high_bpm=60", "--set=alert_repeat_s=15"]
    assert cli.main(["analyze", str(tmp_path / "run"), "--out", f"{tmp_path}/out", *limits]) == 0
    show(page, tmp_path / "out/run/report.html")
    east_m, north_m = page.evaluate(METRES_PER_PIXEL)
    assert east_m == pytest.approx(-north_m, rel=0.01)

    row = page.locator("#alerts tbody tr").first
    expect(row).to_contain_text(re.compile(r"level 2 at \d:\d\d\s*level 3 at \d:\d\d"))
    assert int(re.search(r"(\d+)×", row.inner_text())[1]) > 2
    pins = page.evaluate("track.alertPins")
    assert [pin["label"] for pin in pins] == ["heart rate, level 2", "heart rate, level 3"]

    pin = pins[-1]
    x, y = page.evaluate(
        "(p) => [track.map.plot.valToPos(p.east, 'x'), track.map.plot.valToPos(p.north, 'y')]", pin
    )
    passes_s = page.evaluate(PASSES, pin)
    assert max(passes_s) > pin["time_s"] + 30  # another lap goes by the same place
    for beside_px in (-12, 12):
        page.locator("#position").press("End")
        page.locator("#map .u-over").click(position={"x": x + beside_px, "y": y + 5})
        wait_for_ecg_at(page, pin["time_s"])


def test_by_day_and_night_at_each_size(page, drive):
    show(page, drive.path)
    card, trace = "getComputedStyle(document.querySelector('main')).backgroundColor", ECG_PIXELS
    assert page.evaluate(card) == "rgb(255, 255, 255)"
    assert not serious_violations(page)
    by_day = page.evaluate(trace)
    page.emulate_media(color_scheme="dark")
    expect(page.locator("#theme")).to_contain_text("Day")
    assert page.evaluate(card) == "rgb(14, 17, 20)"
    assert page.evaluate(trace) != by_day
    for size in SIZES:
        resize(page, size)
        wait_for(lambda: not scrolls_sideways(page), f"the page to fit a {size}")
    assert not serious_violations(page)


def test_the_report_in_firefox(firefox, drive):
    firefox.open(drive.path.as_uri())
    firefox.wait_for("body[data-drawn]")
    assert firefox.run(f"[...document.querySelectorAll('canvas')].every({HAS_INK})")
    firefox.click("#events a")
    assert firefox.run("document.activeElement.id") == "position"
    firefox.type("#position", firefox.ARROW_RIGHT)
    assert float(firefox.run("document.activeElement.value")) == pytest.approx(31, abs=0.05)
    firefox.type("#map", firefox.ARROW_RIGHT)
    firefox.wait_for("#timelines output", "0:33")
    firefox.click("#theme")
    firefox.wait_for("html[data-theme=night]")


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
        save(path, columns)
    out = tmp_path / "out"
    assert cli.main(["analyze", *map(str, paths), "--out", str(out), "--jobs", "1"]) == 0

    for name in tables:
        show(page, out / name / "report.html")
        assert not re.search(r"\b(nan|None|undefined)\b", page.inner_text("main"), re.IGNORECASE)
        if not page.locator("#ecg").count():
            assert not page.locator("a[href='#ecg']").count()
            assert not re.search("see the ECG|the ECG shown", page.inner_text("main"))
        assert page.locator("#track").count() == (name == "track")
        assert page.locator("#histogram").count() == (name == "ecg #1")
    page.goto((out / "comparison.html").as_uri())
    assert not serious_violations(page)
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
