"""The eyes stage, on drawn eye openings."""

import math

import numpy as np
import pytest

from drowsiness_monitor.eyes.settings import EyesSettings
from drowsiness_monitor.eyes.stage import EyesStage
from ecg_common.records import Event, EventKind, EyeOpening, View
from ecg_common.topics import BLINKS, EVENTS, EYE_OPENING, EYES

BLINKING = [(start_s, 0.15, 0.1) for start_s in np.arange(0.5, 118, 3.07)]


def drawn(dips, duration_s=120, rate_hz=30, scale=0.3, noise=0.03):
    """Each dip is its start, for how long the lids stay down, and how far open they are then."""
    times_s = np.arange(0, duration_s, 1 / rate_hz)
    opening = np.ones(len(times_s))
    for start_s, held_s, depth in dips:
        corners_s = start_s + np.array([-0.08, 0, held_s, held_s + 0.12])
        opening = np.minimum(opening, np.interp(times_s, corners_s, [1, depth, depth, 1]))
    opening += np.random.default_rng(1).normal(0, noise, len(times_s))
    return [EyeOpening(float(t), float(scale * v)) for t, v in zip(times_s, opening, strict=True)]


def watch(pictures, events=(), batch=1000):
    """The blinks, and each second's figures by its time."""
    stage = EyesStage(EyesSettings())
    items = [(EVENTS, event) for event in events] + [(EYE_OPENING, each) for each in pictures]
    results = [
        r for at in range(0, len(items), batch) for r in stage.process(items[at : at + batch])
    ]
    results += stage.finish()
    blinks = [record for topic, record in results if topic is BLINKS]
    return blinks, {record.time_s: record for topic, record in results if topic is EYES}


@pytest.mark.parametrize("scale", [0.003, 1, 250])
@pytest.mark.parametrize("rate_hz", [15, 30, 60])
def test_the_figures_depend_on_neither_scale_nor_frame_rate(scale, rate_hz):
    blinks, eyes = watch(drawn(BLINKING, rate_hz=rate_hz, scale=scale))
    assert [b.time_s for b in blinks] == pytest.approx([d[0] - 0.053 for d in BLINKING], abs=0.03)
    assert eyes[100].blink_duration_s == pytest.approx(0.283, rel=0.04)
    assert eyes[100].perclos == pytest.approx(0.25 / 3.07, rel=0.05)
    assert eyes[100].blinks_per_min == pytest.approx(60 / 3.07, abs=1)
    assert eyes[30].reason == ""


def test_the_size_of_a_batch_changes_nothing():
    pictures = drawn(BLINKING, 40)
    assert repr(watch(pictures, batch=1)) == repr(watch(pictures))


def test_a_clip_of_three_seconds_has_its_blinks_from_the_first_picture():
    blinks, _ = watch(drawn([(0, 0.1, 0.1), (1.5, 0.1, 0.1), (2.8, 1, 0.1)], 3))
    assert [blink.cut_short for blink in blinks] == [True, False, True]


@pytest.mark.parametrize("closed_reads", [0.05, 0.47])
def test_a_long_closure_is_told_while_it_lasts_and_never_becomes_the_norm(closed_reads):
    blinks, eyes = watch(drawn([(40.5, 900, closed_reads)], 950, rate_hz=15))
    assert eyes[40].shut_s == 0
    assert eyes[43].shut_s == pytest.approx(2.5, abs=0.1)
    assert eyes[940].shut_s == pytest.approx(899.5, abs=0.2)
    assert (eyes[941].shut_s, round(eyes[941].longest_shut_s)) == (0, 900)
    assert [round(blink.duration_s) for blink in blinks] == [900]


def test_a_glance_down_is_no_closure_and_a_blink_within_it_stays_short():
    blinks, eyes = watch(drawn([(40, 1, 0.65), (50, 3, 0.65), (51, 0.1, 0.1)], 60))
    [blink] = blinks
    assert 50.7 < blink.time_s < 51
    assert blink.duration_s < 0.7
    assert max(eyes[second].longest_shut_s for second in range(40, 59)) < 0.4


def test_lids_that_droop_for_minutes_are_not_taken_for_open():
    _, eyes = watch(drawn([(200, 300, 0.7)], 500, rate_hz=15))
    assert eyes[490].opening == pytest.approx(0.7, abs=0.03)


def test_unseen_eyes_are_neither_open_nor_closed_and_say_why():
    pictures = [
        EyeOpening(each.time_s, math.nan, View.COVERED) if 50 < each.time_s < 70 else each
        for each in drawn(BLINKING)
        if not 80 < each.time_s < 90
    ]
    blinks, eyes = watch(pictures)
    assert not [b for b in blinks if 50 < b.time_s < 70 or b.duration_s > 0.4]
    assert (eyes[60].seen_share, eyes[60].reason) == (0, "the eyes are covered")
    assert np.isnan([eyes[60].perclos, eyes[60].shut_s, eyes[60].closed_s]).all()
    assert eyes[85].view is View.NO_PICTURE
    assert eyes[100].blinks_per_min == pytest.approx(60 / 3.07, abs=2)


def test_one_lost_picture_does_not_break_a_closure():
    pictures = drawn([(10, 3, 0.1)], 15)
    pictures[345] = EyeOpening(pictures[345].time_s, math.nan, View.NO_FACE)
    [blink], _ = watch(pictures)
    assert blink.duration_s == pytest.approx(3.13, abs=0.05)


def test_a_new_driver_with_narrower_eyes_is_learnt_anew():
    change = Event(60.0, EventKind.DRIVER_CHANGE)
    _, eyes = watch(drawn([(60, 100, 0.5)], 100), [change])
    assert eyes[95].opening == pytest.approx(1, abs=0.05)
    assert eyes[95].perclos == 0


def test_silence_is_reported_only_once_there_has_been_a_camera():
    stage = EyesStage(EyesSettings())
    assert stage.advance(100) == []
    stage.process([(EYE_OPENING, each) for each in drawn([], 10)])
    _, last = stage.advance(15)[-1]
    assert (last.time_s, last.reason) == (14, "no picture from the camera")
