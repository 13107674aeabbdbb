"""The dashboard's frame rate and memory, and a long run's report, in the installed Chromium."""

import argparse
import os
import re
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import CDPSession

from benchmarks.browser import open_page
from benchmarks.processes import running
from benchmarks.track_rates import report_on
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario

COUNT_FRAMES = "window.drawn = 0; waves.filtered.plot.hooks.draw.push(() => drawn++)"


@contextmanager
def demo(folder: Path, duration_s: float) -> Iterator[str]:
    """The address of the dashboard of a running demo."""
    log = folder / "demo.log"
    command = ["wheelbeat", "demo", "--out", str(folder), "--set", f"duration_s={duration_s}"]
    with running(*command, log=log):
        deadline_s = time.monotonic() + 120
        while not (address := re.search(r"http://\S+", log.read_text())):
            if time.monotonic() > deadline_s:
                raise SystemExit(f"The demo didn't start:\n{log.read_text()}")
            time.sleep(0.2)
        yield address[0]


def browser_cpu_s(browser: CDPSession) -> float:
    processes = browser.send("SystemInfo.getProcessInfo")["processInfo"]
    return float(sum(process["cpuTime"] for process in processes))


def dashboard(folder: Path, minutes: int) -> None:
    print("Dashboard. Targets: 30 frames/s, and flat memory.")
    print("minute  frames/s  CPU ms/frame  heap MB  DOM nodes  load")
    with demo(folder, 60 * minutes + 300) as address, open_page() as page:
        assert page.context.browser
        browser = page.context.browser.new_browser_cdp_session()
        tab = page.context.new_cdp_session(page)
        page.goto(address)
        page.wait_for_selector("#signal.good")
        page.evaluate(COUNT_FRAMES)
        for minute in range(1, minutes + 1):
            start_s, start_cpu_s = time.monotonic(), browser_cpu_s(browser)
            page.evaluate("drawn = 0")
            page.wait_for_timeout(60_000)
            frames = page.evaluate("drawn")
            rate = frames / (time.monotonic() - start_s)
            cost_ms = 1000 * (browser_cpu_s(browser) - start_cpu_s) / frames
            tab.send("HeapProfiler.collectGarbage")
            heap_mb = tab.send("Runtime.getHeapUsage")["usedSize"] / 1e6
            nodes = tab.send("Memory.getDOMCounters")["nodes"]
            print(
                f"{minute:6}{rate:10.1f}{cost_ms:14.1f}{heap_mb:9.2f}{nodes:11}"
                f"{os.getloadavg()[0]:6.1f}",
                flush=True,
            )


def report(folder: Path, hours: float) -> None:
    path = folder / "report.html"
    report_on(Drive(Scenario(seat_lead=True)).slices(3600 * hours, 120))[0].write(path)
    times_s, cpu_times_s = [], []
    for _ in range(3):
        with open_page() as page:  # a new browser, with nothing cached
            assert page.context.browser
            browser = page.context.browser.new_browser_cdp_session()
            page.wait_for_timeout(3000)  # its own start isn't the report's doing
            start_s, start_cpu_s = time.monotonic(), browser_cpu_s(browser)
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-drawn]", state="attached")
            times_s.append(time.monotonic() - start_s)
            cpu_times_s.append(browser_cpu_s(browser) - start_cpu_s)
    print(f"Report on {hours:g} h. Targets for 2 h: under 15 MB, and open within 3 s.")
    print(
        f"{path.stat().st_size / 1e6:.1f} MB, open in {statistics.median(times_s):.2f} s "
        f"({statistics.median(cpu_times_s):.2f} s of CPU) at load {os.getloadavg()[0]:.1f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=10, help="of the dashboard; 0 skips it")
    parser.add_argument("--hours", type=float, default=2.0, help="of the report; 0 skips it")
    parser.add_argument("--domain", default="13", help="a ROS domain that nothing else is using")
    arguments = parser.parse_args()
    os.environ["ROS_DOMAIN_ID"] = arguments.domain
    with tempfile.TemporaryDirectory() as folder:
        if arguments.hours:
            report(Path(folder), arguments.hours)
        if arguments.minutes:
            dashboard(Path(folder), arguments.minutes)


if __name__ == "__main__":
    main()
