"""Weaving, lane position and steering reversals."""

import numpy as np
import pytest
from benchmarks.context_scores import imu_item
from benchmarks.context_tracks import Rig, Track

from drowsiness_monitor.behaviour.measures import reversals
from drowsiness_monitor.context.settings import ContextSettings
from drowsiness_monitor.context.stage import ContextStage
from ecg_common.records import LaneOffsets, SteeringAngles, Velocities, YawSource
from ecg_common.slicing import between
from ecg_common.topics import DRIVING_BEHAVIOUR, LANE_OFFSET, STEERING, VEL
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.scenario import Scenario

TIMES_S = np.arange(0, 200, 0.05)


def wave(amplitude, hz):
    return amplitude * np.sin(2 * np.pi * hz * TIMES_S)


def car(yaw_deg_s=0.0, speed_mps=25.0):
    steady = np.ones(len(TIMES_S))
    return [
        imu_item(TIMES_S, gyro_z=np.radians(yaw_deg_s * steady)),
        (VEL, Velocities(0.0, TIMES_S, speed_mps * steady, np.nan * steady)),
    ]


def winding_road():
    track = Track(1, 25)
    for side in (1, -1) * 7:
        track.curve(60 * side, 350).cruise(1)
    return track


def behaviour(*batches, **settings):
    stage = ContextStage(ContextSettings(**settings))
    results = [item for items in batches for item in stage.process(items)] + stage.finish()
    return [record for topic, record in results if topic is DRIVING_BEHAVIOUR]


def test_weaving_is_the_amplitude_of_a_slow_sway():
    seconds = behaviour(car(wave(0.5, 0.2)))
    assert [second.time_s for second in seconds] == list(range(1, 201))
    assert np.isnan(seconds[60].weaving)
    assert "too little straight road" in seconds[60].reason
    last = seconds[-1]
    assert (last.weaving, last.source, last.reason) == (
        pytest.approx(0.5, 0.03),
        YawSource.GYRO,
        "",
    )
    assert np.isnan([last.sdlp_m, last.steering_reversals_per_min]).all()


@pytest.mark.parametrize(
    "other", [wave(1.5, 0.7), wave(1.5, 0.02), 1.2], ids=["brisk steering", "bends", "one curve"]
)
def test_brisk_steering_and_gentle_bends_are_not_weaving(other):
    assert behaviour(car(wave(0.2, 0.2) + other))[-1].weaving == pytest.approx(0.2, 0.2)


def test_lane_changes_and_bumps_are_left_out():
    calm, busy = Track(1, 30).cruise(240), Track(1, 30)
    for side in (1, -1) * 4:
        busy.cruise(14).change_lane(3.5 * side, 5).cruise(9.8).bump(5)
    plain, eventful = (
        behaviour(t.record(Rig(1, 50)), behaviour_window_s=300) for t in (calm, busy)
    )
    assert eventful[-1].window_s < plain[-1].window_s - 7 * (9 + 4)
    assert eventful[-1].weaving < 1.3 * plain[-1].weaving


@pytest.mark.parametrize(
    ("items", "cause"),
    [
        (car(wave(1, 0.2), speed_mps=10), "above 54 km/h"),
        (winding_road().record(Rig(1, 20)), "too little straight road"),
        (car(wave(1, 0.2))[:1], "speed is unknown"),
        (car()[1:], "no gyro and no GNSS course"),
        (Track(1, 25).cruise(200).record(Rig(1, 0, False, fix_noise_m=0.5)), "too noisy"),
    ],
)
def test_where_weaving_cannot_be_seen_it_is_unknown_with_the_reason(items, cause):
    seconds = behaviour(items)
    assert np.isnan([second.weaving for second in seconds]).all()
    assert cause in seconds[-1].reason


def test_a_figure_lapses_off_the_open_road():
    seconds = behaviour(car(wave(0.5, 0.2), np.where(TIMES_S < 85, 25, 8)))
    assert seconds[120].weaving > 0
    assert np.isnan(seconds[-1].weaving)


@pytest.mark.parametrize("motion", [car(), []], ids=["with motion", "alone"])
def test_sdlp_leaves_out_lane_changes_and_moments_without_a_lane(motion):
    across_m = wave(0.3, 0.1) + 3.5 * np.clip((TIMES_S - 100) / 6, 0, 1)
    offset_m = (across_m + 1.75) % 3.5 - 1.75
    offset_m[(TIMES_S > 40) & (TIMES_S < 50)] = np.nan
    last = behaviour([*motion, (LANE_OFFSET, LaneOffsets(0.0, TIMES_S, offset_m))])[-1]
    assert last.sdlp_m == pytest.approx(0.3 / np.sqrt(2), 0.03)


def test_a_lane_offset_in_centimetres_gives_no_sdlp_and_names_the_cure():
    stage = ContextStage(ContextSettings())
    results = stage.process([*car(), (LANE_OFFSET, LaneOffsets(0.0, TIMES_S, wave(6, 0.1)))])
    sdlp_m = [record.sdlp_m for topic, record in results if topic is DRIVING_BEHAVIOUR]
    assert len(sdlp_m) > 190
    assert np.isnan(sdlp_m).all()
    assert "lane_offset_fields" in str(*stage.notices.standing())


def test_passing_a_cyclist_does_not_swell_the_sdlp():
    offset_m = wave(0.3, 0.1) + 1.4 * (np.abs(TIMES_S - 100) < 10)
    last = behaviour([*car(), (LANE_OFFSET, LaneOffsets(0.0, TIMES_S, offset_m))])[-1]
    assert last.sdlp_m == pytest.approx(0.3 / np.sqrt(2), 0.05)


@pytest.mark.parametrize(
    ("angle_deg", "gap_deg", "per_minute"),
    [
        (wave(2, 0.2) + 7, 3, 24),
        (wave(1.4, 0.2), 3, 0),
        (wave(1.4, 0.2), 1, 24),
        (wave(2, 0.1) + wave(4, 3), 3, 12),  # a tremor is filtered out
    ],
)
def test_steering_reversals_are_those_beyond_the_gap(angle_deg, gap_deg, per_minute):
    items = [*car(), (STEERING, SteeringAngles(0.0, TIMES_S, angle_deg))]
    last = behaviour(items, reversal_gap_deg=gap_deg)[-1]
    assert last.steering_reversals_per_min == pytest.approx(per_minute, abs=0.7)


def test_small_turns_on_the_way_do_not_hide_a_reversal():
    corners_deg = [0, 2, 1.5, 4, 3.5, 4.2, 0, 0.5, 0]
    angle_deg = np.interp(np.arange(300), np.linspace(0, 299, len(corners_deg)), corners_deg)
    assert reversals(angle_deg, 3.0).sum() == 2


def test_how_the_input_is_cut_changes_nothing():
    items = [
        *car(wave(0.5, 0.17)),
        (STEERING, SteeringAngles(0.0, TIMES_S, wave(3, 0.17))),
        (LANE_OFFSET, LaneOffsets(0.0, TIMES_S, wave(0.3, 0.17))),
    ]
    batches = [
        [
            (topic, part)
            for topic, record in items
            if (part := between(record, from_s, from_s + 1.5))
        ]
        for from_s in np.arange(0, 200, 1.5)
    ]
    assert list(map(repr, behaviour(*batches))) == list(map(repr, behaviour(items)))


@pytest.mark.parametrize(("imu_hz", "source"), [(25, YawSource.GYRO), (0, YawSource.GNSS)])
def test_the_simulated_drowsy_driver_weaves(imu_hz, source):
    light = {"sample_rate_hz": 50, "impedance_rate_hz": 0, "imu_rate_hz": imu_hz}
    scenario = Scenario(track="motorway", drowsy_after_s=300, drowsy_onset_s=30, **light)
    seconds = behaviour(*(part.items for part in Drive(scenario).slices(630)))
    assert seconds[-1].weaving > 2 * seconds[300].weaving
    assert seconds[-1].source is source
