"""Steering in any unit gives the right reversals or none, and a turn signal is believed."""

from dataclasses import replace

import numpy as np
import pytest

from drowsiness_monitor.context.checks.motion import MotionCheck
from drowsiness_monitor.context.settings import ContextSettings
from drowsiness_monitor.context.stage import ContextStage
from ecg_common import slicing
from ecg_common.records import (
    Context,
    Fixes,
    ImuSamples,
    Side,
    SteeringAngles,
    TurnRates,
    TurnSignals,
    Velocities,
)
from ecg_common.streams.timeline import Timeline
from ecg_common.topics import (
    DRIVING_BEHAVIOUR,
    DRIVING_CONTEXT,
    FIX,
    GYRO,
    IMU,
    STEERING,
    TURN_SIGNAL,
    VEL,
)

TIMES_S = np.arange(0, 300, 0.1)
ONES = np.ones(len(TIMES_S))
SPEED_MPS = 25.0
# Four bends in the first 100 s, and then a straight on which the wheel sways by 4°.
BENDS_DEG_S = 5 * np.sin(2 * np.pi * TIMES_S / 50) * (TIMES_S < 100)
SWAY_DEG = 4 * np.sin(2 * np.pi * 0.1 * TIMES_S)
WHEEL_DEG_PER_DEG_S = 4.5
REVERSALS_PER_MIN = 12
DOUBTFUL_M = 1.2  # sideways: a third of a lane


def car(yaw_deg_s, *, has_gyro=True):
    course_deg = (70 - np.cumsum(yaw_deg_s) / 10) % 360
    items = [(VEL, Velocities(0.0, TIMES_S, SPEED_MPS * ONES, course_deg))]
    if has_gyro:
        gyro = np.radians(np.outer(yaw_deg_s, [0, 0, 1])) + 1e-6
        items.append((IMU, ImuSamples(0.0, TIMES_S, np.outer(ONES, [0, 0, 9.81]), gyro)))
    return items


def steered(fault, bends_deg_s=BENDS_DEG_S, **options):
    wheel_deg = WHEEL_DEG_PER_DEG_S * bends_deg_s + SWAY_DEG
    steering = SteeringAngles(0.0, TIMES_S, fault(wheel_deg))
    return [*car(wheel_deg / WHEEL_DEG_PER_DEG_S, **options), (STEERING, steering)]


def driven(items, slice_s=20, **given):
    """The corrected inputs, the results by topic, and the notices, as a live node has them."""
    settings = ContextSettings(**given)
    timeline = Timeline(lambda: ContextStage(settings))
    check = MotionCheck(settings, timeline.admission.notices)
    inputs, results = [], []
    for start_s in np.arange(0, 300, slice_s):
        parts = ((t, slicing.between(s, start_s, start_s + slice_s)) for t, s in items)
        checked = check.admit(timeline.admit([(topic, part) for topic, part in parts if part]))
        inputs += checked
        results += timeline.run(checked)
    by_topic = {t: [r for topic, r in results if topic is t] for t in ContextStage.outputs}
    said = " ".join(map(str, timeline.admission.notices.said()))
    return dict(slicing.joined(inputs)), by_topic, said


def reversal_rates(results):
    return np.array([each.steering_reversals_per_min for each in results[DRIVING_BEHAVIOUR]])


@pytest.mark.parametrize("has_gyro", [True, False])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (np.positive, ""),
        (np.radians, "steering_unit=rad"),
        (np.negative, "steering_sign=reversed"),
        (lambda angle: angle % 360, "counts from 0 to a full turn"),
        (lambda angle: np.radians(-angle % 360), "steering_sign=reversed"),
    ],
    ids=["right", "radians", "reversed", "0 to 360", "all three"],
)
def test_another_unit_sign_or_wrap_is_put_right(fault, words, has_gyro):
    inputs, results, said = driven(steered(fault, has_gyro=has_gyro))
    assert inputs[STEERING].angle_deg[-1000:] == pytest.approx(SWAY_DEG[-1000:])
    assert reversal_rates(results)[-1] == pytest.approx(REVERSALS_PER_MIN, abs=1)
    assert words in said if words else not said


@pytest.mark.parametrize("bends_deg_s", [BENDS_DEG_S, 0 * ONES], ids=["bends", "straight"])
@pytest.mark.parametrize("factor", [1 / 15, 1 / 500, 1 / 860], ids=["tyre", "share", "tyre's rad"])
def test_a_scale_that_is_not_known_gives_no_rate_and_a_warning(factor, bends_deg_s):
    _, results, said = driven(steered(lambda angle: angle * factor, bends_deg_s))
    assert np.isnan(reversal_rates(results)).all()
    assert "steering_fields" in said


def test_radians_that_nothing_can_check_give_no_rate_until_the_user_names_them():
    items = steered(np.radians, 0 * ONES, has_gyro=False)
    _, results, said = driven(items)
    assert np.isnan(reversal_rates(results)).all()
    assert "hardly moves" in said
    _, results, said = driven(items, steering_unit="rad")
    assert reversal_rates(results)[-1] == pytest.approx(REVERSALS_PER_MIN, abs=1)
    assert not said


def test_the_length_of_a_slice_changes_no_angle():
    items = steered(lambda angle: np.radians(-angle % 360))
    fine, whole = (driven(items, slice_s)[0][STEERING] for slice_s in (3, 300))
    np.testing.assert_array_equal(fine.angle_deg, whole.angle_deg)


def lane_change(at_s, sideways_m, duration_s=5.0):
    """The yaw rate of a move to the left."""
    phase = (TIMES_S - at_s) / duration_s
    peak_deg_s = np.degrees(2 * np.pi * sideways_m / duration_s**2 / SPEED_MPS)
    return peak_deg_s * np.sin(2 * np.pi * phase) * ((phase > 0) & (phase < 1))


def blinking(direction, *stretches_s):
    is_on = np.any([(start < TIMES_S) & (end > TIMES_S) for start, end in stretches_s], axis=0)
    return TURN_SIGNAL, TurnSignals(0.0, TIMES_S, direction * is_on * (TIMES_S % 0.8 < 0.4) * 1.0)


def lane_changes(items):
    spans = [span for second in driven(items)[1][DRIVING_CONTEXT] for span in second.spans]
    return [span.side for span in spans if span.context is Context.LANE_CHANGE]


def test_a_signal_confirms_a_doubtful_lane_change_to_its_own_side():
    items = car(lane_change(100, DOUBTFUL_M))
    assert lane_changes(items) == []
    assert lane_changes([*items, blinking(1, (99, 101.5))]) == [Side.LEFT]
    assert lane_changes([*items, blinking(-1, (99, 101.5))]) == []


def test_a_signal_alone_is_no_lane_change():
    assert lane_changes([*car(0 * ONES), blinking(1, (99, 105))]) == []


def test_signalled_moves_are_not_weaving_unless_the_signal_was_forgotten():
    starts_s = range(10, 280, 20)
    moves = sum(lane_change(at_s + lag_s, 0.8) for at_s in starts_s for lag_s in (0, 5))
    items = car(moves + 0.05 * np.sin(2 * np.pi * 0.2 * TIMES_S))
    signals = ([], [blinking(1, *[(s, s + 6) for s in starts_s])], [blinking(1, (0, 300))])
    plain, signalled, forgotten = (driven(items + s)[1][DRIVING_BEHAVIOUR][-1] for s in signals)
    assert signalled.weaving < plain.weaving / 2
    assert forgotten.weaving == plain.weaving


def test_a_gyro_on_its_own_topic_is_used_and_checked_like_the_imus():
    velocity, (_, imu) = car(BENDS_DEG_S)
    apart = [
        (IMU, replace(imu, gyro=0 * imu.gyro)),
        (GYRO, TurnRates(0.0, TIMES_S, np.degrees(imu.gyro))),
    ]
    inputs, results, said = driven([velocity, *apart])
    assert inputs[GYRO].gyro[600:] == pytest.approx(imu.gyro[600:])
    assert results[DRIVING_BEHAVIOUR][-1].source.name == "GYRO"
    assert "gyro: by the car's motion, its turn rate is in deg/s" in said


def test_a_longitude_over_180_is_west():
    inputs, _, said = driven([(FIX, Fixes(0.0, TIMES_S, 42 * ONES, 288.9 * ONES))])
    assert inputs[FIX].longitude == pytest.approx(-71.1)
    assert "taken as west" in said
