"""CAN logs at a desk: a real car's in each format, and the simulated car's."""

import shlex
import shutil

import can
import numpy as np
import pytest

import wheelbeat
from can_adapters import publishers_decoding, toyota_frames
from ecg_common import topics
from ecg_common.errors import UserError
from ecg_simulator.simulation.scenario import SIMULATED_DBC
from run_reading import read, save, series, warned
from wheelbeat.cli import main

STEERING = [f"({n / 50:.2f}) can0 025#{n % 100:02X}00" for n in range(500)]  # 0.1° a count


@pytest.fixture
def folder(tmp_path):
    shutil.copy(SIMULATED_DBC, tmp_path)
    return tmp_path


@pytest.mark.parametrize("ending", ["log", "asc", "blf"])
def test_a_real_log_equals_its_publishers_decoding(data, tmp_path, capsys, ending):
    shutil.copy(data / "can" / "toyota.dbc", tmp_path)
    with can.Logger(tmp_path / f"drive.{ending}") as logger:
        for frame in toyota_frames(data)[:15_000]:
            logger.on_message_received(frame)
    assert main(["inspect", str(tmp_path)]) == 2
    (assignment,) = shlex.split(capsys.readouterr().err.partition("try --set ")[2])

    run = read(tmp_path, can_signals=assignment.removeprefix("can_signals="))
    assert run.warnings == []
    assert (run.start_utc or run.local_start.isoformat()).startswith("2018-08-0")
    times_s, steering_deg, speed_mps = publishers_decoding(data)
    for topic, truth, tolerance in (
        (topics.STEERING, steering_deg, 0.1),
        (topics.VEL, speed_mps, 0.2),
    ):
        rows = series(run, topic)
        assert rows[-1, 0] > 16
        assert rows[:, 1] == pytest.approx(np.interp(rows[:, 0], times_s, truth), abs=tolerance)


def test_a_drive_gives_the_same_figures_over_can_as_from_tables(tmp_path):
    drive = ["simulate", "--duration=330", "--set=track=motorway", "--set=sample_rate_hz=100"]
    rates = [f"--set={name}_rate_hz={hz}" for name, hz in (("steering", 50), ("lane_offset", 10))]
    rates += ["--set=turn_signal_rate_hz=10"]
    main([*drive, *rates, "--out", str(tmp_path / "tables")])
    main([*drive, "--can", "--out", str(tmp_path / "can")])
    tables, bus = (wheelbeat.analyze(tmp_path / name) for name in ("tables", "can"))
    assert list(bus.context.context) == list(tables.context.context)
    assert "lane_change" in set(bus.context.context)
    assert bus.context.start_s.to_numpy() == pytest.approx(tables.context.start_s, abs=0.5)
    for figure in ("weaving", "sdlp_m", "steering_reversals_per_min"):
        assert bus.behaviour[figure].mean() == pytest.approx(tables.behaviour[figure].mean(), 0.03)


def test_bad_lines_and_invalid_marks_are_counted(folder):
    lines = ["Drive 3", *STEERING[:200], "(4.00) can0 025#FF7F", "", "(4.01", *STEERING[201:]]
    run = read(save(folder, lines, "drive.txt", "utf-16", "\r\n"))
    assert len(series(run, topics.STEERING)) == 499
    assert warned(run, "skipped 2 lines")
    assert warned(run, "left out 1 readings of steering_deg")


def test_of_two_buses_the_one_that_suits_the_dbc_is_read(folder):
    other = [f"({n / 50:.2f}) can1 025#0123456789ABCDEF" for n in range(500)]
    run = read(save(folder, [*other, *STEERING], "drive.log"))
    assert series(run, topics.STEERING)[:, 1].max() == pytest.approx(9.9)
    assert warned(run, "2 of its buses carry steering")


def test_a_blf_that_was_cut_is_read_up_to_the_cut(folder):
    with can.BLFWriter(folder / "drive.blf", max_container_size=2000) as writer:
        for frame in can.LogReader(save(folder, STEERING, "source.log")):
            writer.on_message_received(frame)
    whole = (folder / "drive.blf").read_bytes()
    (folder / "drive.blf").write_bytes(whole[: len(whole) // 2])
    run = read(folder / "drive.blf")
    assert 150 < len(series(run, topics.STEERING)) < 300
    assert warned(run, "cut short")


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (STEERING, {"can_signals": "gyro_z=TURN_RATE.gyro_z"}, "try TURN_RATES.gyro_z"),
        (STEERING, {"dbc": "absent.dbc"}, "absent.dbc: No such file"),
        (["(0.0) can0 7FF#00"], {}, "none of the messages in simulated_car.dbc"),
        ([" (0.0)  can0  025   [2]  00 00"], {}, "candump writes its logs with -l"),
        (["date Mon Jan 1 10:00:00 2024", "base hex  timestamps relative"], {}, "absolute"),
    ],
)
def test_a_log_that_cannot_be_read_is_explained(folder, lines, options, message):
    with pytest.raises(UserError, match=message):
        read(save(folder, lines, "drive.log"), **options)


def test_a_log_without_its_dbc_is_left_out_of_a_run_with_a_warning(tmp_path):
    save(tmp_path, STEERING, "drive.log")
    save(tmp_path, ["time_s,speed_mps", *(f"{second},20" for second in range(10))])
    assert warned(read(tmp_path), "a CAN log needs its DBC file")
