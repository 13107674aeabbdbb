"""The readings as a picture, which stock rviz2 shows in a panel beside the map."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from PIL import Image, ImageDraw, ImageFont

WIDTH, HEIGHT = 400, 420  # pixels; always the same, so that the text keeps its size
MARGIN = 14
LINE_SPACING = 1.3
HEADLINE, NORMAL, SMALL = 30, 22, 17
# Okabe and Ito's colours, which the dashboard and the report use too.
COLOURS = {
    "unknown": "808080",
    "idle": "d0d0d0",
    "straight": "56b4e9",
    "curve": "009e73",
    "bump": "e69f00",
    "lane_change": "cc79a7",
    "alert": "ff5040",
    "warning": "f0e442",
    "white": "ffffff",
    "overview": "3d6380",
    "background": "14181c",
}


class Line(NamedTuple):
    """One line of the panel."""

    text: str
    size: int = NORMAL
    colour: str = "white"


def draw_panel(lines: Sequence[Line]) -> bytes:
    """The picture's RGB bytes, row by row. A line that is too long is set smaller."""
    picture = Image.new("RGB", (WIDTH, HEIGHT), "#" + COLOURS["background"])
    pen, top = ImageDraw.Draw(picture), float(MARGIN)
    for text, size, colour in lines:
        fit = (WIDTH - 2 * MARGIN) / max(pen.textlength(text, _font(size)), 1)
        pen.text((MARGIN, top), text, "#" + COLOURS[colour], _font(int(size * min(fit, 1))))
        top += LINE_SPACING * size
    return picture.tobytes()


@cache
def _font(size: int) -> Any:
    return ImageFont.load_default(max(size, 1))
