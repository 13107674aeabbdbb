"""Settings, from the command line, parameter files and bags."""

import json
import subprocess

import pytest

from ecg_common.errors import UserError
from ecg_common.records import RunInfo
from support import WHEELBEAT
from wheelbeat.configuration import Configuration
from wheelbeat.graph import NODES


def from_text(tmp_path, text):
    path = tmp_path / "params.yaml"
    path.write_text(text)
    configuration = Configuration()
    configuration.read_file(path)
    return configuration


@pytest.mark.parametrize("node", NODES)
def test_every_setting_is_described_and_its_default_allowed(node):
    kind = NODES[node].settings_type
    assert all(spec.description.endswith(".") for spec in kind.specs().values())
    assert kind().values() == {name: spec.default for name, spec in kind.specs().items()}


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
