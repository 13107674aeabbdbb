"""`wheelbeat analyze` on a video, alone or in a run's folder."""

import shutil

import numpy as np
import pandas as pd
import pytest
from benchmarks.eyes import read_clips
from PIL import Image

import wheelbeat
from face_camera.pictures import Picture
from filming import write_video
from wheelbeat.cli import main


@pytest.fixture
def folder(tmp_path):
    """A run's folder, with five seconds of speed in it."""
    (tmp_path / "run").mkdir()
    rows = "".join(f"{tenth / 10},20\n" for tenth in range(50))
    (tmp_path / "run" / "car.csv").write_text("time_s,speed_mps\n" + rows)
    return tmp_path / "run"


def test_a_video_that_drops_frames_gives_its_blinks_at_their_own_times(data, folder):
    clip = read_clips(data / "blinks")["000004M_FBN"]
    shutil.copy(clip.path, folder)
    results = wheelbeat.analyze(folder)
    assert +clip.score(results.blinks.itertuples()) == {"right": 2}
    assert results.eyes.seen_share.min() > 0.9


def test_a_video_with_no_face_gives_the_reason_alone_and_is_left_out_of_a_folder(folder, tmp_path):
    road = [Picture(0, Image.effect_noise((160, 120), 40)) for _ in range(70)]
    video = write_video(folder / "road.MP4", road)
    assert main(["analyze", str(video), "--out", str(tmp_path / "out")]) == 0
    assert pd.read_csv(tmp_path / "out" / "road" / "blinks.csv").empty
    eyes = pd.read_csv(tmp_path / "out" / "road" / "eyes.csv")
    assert set(eyes.reason) == {"no face in the picture"}
    assert any(
        "road.MP4" in each and "no face" in each for each in wheelbeat.analyze(folder).warnings
    )


def test_the_setting_chooses_between_two_faces(data, tmp_path):
    clips = read_clips(data / "blinks")
    still = clips["000004M_FNN"].pictures()  # no blink in its first three seconds
    both = []
    for left, right in zip(clips["000006M_FTN"].pictures()[:40], still, strict=False):
        both.append(Picture(0, Image.fromarray(np.hstack([left.grey, right.grey]))))
    video = write_video(tmp_path / "two.mp4", both)
    counts = [len(wheelbeat.analyze(video, driver_face=side).blinks) for side in ("left", "right")]
    assert counts[0] >= 2
    assert counts[1] == 0


@pytest.mark.parametrize("kept_bytes", [0, 20_000])
def test_a_file_that_is_no_whole_video_gets_one_line(kept_bytes, tmp_path, capfd):
    noise = [Picture(0, Image.effect_noise((160, 120), 40)) for _ in range(30)]
    video = write_video(tmp_path / "a.mp4", noise)
    video.write_bytes(video.read_bytes()[:kept_bytes])
    assert main(["analyze", str(video), "--out", str(tmp_path / "out")]) == 2
    [line] = capfd.readouterr().err.splitlines()
    assert "a.mp4: it isn't a video, or was cut short" in line
