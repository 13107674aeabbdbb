"""Whose an argument is, when a car's launch file includes ours. No case gets as far as a node."""

import pytest

from launching import launch_command, needs, pids

pytestmark = needs("launch_ros", "launch_xml")

OURS = '<include file="$(find-pkg-share ecg_bringup)/launch/vehicle.launch.py">{}</include>'
DECLARED = '<arg name="protocol" default="tcp"/>'
# Each launch fails at the first of these: a protocol that we took, or else the missing port.
TAKEN, LEFT = "protocol must be one of", "port must name"


@pytest.mark.parametrize(
    ("before", "passed", "typed", "outcome"),
    [
        pytest.param(DECLARED, "", {}, LEFT, id="the parent's default"),
        pytest.param(DECLARED, "", {"protocol": "udp"}, LEFT, id="typed for the parent"),
        pytest.param(f"<group>{DECLARED}</group>", "", {"protocol": "udp"}, LEFT, id="for a group"),
        pytest.param(
            '<include file="{folder}/lidar.xml"/>',
            "",
            {"protocol": "udp"},
            LEFT,
            id="for a sibling",
        ),
        pytest.param("", "", {"protocol": "udp"}, TAKEN, id="typed for nobody else"),
        pytest.param(
            DECLARED, '<arg name="protocol" value="$(var protocol)"/>', {}, TAKEN, id="passed on"
        ),
    ],
)
def test_we_take_only_what_is_meant_for_us(
    start, ros_domain, tmp_path, before, passed, typed, outcome
):
    (tmp_path / "lidar.xml").write_text(f"<launch>{DECLARED}</launch>")
    parent = tmp_path / "car.launch.xml"
    parent.write_text(f"<launch>{before.format(folder=tmp_path)}{OURS.format(passed)}</launch>")
    launched = start(*launch_command(parent, **typed))
    assert launched.wait() != 0
    assert outcome in launched.output
    assert not pids(launched)
