"""Image messages and video files, whole and broken."""

import io
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from ecg_common.errors import UserError
from face_camera.pictures import Picture, grey_of_message
from face_camera.video import VideoFile
from filming import write_video

GREY = np.add.outer(np.arange(48), 3 * np.arange(64)).astype(np.uint8)
BLANK = np.zeros_like(GREY)


def raw(encoding, pixels, padding=0):
    rows = np.pad(pixels.reshape(len(pixels), -1).view(np.uint8), ((0, 0), (0, padding)))
    shape = {"height": 48, "width": 64, "step": rows.shape[1]}
    is_bigendian = pixels.dtype.byteorder == ">"
    return SimpleNamespace(
        encoding=encoding, data=rows.tobytes(), is_bigendian=is_bigendian, **shape
    )


def compressed(kind):
    file = io.BytesIO()
    Image.fromarray(GREY).convert("RGB").save(file, kind)
    return SimpleNamespace(format=kind, data=file.getvalue())


@pytest.mark.parametrize(
    "message",
    [
        raw("mono8", GREY, padding=4),
        raw("mono16", (GREY.astype(int) * 16).astype(">u2")),
        raw("bgr8", np.dstack([GREY] * 3)),
        raw("rgba8", np.dstack([GREY, GREY, GREY, BLANK])),
        raw("yuv422", np.dstack([BLANK, GREY])),
        raw("yuv422_yuy2", np.dstack([GREY, BLANK])),
        raw("nv12", np.vstack([GREY, BLANK[:24]])),
        raw("bayer_rggb8", GREY),
        compressed("jpeg"),
        compressed("png"),
    ],
    ids=lambda message: getattr(message, "encoding", None) or message.format,
)
def test_each_encoding_gives_the_same_grey(message):
    np.testing.assert_allclose(grey_of_message(message).resize((64, 48)), GREY, atol=3)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (raw("32FC1", GREY), "encoding '32FC1'"),
        (raw("rgb8", GREY), "aren't a 64×48 rgb8 picture"),
        (SimpleNamespace(format="jpeg", data=compressed("jpeg").data[:300]), "whole JPEG"),
    ],
)
def test_a_message_that_cannot_be_read_says_why(message, cause):
    with pytest.raises(UserError, match=cause):
        grey_of_message(message)


@pytest.mark.parametrize("suffix", [".avi", ".mkv"])
def test_a_video_that_is_cut_short_gives_what_is_left_and_says_so(suffix, tmp_path):
    noise = [Picture(0, Image.effect_noise((64, 48), 50)) for _ in range(90)]
    path = write_video(tmp_path / f"a{suffix}", noise)
    with closing(VideoFile(path)) as video:
        times_s = [picture.time_s for picture in video.pictures()]
    assert (times_s, video.problem) == (pytest.approx(np.arange(90) / 30, abs=1e-3), "")

    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with closing(VideoFile(path)) as video:
        assert 30 < len(list(video.pictures())) < 60
    assert "cut short" in video.problem
    assert "of 3.0 s" in video.problem
