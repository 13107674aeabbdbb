"""From a DBC file and `can_signals` to readings. The frames' bytes are worked out by hand."""

import math

import numpy as np
import pytest

from ecg_common.errors import UserError
from ecg_driver.can.dbc import Dbc, frame_key
from ecg_driver.can.decoder import CanDecoder
from ecg_driver.can.roles import role_sources
from ecg_driver.can.settings import CanSettings
from ecg_driver.can.suggestions import suggest

DBC = """VERSION ""

BO_ 1 SAS: 8 X
 SG_ SAS_Angle : 0|16@1- (0.1,0) [0|1] "°" X
 SG_ Overlapping : 8|16@1+ (1,0) [0|0] "" X
 SG_ SAS_AngleRate : 32|16@1- (1,0) [0|0] "deg/s" X

BO_ 2 WHEELS: 8 X
 SG_ WheelSpeed_FL : 7|16@0+ (0.01,0) [0|0] "km/h" X
 SG_ WheelSpeed_FR : 23|16@0+ (0.01,0) [0|0] "km/h" X
 SG_ WheelSpeed_RL : 39|16@0+ (0.01,0) [0|0] "km/h" X
 SG_ WheelSpeed_RR : 55|16@0+ (0.01,0) [0|0] "km/h" X

BO_ 2147483650 ESP: 3 X
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" X
 SG_ YawRate m1 : 8|16@1- (0.01,0) [0|0] "" X
 SG_ Temperature m2 : 8|16@1- (0.01,0) [0|0] "degC" X

BO_ 4 LWI: 2 X
 SG_ LWI_Winkel : 0|13@1+ (0.1,0) [0|0] "Unit_DegreOfArc" X
 SG_ LWI_VZ_Winkel : 15|1@1+ (1,0) [0|0] "" X

BO_ 5 BODY: 1 X
 SG_ TurnSigLh : 0|2@1+ (1,0) [0|0] "" X
 SG_ TurnSigRh : 2|2@1+ (1,0) [0|0] "" X
 SG_ Stalk : 4|2@1+ (1,0) [0|0] "" X

BO_ 6 LKAS_CMD: 4 X
 SG_ SteeringWheelAngle : 7|12@0- (1.5,0) [0|0] "deg" X
 SG_ STEER_ANGLE : 23|12@0- (1.5,0) [0|0] "deg" X
 SG_ STEER_FRACTION : 27|4@0- (0.1,0) [0|0] "deg" X

VAL_ 4 LWI_Winkel 8190 "Unterspannung" 0 "Mitte" ;
VAL_ 5 Stalk 3 "SNA" 2 "LEFT" 1 "RIGHT" 0 "IDLE" ;
"""
# Each of these makes cantools refuse the whole file, even when it is not strict.
FLAWS = {
    "none": "",
    "a name that starts with a digit": 'BO_ 9 2017_5: 8 X\n SG_ 0_N : 0|4@1+ (1,0) [0|0] "" X',
    "an extended id without its flag": "BO_ 103596083 BSM: 8 X",
    "a comment left open": 'CM_ SG_ 1 SAS_Angle "5" wide',
    "labels for no signal": 'VAL_ 1 Gone 0 "off" ;',
}
ESP = frame_key(2, is_extended=True)


def load(tmp_path, text=DBC, encoding="utf-8"):
    (tmp_path / "car.dbc").write_text(text, encoding)
    return Dbc([tmp_path / "car.dbc"])


def value_of(dbc, can_signals, key, data):
    decoder = CanDecoder(role_sources(can_signals, dbc))
    decoder.feed(key, bytes.fromhex(data), 0.0)
    return next(iter(decoder.latest.values()), None)


@pytest.fixture(params=FLAWS.values(), ids=FLAWS)
def dbc(request, tmp_path):
    return load(tmp_path, f"{DBC}\n{request.param}\n")


def test_signals_are_read_in_our_units(dbc):
    for can_signals, key, data, expected in [
        ("steering_deg=SAS.SAS_Angle", 1, "85FF", -12.3),
        ("steering_deg = -sas.sas_angle * 2", 1, "85FF", 24.6),
        ("steering_deg=SAS.SAS_Angle[rad]", 1, "0100", math.degrees(0.1)),
        ("speed_mps=WHEELS.WheelSpeed_FL", 2, "2328", 25.0),
        ("speed_mps=(WHEELS.WheelSpeed_FL+WHEELS.WheelSpeed_FR)/2", 2, "23280000", 12.5),
        ("gyro_z=ESP.YawRate", ESP, "01E803", math.radians(10)),
        ("steering_deg=LWI.LWI_Winkel", 4, "7B80", -12.3),
        ("steering_deg=LWI.LWI_Winkel", 4, "0000", 0.0),
        ("steering_deg=LKAS_CMD.STEER_ANGLE", 6, "0000002C", 2.6),
        ("steering_deg=LKAS_CMD.STEER_ANGLE*1", 6, "0000002C", 3.0),
        ("turn_signal=BODY.TurnSigLh", 5, "02", 1.0),
        ("turn_signal=BODY.TurnSigLh", 5, "04", -1.0),
        ("turn_signal=BODY.TurnSigRh", 5, "06", 0.0),  # hazard lights
        ("turn_signal=BODY.Stalk", 5, "20", 1.0),
    ]:
        assert value_of(dbc, can_signals, key, data) == pytest.approx(expected), can_signals


def test_what_is_no_measurement_gives_no_reading(dbc):
    for can_signals, key, data in [
        ("steering_deg=SAS.SAS_Angle", 1, "FF7F"),  # the end of the range
        ("steering_deg=SAS.SAS_Angle", 1, "204E"),  # 2000°
        ("steering_deg=SAS.SAS_Angle", 1, "85"),  # a short frame
        ("speed_mps=WHEELS.WheelSpeed_FL+WHEELS.WheelSpeed_FR", 2, "0000FFFF"),
        ("steering_deg=LWI.LWI_Winkel", 4, "FE1F"),  # a value with a label
        ("turn_signal=BODY.Stalk", 5, "30"),
        ("gyro_z=ESP.YawRate", ESP, "02E803"),  # another page
        ("gyro_z=ESP.YawRate", 2, "01E803"),  # the standard id with the same number
    ]:
        assert value_of(dbc, can_signals, key, data) is None, (can_signals, data)


def test_measurements_that_were_heard_are_suggested(tmp_path):
    dbc = load(tmp_path, encoding="cp1252")
    wheels = "+".join(f"WHEELS.WheelSpeed_{wheel}" for wheel in ("FL", "FR", "RL", "RR"))
    assert suggest(dbc).split() == [
        f"speed_mps=({wheels})/4",
        "steering_deg=SAS.SAS_Angle",
        "gyro_z=ESP.YawRate",
        "turn_signal=BODY.TurnSigLh-BODY.TurnSigRh",
    ]
    assert suggest(dbc, heard={ESP, 6}) == "gyro_z=ESP.YawRate"
    assumed = [source.role for source in role_sources(suggest(dbc), dbc) if source.assumption]
    assert assumed == ["gyro_z"]


@pytest.mark.parametrize(
    ("can_signals", "message"),
    [
        ("steering_deg=SAS.SAS_Angel", "no signal SAS.SAS_Angel; try SAS.SAS_Angle"),
        ("gyro_z=YawRate", "try ESP.YawRate"),
        ("steering=SAS.SAS_Angle", "try steering_deg"),
        ("steering_deg=SAS.SAS_AngleRate", "is in deg/s, but steering_deg takes deg or rad"),
        ("speed_mps=WHEELS.WheelSpeed_FL[furlongs]", "takes km/h or m/s or mph"),
        ("gyro_z=ESP.YawRate gyro_z=ESP.YawRate", "names gyro_z twice"),
        ("SAS.SAS_Angle", "takes ROLE=MESSAGE.SIGNAL"),
        ("steering_deg=abs(SAS.SAS_Angle)", "takes ROLE=MESSAGE.SIGNAL"),
        ("steering_deg=SAS.SAS_Angle**9", "takes ROLE=MESSAGE.SIGNAL"),
    ],
)
def test_a_bad_choice_of_signals_is_explained(tmp_path, can_signals, message):
    with pytest.raises(UserError, match=message):
        role_sources(CanSettings(can_signals=can_signals).can_signals, load(tmp_path))


def test_a_file_that_is_no_dbc_is_named(tmp_path):
    with pytest.raises(UserError, match=r"car\.dbc: not a"):
        load(tmp_path, "time,speed\n0,1\n")


@pytest.mark.parametrize(("sent_hz", "kept_hz"), [(20, 20), (50, 50), (83, 50), (1000, 50)])
def test_a_signal_is_thinned_to_the_rate_that_is_needed(tmp_path, sent_hz, kept_hz):
    decoder = CanDecoder(role_sources("steering_deg=SAS.SAS_Angle", load(tmp_path)))
    jitter = np.random.default_rng(0).uniform(-0.1, 0.1, 10 * sent_hz)
    times_s = (np.arange(10 * sent_hz) + jitter) / sent_hz
    for start_s in (1000.0, 0.0):  # the clock is set back in between
        kept = [each for time_s in times_s for each in decoder.feed(1, b"\0\0", start_s + time_s)]
        assert len(kept) / 10 == pytest.approx(kept_hz, rel=0.05)


def test_a_turn_signal_that_is_seldom_sent_is_repeated_for_a_while(tmp_path):
    sources = role_sources("turn_signal=BODY.Stalk gyro_z=ESP.YawRate", load(tmp_path))
    decoder = CanDecoder(sources)
    decoder.feed(5, b"\x20", 0.0)
    readings = [each for n in range(1, 200) for each in decoder.feed(ESP, b"\1\0\0", n / 10)]
    repeated = [each for each in readings if each.sensor.name == "turn_signal"]
    assert [each.values for each in repeated] == [[1.0]] * 120
