"""The simulated drive against its own truth, and against physics."""

import gc
import tracemalloc

import numpy as np
import pytest

from ecg_common.errors import UserError
from ecg_common.records import Context, Flag, Side
from ecg_common.slicing import joined
from ecg_common.topics import ECG_RAW, ECG_REFERENCE_RAW, ECG_SEAT_RAW, FIX, IMPEDANCE_RAW, IMU, VEL
from ecg_simulator.simulation.car import METRES_PER_DEGREE
from ecg_simulator.simulation.drive import Drive
from ecg_simulator.simulation.electrodes import RecordedNoise
from ecg_simulator.simulation.scenario import Scenario


def drive(duration_s, **settings):
    return Drive(Scenario(**settings)).until(duration_s)


def added(duration_s, **settings):
    """What the settings add to the wheel's ECG."""
    return drive(duration_s, **settings)[ECG_RAW].samples - drive(duration_s)[ECG_RAW].samples


@pytest.mark.parametrize("slice_s", [0.04, 7.3])
def test_slicing_changes_nothing(slice_s):
    scenario = Scenario(seat_lead=True, spikes_per_min=30, impedance_form="i_q", gnss_rate_hz=3.3)
    whole = Drive(scenario, 1.7e9).until(65)
    parts = list(Drive(scenario, 1.7e9).slices(65, slice_s))
    for topic, record in joined(item for part in parts for item in part.items):
        np.testing.assert_allclose(record.times_s, whole[topic].times_s, rtol=0, atol=1e-6)
        for name in ("samples", "second", "flags", "latitude", "speed_mps", "gyro"):
            np.testing.assert_array_equal(getattr(record, name, 0), getattr(whole[topic], name, 0))
    for kind in ("beats", "breaths", "spans", "driver"):
        assert [x for part in parts for x in getattr(part.truth, kind)] == getattr(
            whole.truth, kind
        )


def test_seeds_differ():
    assert drive(10, seed=1).truth.beats_s != drive(10, seed=2).truth.beats_s


def test_memory_is_bounded():
    long_drive = Drive(Scenario(sample_rate_hz=50, imu_rate_hz=0))
    long_drive.until(30)
    tracemalloc.start()
    used = []
    for _ in long_drive.slices(1800, 600):
        gc.collect()  # empties Python's free lists, which fill slowly
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[-1] < used[0] + 100_000


@pytest.mark.parametrize("bpm", [40, 72, 170])
def test_r_peaks_are_where_the_truth_says(bpm):
    run = drive(120, heart_rate_bpm=bpm, reference_lead=True, noise_mv=0, hum_mv=0)
    beats_s = np.array(run.truth.beats_s[1:-1])
    assert 60 / np.diff(beats_s).mean() == pytest.approx(bpm, rel=0.03)
    around = np.rint(beats_s * 500).astype(int)[:, None] + np.arange(-75, 76)
    assert np.abs(run[ECG_REFERENCE_RAW].samples[around].argmax(axis=1) - 75).max() <= 1


def test_the_drowsy_heart_is_slower_and_more_variable_and_breathing_changes():
    truth = drive(1200, drowsy_after_s=600, drowsy_onset_s=1, sample_rate_hz=50).truth
    assert [now.drowsiness for now in truth.driver[599:603]] == [0, 0, 1, 1]
    beats_s, breaths_s = np.array(truth.beats_s), np.array([b.time_s for b in truth.breaths])
    awake, drowsy = np.diff(beats_s[beats_s < 600]), np.diff(beats_s[beats_s > 602])
    assert awake.mean() / drowsy.mean() == pytest.approx(0.86, abs=0.02)
    assert awake.std() == pytest.approx(0.035, rel=0.2)
    assert drowsy.std() > 1.4 * awake.std()
    awake, drowsy = np.diff(breaths_s[breaths_s < 600]), np.diff(breaths_s[breaths_s > 602])
    assert awake.mean() == pytest.approx(4, rel=0.03)
    assert drowsy.mean() > 1.1 * awake.mean()
    assert drowsy.std() > 1.5 * awake.std()


@pytest.mark.parametrize(
    ("settings", "hz", "millivolts"),
    [({"hum_mv": 1.0, "hum_hz": 60}, 60, 1.0), ({"sine_mv": 0.4, "sine_hz": 13}, 13, 0.4)],
)
def test_hum_and_sine_have_the_size_asked_for(settings, hz, millivolts):
    amplitudes = np.abs(np.fft.rfft(added(10, **settings))) / 2500
    assert amplitudes[hz * 10] == pytest.approx(millivolts, rel=0.01)


def test_spikes_come_as_often_as_asked():
    spiking = np.abs(added(240, spikes_per_min=30)) > 0.5
    assert np.count_nonzero(spiking[1:] & ~spiking[:-1]) == pytest.approx(120, abs=30)


def test_recorded_noise_is_the_motion_artefact_and_loops():
    noise = RecordedNoise(7 * np.sin(2 * np.pi * 11 * np.arange(3600) / 360), 360)
    noisy, still = (
        Drive(Scenario(track="parked", motion_mv=size), noise=noise).until(40)[ECG_RAW].samples
        for size in (0.5, 0)
    )
    assert np.std(noisy - still) == pytest.approx(0.5, rel=0.02)
    assert np.abs(np.fft.rfft(noisy - still)).argmax() / 40 == pytest.approx(11, abs=0.1)


def test_one_hand_off_loses_the_wheel_but_not_the_seat():
    run = drive(40, hands_off_every_s=20, hands_off_s=5, seat_lead=True)
    for topic in (ECG_RAW, IMPEDANCE_RAW):
        off_s = run[topic].times_s[run[topic].flags == Flag.LEAD_OFF]
        assert (off_s[0], off_s[-1]) == pytest.approx((20, 25), abs=0.05)
    assert not run[ECG_SEAT_RAW].flags.any()
    assert [now.time_s for now in run.truth.driver if now.hands_off] == [20, 21, 22, 23, 24]


def test_bumps_and_manoeuvres_disturb_the_ecg():
    run = drive(100)
    artefact = added(100, jolt_mv=0)
    size = {
        span.context: artefact[round(span.time_s * 500) : round(span.end_s * 500)].std()
        for span in run.truth.spans
    }
    assert size[Context.BUMP] > size[Context.LANE_CHANGE] > 0.03 > size[Context.STRAIGHT]


@pytest.mark.parametrize("seed", range(5))
def test_the_first_200_s_show_every_context(seed):
    run = drive(200, seed=seed, sample_rate_hz=50)
    spans = run.truth.spans
    assert {span.context for span in spans} == set(Context) - {Context.UNKNOWN}
    assert {s.side for s in spans if s.context is Context.LANE_CHANGE} == {Side.LEFT, Side.RIGHT}
    assert [span.time_s for span in spans[1:]] == pytest.approx([s.end_s for s in spans[:-1]])
    assert np.median(run[VEL].speed_mps[1500:1700]) == pytest.approx(80 / 3.6, abs=0.1)


@pytest.mark.parametrize("track", ["test_track", "motorway"])
def test_the_cars_sensors_agree_with_one_another(track):
    run = drive(400, track=track, car_sensor_noise=0, gnss_rate_hz=50, imu_rate_hz=50)
    fixes, speed, imu = run[FIX], run[VEL].speed_mps, run[IMU]
    north = np.gradient(fixes.latitude) * METRES_PER_DEGREE * 50
    east = (
        np.gradient(fixes.longitude) * METRES_PER_DEGREE * 50 * np.cos(np.radians(fixes.latitude))
    )
    moving = speed > 1
    course = np.unwrap(np.radians(run[VEL].course_deg[moving]))
    np.testing.assert_allclose(north[moving], speed[moving] * np.cos(course), atol=0.05)
    np.testing.assert_allclose(east[moving], speed[moving] * np.sin(course), atol=0.05)
    turned = np.cumsum(imu.gyro[:, 2])[moving] / 50
    np.testing.assert_allclose(turned - turned[0], course[0] - course, atol=0.01)
    np.testing.assert_allclose(imu.accel[:, 1], speed * imu.gyro[:, 2], rtol=0.08, atol=0.01)
    np.testing.assert_allclose(np.cumsum(imu.accel[:, 0]) / 50, speed, atol=0.3)
    changes = [s for s in run.truth.spans if s.context is Context.LANE_CHANGE and s.end_s < 400]
    assert changes
    for span in changes:
        part = slice(round(span.time_s * 50), round(span.end_s * 50))
        leftwards_m = np.sum(speed[part] * np.sin(np.cumsum(imu.gyro[part, 2]) / 50)) / 50
        # The weave leaves the car a little askew when the change begins.
        assert leftwards_m == pytest.approx(3.5 if span.side is Side.LEFT else -3.5, abs=1.0)


def test_a_rate_too_low_is_refused():
    with pytest.raises(UserError, match="gnss_rate_hz must be 0, or at least 1"):
        Scenario(gnss_rate_hz=0.01)
