"""Offline slices give what 40 ms batches give, whatever falls silent."""

from dataclasses import fields, is_dataclass

import numpy as np
import pytest

import wheelbeat
from bag_making import START_S, as_messages, drive_items, write_mcap
from ecg_common import topics
from ecg_common.records import Condition, RunInfo, State
from ecg_common.slicing import shifted
from ecg_recording.bags.writer import serialized
from ecg_recording.runs import open_run
from ecg_recording.runs.run import SLICE_S
from run_reading import save
from wheelbeat.analysis.pipeline import Pipeline
from wheelbeat.configuration import Configuration

BOARD = (topics.ECG_RAW, topics.IMPEDANCE_RAW)
COMPARED = [topic for topic in topics.RESULTS if topic is not topics.ECG_FILTERED]


@pytest.fixture(scope="module")
def items():
    return drive_items(45, imu_rate_hz=50)


def results(slices):
    configuration = Configuration()
    configuration.set("time_zone", "UTC")  # as our own bags record it
    found = [item for _, each in Pipeline(configuration).run(slices) for item in each]
    return {topic: [record for other, record in found if other is topic] for topic in COMPARED}


def flat(value):
    if is_dataclass(value):
        return flat([getattr(value, field.name) for field in fields(value)])
    if isinstance(value, list | tuple | np.ndarray):
        return [leaf for each in value for leaf in flat(each)]
    if isinstance(value, str):
        return list(value.encode())
    return [float(value) - START_S * (value > 1e9)]


SILENCES = {
    "none": lambda topic, second: False,
    "the board, for a while": lambda topic, second: topic in BOARD and 12 < second < 27,
    "the board, for good": lambda topic, second: topic in BOARD and second > 17,
    "the car, at first": lambda topic, second: topic not in BOARD and second < 25,
    "everything, for a while": lambda topic, second: 12 < second < 27,
}


@pytest.mark.parametrize("silence", SILENCES)
def test_the_length_of_a_slice_changes_no_result(silence, items, tmp_path):
    heard = [(t, r) for t, r in items if not SILENCES[silence](t, r.time_s - START_S)]
    run = open_run(write_mcap(tmp_path / "a.mcap", as_messages(heard)))
    live = results(run.slices(0.2))
    assert len(live[topics.BEATS]) > 15
    assert len(live[topics.DRIVER_STATE]) > 40
    for slice_s in (10, SLICE_S):
        offline = results(run.slices(slice_s))
        for topic in COMPARED:
            expected = pytest.approx(flat(live[topic]), rel=1e-3, abs=1e-4, nan_ok=True)
            assert flat(offline[topic]) == expected, (slice_s, topic)


def test_a_signal_that_starts_at_the_end_of_a_slice_is_no_jump_of_the_clock():
    drive = wheelbeat.simulate(2 * SLICE_S + 5, sample_rate_hz=125, imu_rate_hz=0, gnss_rate_hz=1)
    times_s, ecg = drive.ecg["time_s"].to_numpy(), drive.ecg["ecg"].to_numpy()
    score = np.where(times_s > 2 * SLICE_S - 0.3, 0.4, np.nan)
    found = wheelbeat.analyze({"time_s": times_s, "ecg": ecg, "camera_drowsiness": score})
    assert not [warning for warning in found.warnings if "clock" in warning]
    assert np.all(np.diff(found.driver_state["time_s"]) == 1)


def test_a_board_that_dies_reads_as_missing_until_the_drive_ends(items, tmp_path):
    heard = [(t, r) for t, r in items if t not in BOARD or r.time_s < START_S + 17]
    found = results(open_run(write_mcap(tmp_path / "a.mcap", as_messages(heard))).slices())
    assert found[topics.SIGNAL_QUALITY][-1].time_s > START_S + 42
    assert found[topics.SIGNAL_QUALITY][-1].condition == Condition.MISSING
    assert found[topics.DRIVER_STATE][-1].state == State.UNKNOWN


def test_every_second_of_a_long_silence_has_its_result(tmp_path):
    ecg = (f"{start + n / 100:.2f},0" for start in (0, 700) for n in range(500))
    save(tmp_path, ["time_s,ecg", *ecg], "ecg.csv")
    save(tmp_path, ["time_s,speed_mps", *(f"{second},20" for second in range(705))], "car.csv")
    seconds = [rate.time_s for rate in results(open_run(tmp_path).slices())[topics.HEART_RATE]]
    assert seconds == sorted(set(seconds))
    assert len(seconds) > 700


def test_one_wild_stamp_is_not_a_day_of_silence(items, tmp_path):
    wild = next(r for t, r in items if t is topics.FIX and r.time_s > START_S + 20)
    messages = as_messages(items)
    messages.insert(len(messages) // 2, *serialized(topics.FIX, shifted(wild, 1e6)))
    found = results(open_run(write_mcap(tmp_path / "a.mcap", messages)).slices())
    assert 40 < len(found[topics.SIGNAL_QUALITY]) < 50
    assert 40 < len(found[topics.BEATS]) < 65


def test_recorded_settings_hold_unless_the_user_sets_others():
    recorded = [
        RunInfo(0.0, "heart", "0.1", '{"detector": "histogram", "hrv_window_s": 30}'),
        RunInfo(9.0, "heart", "0.1", '{"detector": "peak_band"}'),
    ]
    configuration = Configuration()
    configuration.set("hrv_window_s", "45")
    heart = Pipeline(configuration, recorded).settings["heart"]
    assert (heart.detector, heart.hrv_window_s) == ("histogram", 45)
