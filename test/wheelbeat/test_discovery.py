"""Heart data stays on the host under each middleware, unless the user allows more."""

import os
import shlex
import shutil

import pytest

from ecg_common.errors import UserError
from support import require, wait_for
from wheelbeat.discovery import CYCLONE, confine, discovery_environment, discovery_warnings
from wheelbeat.graph import NODES


def cyclone_xml(inner):
    return f"<CycloneDDS><Domain>{inner}</Domain></CycloneDDS>"


def interface(attribute):
    return f"<General><Interfaces><NetworkInterface {attribute}/></Interfaces></General>"


LOOPBACK = cyclone_xml(interface('name="lo"'))
# What Humble's rmw_cyclonedds puts before CYCLONEDDS_URI when ROS_LOCALHOST_ONLY is 1.
HUMBLES = cyclone_xml(interface('address="127.0.0.1"'))
# And Jazzy's, when ROS_AUTOMATIC_DISCOVERY_RANGE is LOCALHOST.
JAZZYS = cyclone_xml(
    "<General><AllowMulticast>false</AllowMulticast></General><Discovery>"
    "<ParticipantIndex>auto</ParticipantIndex><MaxAutoParticipantIndex>32</MaxAutoParticipantIndex>"
    '<Peers><Peer address="localhost"/></Peers></Discovery>'
)


@pytest.fixture(autouse=True)
def humble_with_cyclone(monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    monkeypatch.setenv("RMW_IMPLEMENTATION", CYCLONE)
    for name in ("CYCLONEDDS_URI", "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        monkeypatch.delenv(name, raising=False)


def start_participant(start, domain, *uris):
    """A real Cyclone DDS process, configured as rmw_cyclonedds does it: ROS's part comes first."""
    require(shutil.which("ddsperf"), "needs Cyclone DDS's tools: `apt install cyclonedds-tools`")
    trace = cyclone_xml("<Tracing><Verbosity>config</Verbosity><OutputFile>stdout</></Tracing>")
    uri = ",".join([*uris, trace])
    assert HUMBLES in uri or "loopback.xml" in uri  # nothing starts unless it is confined
    command = ["ddsperf", "-i", domain, "-D", 300, "pong"]
    return start(*command, env=os.environ | {"CYCLONEDDS_URI": uri})


def start_graph(start, domain, *uris):
    """More participants than any of our graphs has, once they have all met."""
    peers = [start_participant(start, domain, *uris) for _ in NODES]
    for peer in peers:
        wait_for(lambda peer=peer: peer.output.count(": new") >= len(NODES), "all to meet")
        assert "selected interfaces: lo " in peer.output
    return peers


def test_cyclone_starts_every_node_and_the_advice_makes_room_for_more(
    start, ros_domain, monkeypatch
):
    given = discovery_environment("localhost")
    assert given["ROS_LOCALHOST_ONLY"] == "1"
    start_graph(start, ros_domain, HUMBLES, given["CYCLONEDDS_URI"])
    unadvised = start_participant(start, ros_domain, HUMBLES)
    assert unadvised.wait() != 0
    assert "Failed to find a free participant index" in unadvised.output

    (advice,) = discovery_warnings("localhost")
    (uri,) = shlex.split(advice.partition("export CYCLONEDDS_URI=")[2])
    advised = start_participant(start, ros_domain, HUMBLES, uri)
    wait_for(lambda: advised.output.count(": new") > len(NODES), "it to meet the graph")
    monkeypatch.setenv("CYCLONEDDS_URI", uri)
    assert discovery_warnings("localhost") == []
    assert discovery_environment("localhost") == given


@pytest.mark.parametrize(("distro", "by_ros"), [("humble", ""), ("jazzy", JAZZYS)])
def test_a_cyclone_configuration_that_keeps_to_loopback_is_used(
    start, ros_domain, monkeypatch, tmp_path, distro, by_ros
):
    (tmp_path / "loopback.xml").write_text(LOOPBACK)
    monkeypatch.setenv("ROS_DISTRO", distro)
    monkeypatch.setenv("CYCLONEDDS_URI", f"file://{tmp_path}/loopback.xml")
    given = discovery_environment("localhost")
    assert given.get("ROS_LOCALHOST_ONLY", "0") == "0"  # it would name the interface again
    peers = start_graph(start, ros_domain, by_ros, given["CYCLONEDDS_URI"])
    assert "MaxAutoParticipantIndex/#text: 100" in peers[0].output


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


@pytest.mark.parametrize("middleware", ["rmw_zenoh_cpp", "rmw_other_cpp"])
def test_a_middleware_that_cannot_be_confined_is_refused(monkeypatch, middleware):
    monkeypatch.setenv("RMW_IMPLEMENTATION", middleware)
    with pytest.raises(UserError, match=f"{middleware}.* discovery to subnet"):
        discovery_environment("localhost")
    assert discovery_environment("subnet")


@pytest.mark.parametrize(
    "name", ["ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "FASTRTPS_DEFAULT_PROFILES_FILE"]
)
def test_a_variable_that_could_name_other_hosts_is_set_aside(monkeypatch, name):
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_fastrtps_cpp")
    assert discovery_warnings("localhost") == []
    monkeypatch.setenv(name, "127.0.0.1")
    local, shared = dict(os.environ), dict(os.environ)
    confine(local, "localhost")
    confine(shared, "subnet")
    assert local.get(name) != shared[name] == "127.0.0.1"
    (warning,) = discovery_warnings("localhost")
    assert name in warning
    assert discovery_warnings("subnet") == []


def test_a_confined_process_warns_of_nothing(monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    for name, value in discovery_environment("localhost").items():
        monkeypatch.setenv(name, value)
    assert discovery_warnings("localhost") == []
