"""Heart data stays on the host under each middleware, or the user is told."""

import os
import shutil

import pytest

from support import require, wait_for
from wheelbeat.discovery import CYCLONE, discovery_environment, discovery_warnings
from wheelbeat.graph import NODES


def cyclone_xml(inner):
    return f"<CycloneDDS><Domain>{inner}</Domain></CycloneDDS>"


def interface(attribute):
    return f"<General><Interfaces><NetworkInterface {attribute}/></Interfaces></General>"


LOOPBACK = cyclone_xml(interface('name="lo"'))
# What Humble's rmw_cyclonedds puts before CYCLONEDDS_URI when ROS_LOCALHOST_ONLY is 1.
HUMBLES = cyclone_xml(interface('address="127.0.0.1"'))


@pytest.fixture(autouse=True)
def humble_with_cyclone(monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    monkeypatch.setenv("RMW_IMPLEMENTATION", CYCLONE)
    for name in ("CYCLONEDDS_URI", "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("users_own", ["", LOOPBACK])
def test_cyclone_starts_every_node_on_loopback(start, ros_domain, monkeypatch, tmp_path, users_own):
    require(shutil.which("ddsperf"), "needs Cyclone DDS's tools")
    if users_own:
        (tmp_path / "cyclone.xml").write_text(users_own)
        monkeypatch.setenv("CYCLONEDDS_URI", f"file://{tmp_path}/cyclone.xml")
    given = discovery_environment("localhost")
    trace = cyclone_xml("<Tracing><Verbosity>config</Verbosity><OutputFile>stdout</></Tracing>")
    by_ros = HUMBLES if given["ROS_LOCALHOST_ONLY"] == "1" else ""
    uri = ",".join([by_ros, given["CYCLONEDDS_URI"], trace])
    assert HUMBLES in uri or users_own  # nothing starts unless it is confined
    command = ["ddsperf", "-i", ros_domain, "-D", 120, "pong"]
    peers = [start(*command, env=os.environ | {"CYCLONEDDS_URI": uri}) for _ in NODES]
    for peer in peers:
        wait_for(lambda peer=peer: peer.output.count(": new") >= len(NODES), "all to meet")
        assert "selected interfaces: lo " in peer.output


@pytest.mark.parametrize(
    "uri",
    [
        cyclone_xml(interface('name="eth0"')),
        cyclone_xml(interface('autodetermine="true"')),
        cyclone_xml("<General><AllowMulticast>true</AllowMulticast></General>"),
        cyclone_xml(interface('name="eth0"') + "<!--" + interface('name="lo"') + "-->"),
        LOOPBACK + "," + cyclone_xml('<Discovery><Peers><Peer address="pc"/></Peers></Discovery>'),
        "file:///absent.xml",
    ],
)
def test_a_cyclone_configuration_that_may_reach_out_is_set_aside(monkeypatch, uri):
    plain = discovery_environment("localhost")
    monkeypatch.setenv("CYCLONEDDS_URI", uri)
    assert discovery_environment("localhost") == plain
    assert "CYCLONEDDS_URI" in discovery_warnings("localhost")[0]
    assert "CYCLONEDDS_URI" not in discovery_environment("subnet")


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}, "Zenoh"),
        ({"RMW_IMPLEMENTATION": "rmw_other_cpp"}, "rmw_other_cpp"),
        ({"ROS_STATIC_PEERS": "pc"}, "ROS_STATIC_PEERS"),
        ({"RMW_IMPLEMENTATION": "rmw_fastrtps_cpp", "ROS_DISCOVERY_SERVER": "pc"}, "_SERVER"),
    ],
)
def test_where_the_promise_fails_the_user_is_told(monkeypatch, variables, cause):
    assert discovery_warnings("localhost") == []
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    (warning,) = discovery_warnings("localhost")
    assert warning.startswith("Heart data may leave this computer")
    assert cause in warning
    assert discovery_warnings("subnet") == []
