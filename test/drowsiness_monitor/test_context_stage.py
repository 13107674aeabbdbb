"""What the stage says each second, and how it takes its input."""

import math
import pickle
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from benchmarks.context_scores import contexts_among, describe, imu_item
from benchmarks.context_tracks import Rig, Track, random_track

from drowsiness_monitor.context.settings import ContextSettings
from drowsiness_monitor.context.stage import ContextStage
from ecg_common.records import Context, Fixes, ImuSamples, Velocities
from ecg_common.topics import FIX, IMU, VEL


def pieces(items, from_s, to_s):
    found = []
    for topic, record in items:
        part = slice(*np.searchsorted(record.times_s, (from_s, to_s)))
        columns = [getattr(record, name)[part] for name in list(record.__dataclass_fields__)[1:]]
        if len(columns[0]):
            found.append((topic, type(record)(float(columns[0][0]), *columns)))
    return found


def spans_of(seconds):
    return [span for second in seconds for span in second.spans]


@pytest.mark.parametrize("rig", [Rig(1, 50, roll_deg=170), Rig(0, 50), Rig(5, 0, velocity=False)])
@pytest.mark.parametrize(("block_s", "gnss_delay_s"), [(0.13, 0), (0.5, 0.8), (7, 0)])
def test_neither_blocks_nor_arrival_order_change_anything(rig, block_s, gnss_delay_s):
    start_s = 1.8e9 + 0.37
    items = random_track(3, legs=3).record(rig, start_s)
    stage, results = ContextStage(ContextSettings()), []
    for from_s, to_s in pairwise(np.arange(start_s - 2, items[-1][1].last_s + 20, block_s)):
        gnss = pieces(items[:-1], from_s - gnss_delay_s, to_s - gnss_delay_s)
        results += stage.process(pieces(items[-1:], from_s, to_s) + gnss)
    live = contexts_among(results + stage.finish())
    assert list(map(repr, live)) == list(map(repr, describe(items)))
    assert not any(stage.counters().values())


def test_nothing_depends_on_what_comes_later():
    items = random_track(4, legs=3).record(Rig())
    early = describe(pieces(items, 0, 64.5))[:-1]
    assert list(map(repr, early)) == list(map(repr, describe(items)[: len(early)]))


@pytest.mark.parametrize("length_s", [0.3, 1.0, 2.5, 10.0, 10.5, 19.95, 47.0])
@pytest.mark.parametrize("start_s", [0.0, -13.25, 1.8e9 + 9.99])
def test_spans_cover_the_run_once_and_seconds_are_whole(length_s, start_s):
    items = Track(1, 15).cruise(length_s + 0.01).record(Rig(), start_s)
    seconds = describe(items)
    spans = spans_of(seconds)
    assert (spans[0].time_s, spans[-1].end_s) == (start_s, items[-1][1].last_s)
    assert all(one.end_s == other.time_s for one, other in pairwise(spans))
    assert all(span.end_s > span.time_s for span in spans)
    first = math.floor(start_s) + 1
    assert [second.time_s for second in seconds] == list(range(first, first + len(seconds)))


def test_labels_are_final_within_twenty_five_seconds():
    seconds = describe(random_track(5, legs=6).record(Rig()))
    assert max(second.time_s - span.end_s for second in seconds for span in second.spans) < 25


def test_shaking_and_steering_are_published_at_once():
    track = Track(2, 12).cruise(20.2).bump(4, 0.7).cruise(9.1).change_lane(3.5, 3).cruise(7)
    track.curve(90, 80).cruise(10).reach(0).wait(5)
    seconds = {second.time_s: second for second in describe(track.record(Rig()))}
    assert [t for t, second in seconds.items() if second.shaken] == [21]
    steered = [t for t, second in seconds.items() if second.steered]
    assert steered == [31, 32, 33, *range(41, 53)]
    contexts = [seconds[t].context for t in (15, 21, 45, 58, max(seconds) - 1)]
    assert [each.name for each in contexts] == ["STRAIGHT", "BUMP", "CURVE", "STRAIGHT", "IDLE"]
    assert seconds[15].speed_mps == pytest.approx(12, abs=0.3)
    assert (seconds[15].latitude, seconds[15].longitude) == pytest.approx((48, 11), abs=0.01)


@pytest.mark.parametrize("velocity", [True, False])
def test_gnss_alone_shows_steering_and_speed(velocity):
    track = Track(2, 12).cruise(30).curve(90, 80).cruise(20)
    seconds = describe(track.record(Rig(1, 0, velocity)))
    steered = {second.time_s for second in seconds if second.steered}
    assert set(range(33, 41)) <= steered <= set(range(31, 45))
    assert seconds[20].speed_mps == pytest.approx(12, abs=0.5)


def test_monotony_is_unknown_then_rises_on_a_motorway_and_falls_in_town():
    track = Track(3, 25).cruise(320)
    for _ in range(20):
        track.curve(60, 150).cruise(8)
    monotony = [second.monotony for second in describe(track.record(Rig(1, 20)))]
    assert np.isnan(monotony[:55]).all()
    assert monotony[315] > 0.9
    assert monotony[-1] < 0.1


def test_silence_is_unknown_and_the_stage_recovers():
    items = Track(4, 20).cruise(120).record(Rig())
    stage = ContextStage(ContextSettings())
    stage.process(pieces(items, 0, 30))
    silent = contexts_among(stage.advance(80))
    assert silent[-1].time_s == 78
    assert {second.context for second in silent[5:]} == {Context.UNKNOWN}
    assert np.isnan([silent[-1].speed_mps, silent[-1].latitude]).all()
    assert spans_of(silent)[-1].context is Context.UNKNOWN
    assert spans_of(describe(pieces(items, 80, 120), stage))[-1].context is Context.STRAIGHT


def test_no_data_gives_nothing():
    stage = ContextStage(ContextSettings())
    assert stage.process([]) + stage.advance(100) + stage.finish() == []


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_impossible_readings_are_unknown(value):
    times_s, bad = np.arange(300) / 10, np.full(300, value)
    rows = np.column_stack([bad] * 3)
    items = [
        (FIX, Fixes(0.0, times_s, bad, bad)),
        (VEL, Velocities(0.0, times_s, bad, bad)),
        (IMU, ImuSamples(0.0, times_s, rows, rows)),
    ]
    seconds = describe(items)
    assert {each.context for each in seconds + spans_of(seconds)} == {Context.UNKNOWN}


def test_readings_out_of_order_do_no_harm():
    [(_, imu)] = Track(5, 20).cruise(30).record(Rig(0, 50))
    times_s = imu.times_s.copy()
    times_s[[100, 700]] -= 0.5
    seconds = describe([(IMU, replace(imu, times_s=times_s))])
    assert {span.context for span in spans_of(seconds)} == {Context.STRAIGHT}


def test_a_smooth_ride_through_a_tunnel_is_no_stop():
    fixes, vel, (_, imu) = Track(7, 25).cruise(120).record(Rig(1, 50))
    filtered = np.array([0, 0, 9.81]) + 0.03 * (imu.accel - imu.accel.mean(axis=0))
    seconds = describe([*pieces([fixes, vel], 0, 60), (IMU, replace(imu, accel=filtered))])
    assert Context.IDLE not in {each.context for each in seconds + spans_of(seconds)}


@pytest.mark.parametrize("trust_stops", [False, True])
def test_a_turning_car_is_not_idle_whatever_its_speed_reads(trust_stops):
    times_s = np.arange(600) / 10
    zeros, turning = np.zeros(600), (times_s > 20) & (times_s < 40)
    items = [
        (FIX, Fixes(0.0, times_s, zeros + 48, zeros + 11)),
        (VEL, Velocities(0.0, times_s, zeros, zeros)),
        imu_item(times_s, gyro_z=0.25 * turning),
    ]
    seconds = describe(items, ContextStage(ContextSettings(trust_stops=trust_stops)))
    [span] = [each for each in spans_of(seconds) if each.time_s <= 30 < each.end_s]
    assert seconds[10].context is Context.IDLE
    assert {each.context is Context.IDLE for each in (seconds[30], span)} == {trust_stops}


def test_after_a_step_of_the_clock_monotony_goes_on():
    before, after = ContextStage(ContextSettings()), ContextStage(ContextSettings())
    describe(Track(6, 25).cruise(90).record(Rig()), before)
    after.inherit(before)
    assert describe(Track(6, 25).cruise(5).record(Rig(), 5000), after)[0].monotony > 0.8


def test_memory_is_bounded():
    stage, sizes = ContextStage(ContextSettings()), []
    for minute in range(20):
        times_s = 60 * minute + np.arange(600) / 10
        stage.process([imu_item(times_s, gyro_z=0.01 * np.sin(times_s))])
        sizes.append(len(pickle.dumps(stage)))
    assert sizes[-1] < 1.02 * sizes[8]
