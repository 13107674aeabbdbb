"""The final spans, on simulated tracks."""

from dataclasses import replace

import numpy as np
import pytest
from benchmarks.context import RIGS, simulator_scores, track_scores
from benchmarks.context_scores import imu_item, label, only
from benchmarks.context_tracks import Rig, Track

from drowsiness_monitor.context.settings import ContextSettings
from drowsiness_monitor.context.stage import ContextStage
from ecg_common.records import Context, Side
from ecg_common.topics import FIX, IMU, VEL

IDLE, STRAIGHT, CURVE, BUMP, LANE_CHANGE = list(Context)[1:]


def lap():
    track = Track(1).wait(12).reach(8).cruise(5).bump(4).cruise(5).reach(20).cruise(10)
    return track.change_lane(3.5, 4).cruise(12).curve(-90, 120).cruise(10).reach(0).wait(10)


def story(spans):
    return [(span.context, span.side) for span in spans if span.context is not STRAIGHT]


LAP = [
    (IDLE, Side.UNKNOWN),
    (BUMP, Side.UNKNOWN),
    (LANE_CHANGE, Side.LEFT),
    (CURVE, Side.RIGHT),
    (IDLE, Side.UNKNOWN),
]


def changed(items, topic, change):
    return [(each, change(record) if each is topic else record) for each, record in items]


def without(record, from_s, to_s):
    kept = (record.times_s < from_s) | (record.times_s > to_s)
    columns = [name for name in record.__dataclass_fields__ if name != "time_s"]
    return replace(record, **{name: getattr(record, name)[kept] for name in columns})


@pytest.mark.parametrize("name", [name for name in RIGS if "jitter" not in name][:6])
def test_each_context_that_the_sensors_can_show_is_right(name):
    rig = RIGS[name]
    for context, score in track_scores(rig, range(500, 503)).items():
        if context is BUMP and not rig.imu_hz:
            assert score.found == 0
        elif name != "IMU 10 Hz alone" or context not in (IDLE, STRAIGHT):
            assert min(score.precision, score.recall) >= 0.95, context


def test_the_simulators_test_track():
    for context, score in simulator_scores(range(7, 8), seconds=260).items():
        assert min(score.precision, score.recall) >= 0.95, context


@pytest.mark.parametrize(
    ("roll_deg", "pitch_deg"), [(0, 0), (180, 0), (90, 0), (0, -75), (35, 20), (150, -30)]
)
@pytest.mark.parametrize("gnss_hz", [0, 1])
def test_the_mounting_and_the_bias_do_not_matter(roll_deg, pitch_deg, gnss_hz):
    rig = Rig(gnss_hz, 50, roll_deg=roll_deg, pitch_deg=pitch_deg, gyro_bias_deg_s=2)
    assert story(label(lap().record(rig))) == LAP


def test_spans_have_their_true_times_position_and_speed():
    track = lap()
    items = track.record(Rig(), start_s=1.8e9)
    spans, fixes = label(items), items[0][1]
    for context, speed_mps in ((BUMP, 8), (LANE_CHANGE, 20), (CURVE, 20)):
        [found], [true] = only(context, spans), only(context, track.truth)
        assert found.time_s - 1.8e9 == pytest.approx(true.time_s, abs=0.4)
        assert found.end_s - 1.8e9 == pytest.approx(true.end_s, abs=0.7)
        assert found.speed_mps == pytest.approx(speed_mps, abs=0.2)
    [change] = only(LANE_CHANGE, spans)
    middle = np.searchsorted(fixes.times_s, (change.time_s + change.end_s) / 2)
    expected = (fixes.latitude[middle], fixes.longitude[middle])
    assert (change.latitude, change.longitude) == pytest.approx(expected, abs=5e-5)


def test_the_course_shows_that_a_lone_gyro_is_upside_down():
    track = Track(2, 15).cruise(10).curve(90, 100).cruise(20).change_lane(3.5, 4).cruise(15)
    items = track.record(Rig(1, 10, roll_deg=180))
    items = changed(items, IMU, lambda imu: replace(imu, accel=imu.accel * np.nan))
    assert story(label(items))[-1] == (LANE_CHANGE, Side.LEFT)


@pytest.mark.parametrize("shift_m", [3.5, -3.5])
def test_a_gentle_lane_change_inside_a_motorway_bend(shift_m):
    items = Track(3, 30).cruise(20).curve(90, 900, 3).cruise(20).record(Rig(1, 10))

    def swerve(imu):
        share = np.clip((imu.times_s - 40) / 6, 0, 1)
        rate = 2 * np.pi * shift_m / 6**2 / 30 * np.sin(2 * np.pi * share)  # peaks at 1.2°/s
        return replace(imu, gyro=imu.gyro + np.outer(rate, [0, 0, 1]))

    spans = label(changed(items, IMU, swerve))
    side = Side.LEFT if shift_m > 0 else Side.RIGHT
    assert story(spans) == [(CURVE, Side.LEFT), (LANE_CHANGE, side), (CURVE, Side.LEFT)]
    assert only(LANE_CHANGE, spans)[0].time_s == pytest.approx(40, abs=1)


def test_an_s_bend_and_a_wobble_are_no_lane_changes():
    track = Track(4, 15).cruise(15).curve(40, 70).curve(-40, 70).cruise(15)
    track.change_lane(0.8, 3).cruise(15)
    assert story(label(track.record(Rig()))) == [(CURVE, Side.LEFT), (CURVE, Side.RIGHT)]


@pytest.mark.parametrize("lead_s", range(10, 20))
def test_close_events_stay_whole_and_apart_wherever_they_fall(lead_s):
    track = Track(5, 14).cruise(lead_s).change_lane(3.5, 3).change_lane(3.5, 3).cruise(6)
    track.change_lane(-3.5, 3).cruise(0.5).change_lane(3.5, 3).cruise(4)
    track.bump(4).cruise(1.5).bump(4).cruise(10)
    assert story(label(track.record(Rig(5, 50)))) == story(track.truth)


def test_lanes_of_another_width():
    items = Track(6, 25).cruise(20).change_lane(2.0, 5).cruise(20).record(Rig())
    narrow = ContextStage(ContextSettings(lane_width_m=2.0))
    assert story(label(items, narrow)) == [(LANE_CHANGE, Side.LEFT)]


def test_each_sensor_stands_in_for_the_other_and_a_gap_in_both_is_unknown():
    track = Track(7, 20).cruise(20).curve(90, 150).cruise(30).curve(-90, 150).cruise(50)
    items = track.record(Rig())
    for topic in (FIX, VEL):
        items = changed(items, topic, lambda gnss: without(without(gnss, 15, 45), 95, 110))
    items = changed(items, IMU, lambda imu: without(without(imu, 55, 85), 95, 110))
    spans = label(items)
    unknown = (Context.UNKNOWN, Side.UNKNOWN)
    assert story(spans) == [(CURVE, Side.LEFT), (CURVE, Side.RIGHT), unknown]
    [gap] = only(Context.UNKNOWN, spans)
    assert (gap.time_s, gap.end_s) == pytest.approx((95, 110), abs=1)
    assert np.isnan([gap.latitude, gap.longitude, gap.speed_mps]).all()


def test_a_wild_fix_is_no_manoeuvre():
    def glitch(fixes):
        return replace(fixes, latitude=fixes.latitude + 0.5 * (fixes.times_s == 30))

    items = Track(8, 20).cruise(60).record(Rig(1, 0, velocity=False))
    assert {span.context for span in label(changed(items, FIX, glitch))} <= {STRAIGHT, 0}


def test_crossing_the_antimeridian():
    track = Track(9, 20).curve(360, 100).cruise(15)
    track.origin = complex(179.99999, -16.8)
    items = track.record(Rig(5, 0, velocity=False))
    assert np.ptp(items[0][1].longitude) > 359
    spans = label(items)
    assert story(spans) == [(CURVE, Side.LEFT)]
    assert all(179.9 < abs(span.longitude) <= 180 for span in spans)


def test_what_the_sensors_cannot_show_is_not_guessed():
    items = dict(lap().record(Rig()))
    imu, vel = items[IMU], items[VEL]
    vertical = label([imu_item(imu.times_s, accel_z=imu.accel[:, 2])])
    assert {span.context for span in vertical} == {IDLE, BUMP, Context.UNKNOWN}
    odometer = label([(VEL, replace(vel, course_deg=vel.course_deg * np.nan))])
    assert {span.context for span in odometer} == {IDLE, Context.UNKNOWN}
    forward = label([imu_item(imu.times_s, accel_x=imu.accel[:, 0], gyro_x=imu.gyro[:, 0])])
    assert {span.context for span in forward} == {Context.UNKNOWN}
    noisy = label(lap().record(Rig(1, 0, velocity=False, fix_noise_m=3)))
    assert not only(LANE_CHANGE, noisy)


def test_a_gyro_alone_shows_the_manoeuvres():
    imu = dict(lap().record(Rig(0, 10)))[IMU]
    found = story(label([imu_item(imu.times_s, gyro_z=imu.gyro[:, 2])]))
    assert [each for each in found if each[0] is not Context.UNKNOWN] == LAP[2:4]
