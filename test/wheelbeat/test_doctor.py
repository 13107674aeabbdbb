"""`wheelbeat doctor`, always on ports of the test's own."""

import shlex
import sys

import numpy as np
import pytest

from boards import Schedule, nmea_epoch, receive
from can_adapters import slcan_writes, toyota_frames
from cars import CAR_ARGUMENTS, FIELD_CAR, car
from ecg_common.topics import ECG_RAW
from ecg_driver.formats.frames import Signals
from ecg_driver.formats.wheelbeat import WheelbeatEncoder
from ecg_processing.heart.settings import HeartSettings
from support import RUN_WHEELBEAT, WHEELBEAT
from wheelbeat.configuration import Configuration
from wheelbeat.doctor import signals
from wheelbeat.doctor.findings import Level
from wheelbeat.doctor.ports import Port, choose_ports

NMEA = [(second, nmea_epoch(second)) for second in np.arange(0, 120, 0.2)]


def heart(seconds, hum=30.0, lead_off=False, noise=5.0):
    """Bursts from a board with a heart at 75 beats/min, whose R wave is 1000 counts."""
    time_s = np.arange(seconds * 500) / 500
    waves = ((0.14, 0.025, 100), (0.3, 0.011, 1000), (0.33, 0.009, -200), (0.55, 0.045, 250))
    ecg = sum(h * np.exp(-0.5 * ((time_s % 0.8 - at) / width) ** 2) for at, width, h in waves)
    ecg += hum * np.sin(2 * np.pi * 60 * time_s)
    ecg += np.random.default_rng(0).normal(0, noise, len(ecg))
    off = np.full(len(ecg), lead_off)
    board = Schedule("wheelbeat", seconds)
    board.packets = WheelbeatEncoder().encode_each(Signals(ecg, None, 99 * np.sin(time_s), off))
    return board.writes()


def line_on(output, subject):
    return next(line for line in output.splitlines() if line[8:20].strip() == subject)


def test_a_sound_set_up_ends_with_the_launch_line(terminals, start, ros_domain):
    board, gnss = terminals("my board"), terminals("gnss")
    with board.playing(heart(120)), gnss.playing(NMEA):
        options = ["--port", board.path, "--gnss-port", gnss.path, "--namespace", "car"]
        doctor = start(*WHEELBEAT, "doctor", *options, "--duration", 7)
        assert doctor.wait() == 0
    output = doctor.output
    assert "protocol wheelbeat" in line_on(output, "board")
    assert float(line_on(output, "rate")[20:].split()[0]) == pytest.approx(500, rel=0.01)
    assert "at 60 Hz" in line_on(output, "hum")
    assert "75 beats/min" in line_on(output, "heart rate")
    assert "48.12500, 11.50000" in line_on(output, "fix")
    assert "nobody publishes /car/imu" in output
    launch = ["ros2", "launch", "ecg_bringup", "vehicle.launch.py", f"port:={board.path}"]
    assert shlex.split(output.splitlines()[-2]) == [
        *launch,
        f"gnss_port:={gnss.path}",
        "namespace:=car",
    ]


def test_can_signals_are_suggested_with_their_values(data, terminals, start, ros_domain):
    board, adapter = terminals("board"), terminals("can")
    with board.playing(heart(120)), adapter.playing(slcan_writes(toyota_frames(data))):
        options = ["--port", board.path, "--can", adapter.path, "--dbc", data / "can/toyota.dbc"]
        doctor = start(*WHEELBEAT, "doctor", *options, "--duration", 6)
        assert doctor.wait() == 0
    assert 5 < float(line_on(doctor.output, "speed_mps")[20:].split()[0]) < 40
    *_, flag, suggested = shlex.split(doctor.output.splitlines()[-1])
    assert flag == "--can-signals"
    assert "=STEER_ANGLE_SENSOR.STEER_ANGLE+STEER_ANGLE_SENSOR.STEER_FRACTION " in suggested


def test_the_cars_topics_are_listened_to(start, probe, tmp_path):
    from ecg_msgs.msg import Steering

    from live_cars import car_on_the_road

    probe.create_publisher(Steering, "/car/wheel", 10)  # not the name that the doctor is given
    named = CAR_ARGUMENTS | {"steering_topic": "/can/steering"}
    options = [f"--{name.replace('_', '-')}={topic}" for name, topic in named.items()]
    with car_on_the_road(probe, car(imu_in_g_and_deg=True, **FIELD_CAR)):
        doctor = start(*WHEELBEAT, "doctor", "--port", tmp_path / "absent", *options)
        assert doctor.wait() == 1
    for words in (
        "/car/vel is a nav_msgs/msg/Odometry",
        "s ahead of the host's clock",
        "keep_stamps=fix",
        "years behind the host's clock",
        "/car/imu: by gravity, its acceleration is in g",
        "FAULT steering    nobody publishes /can/steering",
        "try steering_topic:=/car/wheel",
    ):
        assert words in doctor.output


def test_without_ros_a_missing_port_ends_with_its_cure(start, tmp_path):
    without_ros = "import sys; sys.modules['rclpy'] = None; " + RUN_WHEELBEAT
    doctor = start(sys.executable, "-c", without_ros, "doctor", "--port", tmp_path / "absent")
    assert doctor.wait() == 1
    assert "not checked" in doctor.output
    assert "plug the device in" in doctor.output.splitlines()[-1]


def test_ports_are_told_apart(terminals):
    gnss, impedance, board = (terminals(name) for name in ("a", "b", "c"))
    listed = [Port(str(terminal.path), "USB serial", True) for terminal in (gnss, impedance, board)]
    configuration = Configuration()
    with (
        gnss.playing(NMEA, baud=9600),
        impedance.playing([(step / 25, b"600,300\n") for step in range(3000)]),
        board.playing(Schedule("olimex", 120).writes(), baud=57600),
    ):
        choose_ports(configuration, listed)
    assert configuration.values("board")["port"] == str(board.path)
    assert configuration.values("impedance_board")["port"] == str(impedance.path)
    assert configuration.values("gnss")["gnss_port"] == str(gnss.path)


@pytest.mark.parametrize(
    ("options", "subject", "level", "words"),
    [
        ({"lead_off": True}, "contact", Level.FAULT, "lead off"),
        ({"hum": 3000}, "hum", Level.NOTE, "3000 counts at 60 Hz"),
        ({"noise": 3000}, "heart rate", Level.FAULT, "unknown"),
    ],
)
def test_a_bad_signal_is_named(options, subject, level, words):
    published, _ = receive(heart(10, **options))
    findings = signals.check_lead(published.blocks[ECG_RAW], HeartSettings(), Level.FAULT)
    [finding] = [finding for finding in findings if finding.subject == subject]
    assert finding.level is level
    assert words in finding.text
