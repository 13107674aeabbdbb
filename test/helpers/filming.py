"""Writing pictures as a video."""

import av
import numpy as np


def write_video(path, pictures, codec="mpeg4", **options):
    """At 30 frames a second. `path` may be an open file, with `format` among the options."""
    with av.open(path, "w", **options) as container:
        stream = container.add_stream(codec, rate=30)
        stream.width, stream.height = pictures[0].grey.size
        stream.pix_fmt, stream.bit_rate = "yuvj420p" if codec == "mjpeg" else "yuv420p", 2_000_000
        for picture in pictures:
            frame = av.VideoFrame.from_ndarray(np.asarray(picture.grey), format="gray")
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path
