"""The uplink, against a real Mosquitto on loopback."""

import gc
import getpass
import json
import math
import os
import shutil
import socket
import subprocess
import threading
from pathlib import Path

import paho.mqtt.client as mqtt
import pytest

from drowsiness_monitor.storage import state_file
from drowsiness_monitor.uplink.broker import NO_ANSWER, Broker
from drowsiness_monitor.uplink.settings import UplinkSettings
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_common.records import Alert, AlertKind, Context, DriverState, State, Verdict
from support import require, wait_for

HOST = "127.0.0.1"


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


class Mosquitto:
    """`port` is for the uplink. The test listens on another, in a session that outlasts a stop."""

    def __init__(self, folder, start):
        self._program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        require(self._program, "mosquitto isn't installed")
        self._folder, self._start = folder, start
        self.port, self._own_port = free_port(), free_port()
        self.heard = []
        self._listener = None

    def start(self, rules="allow_anonymous true"):
        (configuration := self._folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\n"
            f"persistence true\npersistence_location {self._folder}/\n"
            f"listener {self.port} {HOST}\n{rules}\n"
            f"listener {self._own_port} {HOST}\nallow_anonymous true\n"
        )
        self.process = self._start(self._program, "-c", configuration)
        wait_for(lambda: " running" in self.process.output, "mosquitto")
        if not self._listener:
            self._listen()

    def _listen(self):
        newer = [mqtt.CallbackAPIVersion.VERSION2] if hasattr(mqtt, "CallbackAPIVersion") else []
        client = self._listener = mqtt.Client(*newer, client_id="test", clean_session=False)
        subscribed = []
        client.on_subscribe = lambda *arguments: subscribed.append(True)
        client.on_message = lambda _, __, got: self.heard.append((got.topic, got.payload.decode()))
        client.reconnect_delay_set(1, 1)
        client.connect(HOST, self._own_port)
        client.subscribe("#", qos=1)
        client.loop_start()
        wait_for(lambda: subscribed, "the subscription")

    def on(self, topic):
        return [payload for name, payload in self.heard if name == f"wheelbeat/{topic}"]

    def close(self):
        if self._listener:
            self._listener.disconnect()
            self._listener.loop_stop()


@pytest.fixture
def mosquitto(tmp_path, start):
    server = Mosquitto(tmp_path, start)
    yield server
    server.close()


def test_state_and_alerts_arrive_through_an_outage_and_a_restart(mosquitto, probe, start_node):
    def alert(number):
        record = Alert(
            probe.now_s(), number, AlertKind.DROWSINESS, 1, ("slow",), Context.CURVE, 48.1
        )
        probe.publish(topics.ALERTS, record)

    def awake_on_the_heart():
        probe.publish(topics.VERDICT, Verdict(probe.now_s(), State.AWAKE, "", ("heart",), True))
        probe.publish(topics.DRIVER_STATE, DriverState(probe.now_s(), State.AWAKE, 0.1, (), 1, "a"))
        last = json.loads(mosquitto.on("driver_state")[-1])
        return last if last["rests_on"] else None

    def waiting():
        return "uplink" in health and {v.key: v.value for v in health["uplink"].values}["waiting"]

    def episodes():
        return list(
            dict.fromkeys(json.loads(text)["episode_id"] for text in mosquitto.on("alerts"))
        )

    health = probe.collect_health()
    mosquitto.start()
    uplink = start_node("uplink", mqtt_host=HOST, mqtt_port=mosquitto.port, mqtt_tls=False)
    wait_for(lambda: mosquitto.on("status") == ["online"], "the uplink")
    probe.wait_for_subscribers(topics.DRIVER_STATE)
    probe.publish(
        topics.DRIVER_STATE, DriverState(probe.now_s(), State.UNKNOWN, math.nan, (), 0, "a")
    )
    state = json.loads(wait_for(lambda: mosquitto.on("driver_state"), "a state")[0])
    assert (state["version"], state["state"], state["score"]) == (1, "unknown", None)
    state = wait_for(awake_on_the_heart, "a state with its verdict")
    assert (state["state"], state["weak"], state["rests_on"]) == ("awake", True, ["heart"])
    alert(1)
    first = json.loads(wait_for(lambda: mosquitto.on("alerts"), "an alert")[0])
    assert (first["kind"], first["context"], first["driver_id"]) == ("drowsiness", "curve", "a")
    assert (first["latitude"], first["longitude"], first["reasons"]) == (48.1, None, ["slow"])

    mosquitto.process.interrupt()
    alert(2)
    alert(3)
    wait_for(lambda: waiting() == "2", "the alerts to be held")
    mosquitto.start()
    wait_for(lambda: episodes() == [1, 2, 3], "the held alerts")

    wait_for(lambda: waiting() == "0", "the broker to confirm them")
    mosquitto.process.interrupt()
    alert(4)
    wait_for(lambda: waiting() == "1", "the alert to be held")
    assert uplink.interrupt() == 0
    assert "1 unsent alerts are kept" in uplink.output
    mosquitto.start()
    start_node("uplink", mqtt_host=HOST, mqtt_port=mosquitto.port, mqtt_tls=False)
    alert(5)
    wait_for(lambda: episodes() == [1, 2, 3, 4, 5], "the kept alert")
    assert mosquitto.on("alerts").count(mosquitto.on("alerts")[0]) <= 2  # at least once


def test_a_half_written_outbox_is_set_aside_and_the_uplink_runs(mosquitto, start_node):
    path = state_file("outbox", HOST, mosquitto.port, "wheelbeat", "/driver/uplink")
    path.parent.mkdir(parents=True)
    path.write_text(text := '{"format": "wheelbeat-outbox", "version": 1, "wai')
    mosquitto.start()
    uplink = start_node("uplink", mqtt_host=HOST, mqtt_port=mosquitto.port, mqtt_tls=False)
    wait_for(lambda: mosquitto.on("status") == ["online"], "the uplink")
    assert "set aside" in uplink.output
    assert path.with_name(f"{path.name}.damaged-1").read_text() == text


def test_a_replay_sends_nothing(mosquitto, probe, start_node):
    health = probe.collect_health()
    mosquitto.start()
    start_node("uplink", mqtt_host=HOST, mqtt_port=mosquitto.port, mqtt_tls=False, replaying=True)
    assert wait_for(lambda: health.get("uplink"), "its health").message == "off in a replay"
    assert f"on port {mosquitto.port}" not in mosquitto.process.output.partition(" running")[2]


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # paho leaves a refused socket unclosed
def test_nothing_is_sent_in_the_clear_unless_that_is_asked_for(mosquitto):
    mosquitto.start()
    broker = Broker(UplinkSettings(mqtt_host=HOST, mqtt_port=mosquitto.port), waiting=["held"])
    broker.open()
    try:
        wait_for(lambda: "mqtt_tls" in broker.problem, "the advice")
        broker.serve()
    finally:
        broker.close()
    assert list(broker.waiting) == ["held"]
    assert not mosquitto.on("alerts")
    gc.collect()


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # paho leaves a refused socket unclosed
def test_tls_and_credentials_are_checked(mosquitto, tmp_path):
    require(shutil.which("openssl") and shutil.which("mosquitto_passwd"), "needs their tools")
    certificate, key, users, secret = (
        tmp_path / name for name in ("crt", "key", "users", "secret")
    )
    make = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test"
    )
    names = ["-addext", f"subjectAltName=IP:{HOST}", "-out", certificate, "-keyout", key]
    subprocess.run([*make.split(), *names], check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-b", "-c", users, "car", "sésame"], check=True)
    secret.write_bytes("sésame\r\n".encode("utf-8-sig"))
    mosquitto.start(
        f"cafile {certificate}\ncertfile {certificate}\nkeyfile {key}\n"
        f"require_certificate true\npassword_file {users}"
    )
    good = {
        **{"mqtt_host": HOST, "mqtt_port": mosquitto.port},
        **{"mqtt_ca_file": str(certificate), "mqtt_cert_file": str(certificate)},
        **{"mqtt_key_file": str(key), "mqtt_username": "car", "mqtt_password_file": str(secret)},
    }

    def attempt(**changes):
        threads = set(threading.enumerate())
        broker = Broker(UplinkSettings(**good | changes), waiting=["held"])
        broker.open()
        wait_for(lambda: broker.problem != NO_ANSWER, "an answer")
        problem = broker.problem
        if not problem:
            wait_for(lambda: broker.serve() or broker.sent, "the confirmation")
        broker.close()
        wait_for(lambda: set(threading.enumerate()) <= threads, "paho's thread to end")
        return problem

    assert "refused" in attempt(mqtt_password="wrong", mqtt_password_file="")
    assert "certificate verify failed" in attempt(mqtt_ca_file="")
    assert not mosquitto.on("alerts")
    assert attempt() == ""
    assert wait_for(lambda: mosquitto.on("alerts"), "the alert") == ["held"]
    gc.collect()


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"mqtt_host": "127.0.0.1:1883"}, "mqtt_port is separate"),
        ({"mqtt_topic": "cars/#"}, "mqtt_topic"),
        ({"mqtt_tls": False, "mqtt_ca_file": __file__}, "need mqtt_tls"),
        ({"mqtt_ca_file": __file__}, "must be PEM"),
        ({"mqtt_username": "a", "mqtt_password_file": str(Path(__file__) / "x")}, "password_file"),
    ],
)
def test_bad_settings_are_named(values, cause):
    with pytest.raises(UserError, match=cause):
        Broker(UplinkSettings(**{"mqtt_host": HOST} | values), [])


def test_it_is_off_by_default_and_credentials_stay_out_of_bags():
    assert not UplinkSettings().mqtt_host
    assert "hush" not in UplinkSettings(mqtt_username="hush", mqtt_password="hush").to_json()
