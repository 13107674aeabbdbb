"""The face node on real ROS: an image topic, a camera that goes away, and missing libraries."""

import array
import io
import os
import signal
import sys
import time
from contextlib import suppress

import numpy as np
import pytest
from benchmarks.eyes import blinks_in, measure, read_clips

from ecg_common.messages import stamp_fields
from ecg_common.records import View
from ecg_common.topics import BLINKS, EYE_OPENING, EYES
from filming import write_video
from support import RUN_WHEELBEAT, WHEELBEAT, wait_for

sensor_msgs = pytest.importorskip("sensor_msgs.msg", reason="needs ROS: use scripts/with-ros")

from ecg_common.ros.convert import to_message  # noqa: E402
from recorded import analyse, bags_in  # noqa: E402


@pytest.fixture(scope="module")
def clip(data):
    return read_clips(data / "blinks")["000003M_FBN"]


def as_message(grey, time_s):
    header = {"stamp": stamp_fields(time_s)}
    shape = {"height": grey.height, "width": grey.width, "step": grey.width}
    message = to_message("sensor_msgs/Image", {"header": header, "encoding": "mono8", **shape})
    message.data = array.array("B", grey.tobytes())
    return message


def test_a_clip_on_a_topic_gives_the_desks_blinks_and_so_does_its_bag(
    clip, start_node, probe, tmp_path
):
    openings, blinks, eyes = map(probe.collect, (EYE_OPENING, BLINKS, EYES))
    health = probe.collect_health()
    camera = probe.create_publisher(sensor_msgs.Image, "/cabin/image", 200)
    face = start_node("face", camera_topic="/cabin/image")
    others = [start_node("eyes"), start_node("recorder", record=tmp_path / "runs")]
    wait_for(lambda: {"face", "eyes", "recorder"} <= health.keys(), "the nodes")
    wait_for(camera.get_subscription_count, "the face node to subscribe")

    pictures, start_s = clip.pictures(), float(np.ceil(time.time()))
    for number, (time_s, grey) in enumerate(pictures):
        time.sleep(max(start_s + time_s - time.time(), 0))
        # On busy cores the node would rightly drop pictures, if they didn't wait here.
        wait_for(lambda number=number: len(openings) > number - 10, "the node to keep up")
        camera.publish(as_message(grey, start_s + time_s))
    wait_for(lambda: len(openings) == len(pictures), "every picture to be measured")
    face.signal(signal.SIGKILL)
    wait_for(lambda: eyes and eyes[-1].view is View.NO_PICTURE, "the eyes to be unknown")
    wait_for(lambda: len(blinks) >= len(clip.blinks), "the blinks")
    assert [node.interrupt() for node in others] == [0, 0]

    at_the_desk = [(b.time_s, b.duration_s) for b in blinks_in(measure(pictures))]
    (bag,) = bags_in(tmp_path / "runs")
    assert bag.stat().st_size + sum(file.stat().st_size for file in bag.iterdir()) < 300_000
    for found in (blinks, analyse(bag)[BLINKS]):
        found_s = [(blink.time_s - start_s, blink.duration_s) for blink in found]
        np.testing.assert_allclose(found_s, at_the_desk, atol=1e-3)


def test_a_camera_that_comes_back_is_taken_up_again(clip, start_node, probe, tmp_path):
    """A named pipe stands in for the device. Both are opened and lost by the same code."""
    openings, health = probe.collect(EYE_OPENING), probe.collect_health()
    device = tmp_path / "video0"
    start_node("face", camera=device)
    video = write_video(io.BytesIO(), clip.pictures()[:15], "mjpeg", format="mjpeg").getvalue()
    for _ in range(2):
        wait_for(lambda: "face" in health and "plug" in health["face"].message, "the complaint")
        openings.clear()
        os.mkfifo(device)
        with suppress(BrokenPipeError), device.open("wb") as pipe:
            device.unlink()
            pipe.write(video)
        wait_for(lambda: any(each.view is View.SEEN for each in openings), "the eyes to be seen")


def test_the_doctor_says_where_the_face_is(clip):
    from face_camera.settings import FaceSettings
    from wheelbeat.doctor.camera import check_camera
    from wheelbeat.doctor.findings import Level

    found = {each.subject: each for each in check_camera(FaceSettings(str(clip.path)), "", "")}
    assert {each.level for each in found.values()} == {Level.OK}
    assert "% from the left" in found["face"].text
    [absent] = check_camera(FaceSettings("/dev/no-such-camera"), "", "")
    assert (absent.level, absent.cure) == (Level.FAULT, "plug the camera in")


def test_asking_for_the_camera_without_its_libraries_gives_one_line(start, ros_domain):
    hidden = f"import sys; sys.modules['mediapipe'] = None; {RUN_WHEELBEAT}"
    run = start(sys.executable, "-c", hidden, "run", "--camera", "/dev/no-such-camera")
    assert run.wait() == 2
    [line] = run.output.splitlines()
    assert "the camera needs MediaPipe" in line


def test_a_camera_file_that_is_no_video_gives_one_line(start, ros_domain, tmp_path):
    (tmp_path / "a.mp4").write_text("not a video")
    run = start(*WHEELBEAT, "run", "--camera", tmp_path / "a.mp4")
    assert run.wait() == 2
    [line] = run.output.splitlines()
    assert "a.mp4: it isn't a video" in line
