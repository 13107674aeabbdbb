"""Debian's Firefox, driven by Marionette. Playwright needs commands that the ESR lacks."""

import json
import socket
from contextlib import contextmanager

from support import Process, wait_for

PREFERENCES = {
    "marionette.port": 0,
    "network.dns.disabled": True,  # nothing but the page under test may use the network
    "network.proxy.type": 0,
    "layout.frame_rate": 4,  # without a GPU, scrolling waveforms would take a whole core
    "browser.newtabpage.enabled": False,
    "browser.newtab.preload": False,
    "browser.startup.page": 0,
    "fission.autostart": False,  # fewer processes
    "dom.ipc.processPrelaunch.enabled": False,
}


class Firefox:
    ENTER, ARROW_RIGHT = "\ue007", "\ue014"

    def __init__(self, stream):
        self._stream = stream
        self._read()  # the greeting
        self._ask("NewSession", timeouts={"implicit": 90_000})

    def open(self, address):
        self._ask("Navigate", url=address)

    def run(self, expression):
        return self._ask("ExecuteScript", script=f"return {expression}", args=[])

    def click(self, selector):
        self._ask("ElementClick", id=self._find(selector))

    def type(self, selector, text):
        self._ask("ElementSendKeys", id=self._find(selector), text=text)

    def wait_for(self, selector, text=""):
        """Until an element is there, and holds the text."""
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        holds = f"{found}.some((each) => each.textContent.includes({json.dumps(text)}))"
        wait_for(lambda: self.run(holds), f"{selector} with {text!r}")

    def _find(self, selector):
        (reference,) = self._ask("FindElement", using="css selector", value=selector).values()
        return reference

    def _ask(self, command, **parameters):
        packet = json.dumps([0, 0, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%b" % (len(packet), packet))
        self._stream.flush()
        _, _, error, result = self._read()
        assert not error, error
        return result.get("value")

    def _read(self):
        length = b""
        while (byte := self._stream.read(1)) not in (b":", b""):
            length += byte
        return json.loads(self._stream.read(int(length)))


@contextmanager
def running_firefox(program, profile):
    profile.mkdir()
    lines = (f'user_pref("{name}", {json.dumps(value)});' for name, value in PREFERENCES.items())
    (profile / "user.js").write_text("\n".join(lines))
    command = [program, "--headless", "--no-remote", "--marionette", "--profile", profile]
    with Process(command, profile / "log"):
        port_file = profile / "MarionetteActivePort"
        port = wait_for(lambda: port_file.exists() and port_file.read_text(), "Firefox")
        with (
            socket.create_connection(("127.0.0.1", int(port)), timeout=120) as connection,
            connection.makefile("rwb") as stream,
        ):
            yield Firefox(stream)
