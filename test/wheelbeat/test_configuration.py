"""Settings, from the command line, parameter files and bags."""

import json
import subprocess

import pytest
import yaml

from ecg_common.errors import UserError
from ecg_common.records import RunInfo
from support import WHEELBEAT
from wheelbeat.configuration import Configuration
from wheelbeat.graph import NODES


def from_text(tmp_path, text, namespace=None):
    path = tmp_path / "params.yaml"
    path.write_text(text)
    configuration = Configuration(namespace)
    configuration.read_file(path)
    return configuration


@pytest.mark.parametrize("node", NODES)
def test_every_setting_is_described_and_its_default_allowed(node):
    kind = NODES[node].settings_type
    assert all(spec.description.endswith(".") for spec in kind.specs().values())
    assert all(
        spec.check(name, spec.default) == spec.default for name, spec in kind.specs().items()
    )
    assert kind.from_values(kind().values()) == kind()


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("baseline_skip_s", "-1", "baseline_skip_s must be a number from 0 to 3600, not '-1'"),
        ("baseline_skip_s", "nan", "baseline_skip_s must be a number"),
        ("detector", "best", "detector must be one of neural, histogram, peak_band"),
        ("detectr", "neural", "no setting 'detectr'; try detector"),
        ("hart.detector", "neural", "no node 'hart'; try heart"),
    ],
)
def test_a_bad_setting_is_named(name, value, message):
    with pytest.raises(UserError, match=message):
        Configuration().set(name, value)


def test_a_node_outranks_a_wildcard_and_text_stays_text(tmp_path):
    configuration = from_text(
        tmp_path,
        "driver: {monitor: {ros__parameters: {lateness_s: 5, driver_id: 007}}}\n"
        "/**: {ros__parameters: {lateness_s: 2, use_sim_time: false}}",
    )
    assert configuration.values("monitor") == {"lateness_s": 5.0, "driver_id": "007"}
    assert configuration.values("heart") == {"lateness_s": 2.0}
    again = from_text(tmp_path, configuration.to_yaml())
    assert again.values("monitor") == configuration.values("monitor")


A_CARS = """
ekf_filter_node: {ros__parameters: {frequency: 30.0, odom0_config: [true, false]}}
/**: {ros__parameters: {use_sim_time: on, frame_id: base_link, sample_rate: 100}}
/driver/heart: {ros__parameters: {detector: histogram, use_sim_time: false}}
/driver/camera: {ros__parameters: {detector: yolo}}
/passenger/heart: {ros__parameters: {detector: peak_band}}
/passenger/**: {ros__parameters: {hrv_window_s: 90}}
/*/monitor: {ros__parameters: {driver_id: 08, qos_overrides./clock.depth: 1}}
gnss: {ros__parameters: {device: /dev/ublox, gnss_baud: 1}}
"""


@pytest.mark.parametrize(
    ("namespace", "heart", "monitor"),
    [
        (None, {"detector": "histogram", "use_sim_time": False}, {"driver_id": "08"}),
        ("driver", {"detector": "histogram", "use_sim_time": False}, {"driver_id": "08"}),
        ("/passenger", {"detector": "peak_band", "hrv_window_s": 90}, {"driver_id": "08"}),
        ("car/driver", {}, {}),
        ("/", {}, {}),
    ],
)
def test_a_cars_file_is_read_by_ross_rules(tmp_path, namespace, heart, monitor):
    text = A_CARS.replace("gnss:", "/elsewhere/gnss:") if namespace == "/" else A_CARS
    configuration = from_text(tmp_path, text, namespace)
    assert configuration.parameters("heart") == {"use_sim_time": True} | heart
    assert configuration.values("monitor") == monitor
    assert configuration.values("gnss") == {}
    again = from_text(tmp_path, configuration.to_yaml())
    assert again.parameters("heart") == configuration.parameters("heart")


@pytest.mark.parametrize(
    ("key", "line", "message"),
    [
        ("/driver/heart", "detectr: neural", "try detector"),
        ("/**/heart", "frequency: 30", "no setting 'frequency'"),
        ("heart", "detcetor: neural", "try detector"),
        ("/**", "heart_rate_hihg_bpm: 120", "try heart_rate_high_bpm"),
        ("/driver/hart", "detector: neural", "no node 'hart'; try heart"),
    ],
)
def test_a_slip_in_what_is_meant_for_us_is_refused(tmp_path, key, line, message):
    with pytest.raises(UserError, match=message):
        from_text(tmp_path, f"{key}: {{ros__parameters: {{{line}}}}}", "driver")


def test_what_ros2_param_dump_writes_is_read(probe, start_node, tmp_path):
    from rcl_interfaces.srv import GetParameters, ListParameters
    from rclpy.parameter import parameter_value_to_python

    start_node("monitor", driver_id="08")
    names = probe.call(ListParameters, "monitor/list_parameters").result.names
    values = probe.call(GetParameters, "monitor/get_parameters", names=names).values
    dumped = dict(zip(names, map(parameter_value_to_python, values), strict=True))
    text = yaml.safe_dump({"/driver/monitor": {"ros__parameters": dumped}})
    assert from_text(tmp_path, text, "driver").values("monitor")["driver_id"] == "08"


def test_a_file_for_another_namespace_serves_a_desk_but_not_a_graph(tmp_path):
    text = "/car/heart: {ros__parameters: {detector: histogram}}"
    assert from_text(tmp_path, text).values("heart") == {"detector": "histogram"}
    live = from_text(tmp_path, text, "driver")
    assert live.values("heart") == {}
    assert "/car/heart is not used" in live.warnings[0]


@pytest.mark.parametrize(
    "text", ["detector: neural", "[1, 2]", "a: [", "heart: {ros__parameters: 3}"]
)
def test_a_malformed_file_is_named(tmp_path, text):
    with pytest.raises(UserError, match=r"params\.yaml: "):
        from_text(tmp_path, text)


def test_the_users_settings_outrank_the_recorded_ones():
    recorded = {"detector": "histogram", "hrv_window_s": 30, "from_a_later_release": 1}
    configuration = Configuration()
    configuration.set("detector", "peak_band")
    merged = configuration.under_run_info([RunInfo(0.0, "heart", "9.0", json.dumps(recorded))])
    assert merged.values("heart") == {"detector": "peak_band", "hrv_window_s": 30.0}


def test_secrets_stay_out_of_bags():
    settings = NODES["uplink"].settings_type(mqtt_username="car", mqtt_password="hunter2")
    assert "hunter2" not in settings.to_json()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "COMMAND"),
        (["run"], "port must name"),
        (["run", "--port", "p", "--protocol", "morse"], "protocol must be one of"),
        (["run", "--port", "p", "--duration", "0"], "--duration"),
        (["run", "--port", "p", "--params-file", "absent.yaml"], "absent.yaml"),
    ],
)
def test_bad_usage_gets_one_line_and_status_2(arguments, cause):
    result = subprocess.run([*WHEELBEAT, *arguments], capture_output=True, text=True)
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert cause in line
