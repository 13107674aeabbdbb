"""The link to an MQTT broker. It connects and reconnects on paho's own thread."""

import os
import ssl
import sys
import threading
import time
from collections import deque
from pathlib import Path
from typing import Any

import paho.mqtt.client as mqtt

from drowsiness_monitor.uplink.settings import UplinkSettings
from ecg_common.errors import UserError

KEEPALIVE_S = 15
MAX_RETRY_S = 10
MAX_ALERTS = 500  # waiting; past it the oldest go
MAX_PASSWORD_BYTES = 65_535  # MQTT's own limit
NO_ANSWER = "no answer yet"
PATIENCE_S = 1.5  # at exit, for the broker to take what is left


class Broker:
    """A connection to an MQTT broker, which keeps each alert until the broker confirms it.

    States aren't kept, because the next one comes a second later. `problem` says why there is no
    connection, and is empty while there is one.
    """

    def __init__(self, settings: UplinkSettings, waiting: list[str]) -> None:
        self._prefix = settings.mqtt_topic.rstrip("/")
        self._port = settings.mqtt_port or (8883 if settings.mqtt_tls else 1883)
        self._host, self._uses_tls = settings.mqtt_host, settings.mqtt_tls
        self.address = f"{self._host}:{self._port}"
        self.waiting = deque(waiting, maxlen=MAX_ALERTS)  # oldest first
        self.sent = self.dropped = 0
        self.connected = False
        self.problem = NO_ANSWER
        self._in_flight: tuple[int, str] | None = None
        self._confirmed: deque[int] = deque()
        self._client = _make_client(settings)
        self._client.will_set(f"{self._prefix}/status", "offline", qos=1, retain=True)
        self._client.on_connect = self._on_connect
        if hasattr(self._client, "on_connect_fail"):
            self._client.on_connect_fail = self._on_connect_fail
        else:  # paho 1.5, as in Ubuntu 22.04, only logs it
            self._client.on_log = self._on_log
        self._client.on_disconnect = self._on_disconnect
        self._client.on_publish = lambda client, data, mid, *rest: self._confirmed.append(mid)

    def open(self) -> None:
        """Begin to connect, and keep trying in the background."""
        self._client.connect_async(self._host, self._port, KEEPALIVE_S)
        self._client.loop_start()

    def send_state(self, payload: str) -> None:
        """Publish a state now, or drop it if there is no connection."""
        # Not retained: the last state of a car that has lost its link would read as its present.
        if self.connected:
            self._client.publish(f"{self._prefix}/driver_state", payload)

    def send_alert(self, payload: str) -> None:
        """Queue an alert for `serve`. If the queue is full, the oldest is dropped and counted."""
        self.dropped += len(self.waiting) == MAX_ALERTS
        self.waiting.append(payload)

    def serve(self) -> None:
        """Hand over the alerts one at a time, so that they keep their order through an outage."""
        while self._confirmed:
            mid = self._confirmed.popleft()
            if self._in_flight and self._in_flight[0] == mid:
                if self.waiting and self.waiting[0] is self._in_flight[1]:
                    self.waiting.popleft()
                self._in_flight = None
                self.sent += 1
        if self.connected and self.waiting and not self._in_flight:
            payload = self.waiting[0]  # paho sends it again after a reconnection
            info = self._client.publish(f"{self._prefix}/alerts", payload, qos=1)
            self._in_flight = info.mid, payload

    def close(self) -> None:
        """Send what can be sent in `PATIENCE_S`, say that the car is offline, and disconnect."""
        deadline_s = time.monotonic() + PATIENCE_S
        while self.connected and self.waiting and time.monotonic() < deadline_s:
            self.serve()
            time.sleep(0.01)
        if self.connected:
            self._client.publish(f"{self._prefix}/status", "offline", retain=True)
        self._client.disconnect()
        # paho's thread may be stuck in a name look-up or a handshake, which mustn't hold up exit.
        stopping = threading.Thread(target=self._client.loop_stop, daemon=True)
        stopping.start()
        stopping.join(0.5)

    # paho 1 and 2 pass these different arguments, but agree on the ones used.
    def _on_connect(self, client: Any, data: Any, flags: Any, code: Any, *rest: Any) -> None:
        if code == 0:
            client.publish(f"{self._prefix}/status", "online", qos=1, retain=True)
            self.connected, self.problem = True, ""
        else:
            reason = mqtt.connack_string(code) if isinstance(code, int) else code
            self.problem = f"it refused us ({reason}): check mqtt_username and the password"

    def _on_connect_fail(self, *arguments: Any) -> None:
        error = sys.exc_info()[1]  # paho calls this while it handles the error
        self.problem = f"can't connect: {getattr(error, 'strerror', None) or error}"
        if self._uses_tls and isinstance(error, ConnectionError | ssl.SSLEOFError):
            self.problem += "; if the broker has no TLS, set mqtt_tls to false"

    def _on_log(self, client: Any, data: Any, level: int, text: str) -> None:
        if text.startswith("Connection failed"):
            self._on_connect_fail()

    def _on_disconnect(self, *arguments: Any) -> None:
        if self.connected:
            self.problem = "the connection was lost"
        elif not self.problem.startswith("it refused"):
            self.problem = "it closed the connection: check mqtt_port, mqtt_tls and mqtt_cert_file"
        self.connected = False


def _make_client(settings: UplinkSettings) -> Any:
    paho: Any = mqtt
    newer = [paho.CallbackAPIVersion.VERSION2] if hasattr(paho, "CallbackAPIVersion") else []
    client = paho.Client(*newer, client_id=f"wheelbeat{os.urandom(6).hex()}")
    client.reconnect_delay_set(1, MAX_RETRY_S)
    if settings.mqtt_username:
        client.username_pw_set(settings.mqtt_username, _password(settings) or None)
    if settings.mqtt_tls:
        client.tls_set_context(_tls(settings))
    return client


def _password(settings: UplinkSettings) -> bytes:
    password = settings.mqtt_password.encode()
    if path := settings.mqtt_password_file:
        try:
            with Path(path).expanduser().open("rb") as file:
                password = file.read(MAX_PASSWORD_BYTES + 3).removeprefix(b"\xef\xbb\xbf")
        except OSError as error:
            raise UserError(f"mqtt_password_file {path}: {error.strerror}") from None
        password = password.rstrip(b"\r\n")
    if len(password) > MAX_PASSWORD_BYTES:
        raise UserError(f"an MQTT password is at most {MAX_PASSWORD_BYTES} bytes")
    return password


def _tls(settings: UplinkSettings) -> ssl.SSLContext:
    authority, certificate, key = (
        Path(path).expanduser() if path else None
        for path in (settings.mqtt_ca_file, settings.mqtt_cert_file, settings.mqtt_key_file)
    )
    source = f"mqtt_ca_file {authority}"
    try:
        context = ssl.create_default_context(cafile=authority)
        if certificate:
            source = f"mqtt_cert_file {certificate} or its key"
            context.load_cert_chain(certificate, key, password="")  # never prompt for one
    except ssl.SSLError:
        raise UserError(f"{source}: not usable; it must be PEM, with no passphrase") from None
    except OSError as error:
        raise UserError(f"{source}: {error.strerror}") from None
    return context
