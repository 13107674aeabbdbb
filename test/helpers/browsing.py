"""What tests do with a page in Chromium."""

import re
import select
import socket
import threading
import time
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

from support import wait_for

SIZES = {
    "laptop": {"width": 1366, "height": 768},
    "tablet": {"width": 768, "height": 1024},
    "phone": {"width": 390, "height": 664},  # of 844: the browser's own bars take the rest
}
SMALL_SIZES = {
    "small phone": {"width": 375, "height": 553},
    "phone on its side": {"width": 844, "height": 390},
    "small phone on its side": {"width": 667, "height": 331},
    "low laptop": {"width": 1366, "height": 625},
}
COUNT_TONES = """{
    const start = OscillatorNode.prototype.start;
    window.tones = 0;
    OscillatorNode.prototype.start = function (when) { tones++; start.call(this, when); };
}"""


def address_of(process):
    found = wait_for(lambda: re.search(r"Dashboard: (http://\S+)", process.output), "the address")
    return found[1]


def resize(page, size):
    page.set_viewport_size((SIZES | SMALL_SIZES)[size])


def scrolls_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def serious_violations(page):
    """What axe-core calls serious or critical, with the elements at fault."""
    from axe_playwright_python.sync_playwright import Axe

    violations = Axe().run(page).response["violations"]
    return [
        (violation["id"], [node["html"] for node in violation["nodes"]])
        for violation in violations
        if violation["impact"] in ("serious", "critical")
    ]


def tap_twice(target, apart_s=0.3):
    """Two taps on one spot, whatever is there by the second. Their stamps don't depend on load."""
    wait_for(target.is_enabled, "the button to be enabled")
    target.scroll_into_view_if_needed()
    box = target.bounding_box()
    spot = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
    page, first_s = target.page, time.time()
    session = page.context.new_cdp_session(page)
    for stamp_s in (first_s, first_s + apart_s):
        for kind in ("mousePressed", "mouseReleased"):
            press = {"type": kind, "button": "left", "clickCount": 1, "timestamp": stamp_s}
            session.send("Input.dispatchMouseEvent", {**spot, **press})
        page.wait_for_timeout(1000 * apart_s)


def pinch(page, target, from_px, to_px):
    """Move two fingers, side by side on the target, from one distance apart to another."""
    target.scroll_into_view_if_needed()
    box = target.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    session = page.context.new_cdp_session(page)
    steps = {"touchStart": [from_px], "touchMove": [(from_px + to_px) / 2, to_px]}
    for kind, distances_px in steps.items():
        for apart_px in distances_px:
            fingers = [{"x": x + side * apart_px / 2, "y": y} for side in (-1, 1)]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


class Wifi:
    """A relay on loopback. While it is not `up` it swallows everything, and closes nothing."""

    def __init__(self, address):
        self.up = True
        self._server = (urlsplit(address).hostname, urlsplit(address).port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._relay)
        self.address = f"http://127.0.0.1:{self._listener.getsockname()[1]}/"

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *error):
        self._done.set()
        self._thread.join()

    def _relay(self):
        peers = {}
        with self._listener, ExitStack() as sockets:
            while not self._done.is_set():
                for end in select.select([self._listener, *peers], [], [], 0.1)[0]:
                    if end is self._listener:
                        near = sockets.enter_context(end.accept()[0])
                        try:
                            far = sockets.enter_context(socket.create_connection(self._server))
                            peers |= {near: far, far: near}
                        except ConnectionError:  # the graph is down
                            near.close()
                    elif end in peers and not self._pass_on(end, peers[end]):
                        peers.pop(peers[end]).close()
                        peers.pop(end).close()

    def _pass_on(self, source, target):
        with suppress(OSError):
            data = source.recv(65536)
            if self.up:
                target.sendall(data)
            return bool(data)
        return False
