"""Grey pictures, and making them from ROS's image messages."""

import io
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ecg_common.errors import UserError


class Picture(NamedTuple):
    """One frame. Colour is dropped, so that an infrared camera is treated like any other."""

    time_s: float
    grey: Image.Image


# For each encoding: the values that a pixel has, and which of them to take as its brightness.
# Green is most of a colour's brightness, and is second in either order.
_LAYOUTS = {
    **dict.fromkeys(("mono8", "mono16", "8uc1", "16uc1", "nv12", "nv21", "nv24"), (1, 0)),
    **dict.fromkeys(("rgb8", "bgr8", "rgb16", "bgr16", "8uc3"), (3, 1)),
    **dict.fromkeys(("rgba8", "bgra8", "rgba16", "bgra16", "8uc4"), (4, 1)),
    **dict.fromkeys(("yuv422", "uyvy"), (2, 1)),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), (2, 0)),
}
_BAYER = re.compile(r"bayer_[rgb]{4}(8|16)")


def white_level(grey: Image.Image) -> int:
    """The grey level that only the brightest 2 % of the picture pass."""
    counts = np.cumsum(grey.histogram())
    return int(np.searchsorted(counts, 0.98 * counts[-1]))


def grey_of_message(message: Any) -> Image.Image:
    """The picture in an Image or a CompressedImage. Raises `UserError` if it can't be read."""
    if hasattr(message, "encoding"):
        return _grey_of_raw(message)
    try:
        picture = Image.open(io.BytesIO(message.data), formats=("JPEG", "PNG", "TIFF", "BMP"))
        picture.draft("L", picture.size)  # a JPEG's colour needn't be decoded
        is_deep = picture.mode.startswith("I")
        return _in_eight_bits(np.asarray(picture)) if is_deep else picture.convert("L")
    except (OSError, ValueError, Image.DecompressionBombError):
        raise UserError(f"a {message.format!r} picture isn't a whole JPEG or PNG") from None


def _grey_of_raw(message: Any) -> Image.Image:
    encoding = message.encoding.lower()
    is_bayer = bool(_BAYER.fullmatch(encoding))
    if not is_bayer and encoding not in _LAYOUTS:
        raise UserError(f"the encoding {message.encoding!r} can't be read: use mono8 or rgb8")
    channels, brightness = _LAYOUTS.get(encoding, (1, 0))
    byte_order = ">" if message.is_bigendian else "<"
    value = np.dtype(byte_order + ("u2" if "16" in encoding else "u1"))
    shape = (message.height, message.width, channels)
    row_bytes = message.step or message.width * channels * value.itemsize
    try:
        strides = (row_bytes, channels * value.itemsize, value.itemsize)
        pixels: NDArray[Any] = np.ndarray(shape, value, message.data, strides=strides)
        grey = _in_eight_bits(pixels[:, :, brightness])
    except (TypeError, ValueError):
        size = f"{message.width}×{message.height}"
        raise UserError(f"{len(message.data)} bytes aren't a {size} {encoding} picture") from None
    return grey.reduce(2) if is_bayer else grey


def _in_eight_bits(pixels: NDArray[Any]) -> Image.Image:
    """A 16-bit encoding often holds only 10 or 12, so the highest bits in use are kept."""
    spare_bits = max(int(pixels.max()).bit_length() - 8, 0)
    return Image.fromarray((pixels >> spare_bits).astype(np.uint8))
