"""From real pictures to eye openings and blinks. `benchmarks.eyes` scores all of the clips."""

from collections import Counter
from contextlib import closing

import numpy as np
import pytest
from benchmarks.eyes import DEGRADED, SPOILT, blinks_in, exposed, measure, read_clips
from PIL import Image

from ecg_common.records import View
from face_camera.aiming import aiming_advice
from face_camera.pictures import Picture
from face_camera.video import VideoFile
from filming import write_video

DRIVER, PASSENGER = "000003M_FBN", "000006M_FNN"  # the first wears thick glasses


@pytest.fixture(scope="module")
def clips(data):
    return read_clips(data / "blinks")


def commonest_view(openings):
    return Counter(each.view for each in openings).most_common(1)[0][0]


@pytest.mark.parametrize("change", DEGRADED)
def test_the_labelled_blinks_are_found(change, clips):
    clip = clips[DRIVER]
    assert +clip.score(blinks_in(measure(DEGRADED[change](clip.pictures())))) == {"right": 4}


@pytest.mark.parametrize(
    ("change", "view"),
    list(
        zip(SPOILT, [View.FROZEN, View.DARK, View.NO_FACE, View.COVERED, View.COVERED], strict=True)
    ),
)
def test_a_spoilt_clip_gives_no_blink_and_a_reason(change, view, clips):
    openings = measure(SPOILT[change](clips[DRIVER].pictures()[:40]))
    assert blinks_in(openings) == []
    assert {each.view for each in openings[1:]} == {view}
    assert np.isnan([each.opening for each in openings[1:]]).all()


def test_a_picture_that_froze_in_a_blink_is_no_closure_though_a_codec_adds_noise(clips, tmp_path):
    pictures = clips[DRIVER].pictures()
    shut = next(each for each in pictures if each.time_s > 2.25)
    with closing(VideoFile(write_video(tmp_path / "a.mp4", [shut] * 90))) as video:
        openings = measure(video.pictures())
    assert blinks_in(openings) == []
    assert commonest_view(openings) is View.FROZEN


def test_eyes_that_are_shut_from_the_start_are_not_measured_until_they_open(clips):
    pictures = clips[DRIVER].pictures()
    shut = min(zip(measure(pictures), pictures, strict=True), key=lambda pair: pair[0].opening)[1]
    asleep = exposed([shut._replace(time_s=n / 30 - 1) for n in range(30)], gain=1, noise=2)
    views = [each.view for each in measure([*asleep, *pictures[:5]])]
    assert views[16:] == [View.NEVER_OPEN] * 14 + [View.SEEN] * 5


def with_passenger(clips, driver_shown):
    """The driver on the right, and further off a passenger who blinks at other times."""
    passenger = clips[PASSENGER].pictures()
    for number, (time_s, driver) in enumerate(clips[DRIVER].pictures()):
        both = Image.new("L", (640, 240), 170)
        both.paste(passenger[min(number, len(passenger) - 1)].grey.resize((224, 168)), (30, 40))
        if driver_shown(time_s):
            both.paste(driver, (300, 0))
        yield Picture(time_s, both)


def test_a_passenger_is_not_followed_even_while_the_driver_is_hidden(clips):
    openings = measure(with_passenger(clips, lambda time_s: not 2.6 < time_s < 3.2))
    assert +clips[DRIVER].score(blinks_in(openings)) == {"right": 4}
    assert {each.view for each in openings if 2.6 < each.time_s < 3.2} == {View.NO_FACE}


def test_a_driver_who_gets_in_after_the_passenger_takes_over(clips):
    openings = measure(with_passenger(clips, lambda time_s: time_s > 0.5))
    assert openings[0].face_x < 0.4 < 0.6 < openings[-1].face_x


def test_the_setting_names_the_driver_by_side(clips):
    pictures = list(with_passenger(clips, lambda time_s: True))[:3]
    seen = measure(pictures, driver_face="left")[-1]
    assert seen.face_x < 0.3
    assert aiming_advice(seen) == ["the face is near the left edge: turn the camera that way"]


def test_the_pose_shows_a_low_camera_and_a_tilt(clips):
    low = clips["000003M_UNN"].pictures()[:3]
    upright, tilted = measure(low)[-1], measure(DEGRADED["tilted"](low))[-1]
    assert 15 < upright.head_pitch_deg < 40
    assert tilted.head_roll_deg - upright.head_roll_deg == pytest.approx(-20, abs=3)
