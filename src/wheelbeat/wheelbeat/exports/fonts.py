"""Fonts for users' names in scripts, such as Chinese, that matplotlib's own font lacks."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

USUAL_FONT = "DejaVu Sans"


class FontChoice(NamedTuple):
    """The further fonts that some texts need, and the characters that no font has."""

    families: list[str]
    missing: str


def choose_fonts(texts: Iterable[str]) -> FontChoice:
    """Take from this computer's fonts those that have the most of what the usual one lacks."""
    wanted = {ord(character) for text in texts for character in text if character.isprintable()}
    missing = wanted - FT2Font(font_manager.findfont(USUAL_FONT)).get_charmap().keys()
    # matplotlib's cached list doesn't have the fonts that were installed after it was made.
    paths = sorted(font_manager.findSystemFonts()) if missing else []
    offers = {path: _characters_among(missing, path) for path in paths}
    families = []
    while any(offer & missing for offer in offers.values()):
        best = max(offers, key=lambda path: len(offers[path] & missing))
        font_manager.fontManager.addfont(best)
        families.append(FT2Font(best).family_name)
        missing -= offers[best]
    return FontChoice(families, "".join(map(chr, sorted(missing))))


def _characters_among(wanted: set[int], path: str) -> set[int]:
    """A font of pictures, as for emoji, can't go into a PDF."""
    with suppress(OSError, RuntimeError):
        font = FT2Font(path)
        if font.scalable:
            return {code for code in wanted if font.get_char_index(code)}
    return set()
