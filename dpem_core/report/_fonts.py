"""Fonts for the letters of users' names, and how much room text takes."""

import math
import unicodedata
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font, LoadFlags

_OWN = "DejaVu Sans"  # it comes with matplotlib
_UNITS = 1_000
_MOST_FONTS = 4


@cache
def _own_font(bold: bool = False) -> FT2Font:
    font = FT2Font(str(Path(matplotlib.get_data_path(), "fonts", "ttf", f"DejaVuSans{'-Bold' * bold}.ttf")))
    font.set_size(_UNITS, 72)
    return font


@cache
def _letter_widths(bold: bool) -> dict[str, float]:
    font, letters = _own_font(bold), map(chr, [*range(32, 0x250), *range(0x370, 0x500), 0x2212])
    return {
        letter: font.load_char(ord(letter), LoadFlags.NO_HINTING).linearHoriAdvance / 65_536 / _UNITS
        for letter in letters
        if font.get_char_index(ord(letter))
    }


def width_of(text: str, points: float, bold: bool = False) -> float:
    """In inches. It is of a wide font, so that the text fits in whichever a reader's machine has."""
    widths = _letter_widths(bold)
    return sum(widths.get(letter, 1.05) for letter in text) * points / 72


def lines_of(text: str, inches: float, points: float, bold: bool = False) -> int:
    space, lines = width_of(" ", points, bold), 0
    for paragraph in text.split("\n"):
        used = math.inf
        for length in (width_of(word, points, bold) for word in paragraph.split(" ")):
            if used + space + length <= inches:
                used += space + length
            else:
                taken = max(math.ceil(length / inches - 1e-9), 1)
                lines, used = lines + taken, length - (taken - 1) * inches
    return lines


def families_for(text: str) -> tuple[list[str], bool]:
    """The families that draw it, and whether between them they have every letter."""
    letters = {one for one in text if unicodedata.category(one)[0] not in "CZ" and not one.isascii()}
    missing = frozenset(one for one in letters if not _own_font().get_char_index(ord(one)))
    others, is_whole = _others_for(missing) if missing else ((), True)
    return [_OWN, *others], is_whole


@lru_cache(maxsize=64)
def _others_for(letters: frozenset[str]) -> tuple[tuple[str, ...], bool]:
    """The machine's fonts are searched afresh, since matplotlib's list lacks any that were installed after it."""
    covered = {}
    for path in font_manager.findSystemFonts():
        with suppress(OSError, RuntimeError):
            if (font := FT2Font(path)).scalable and "Emoji" not in font.family_name:
                covered[path, font.family_name] = {one for one in letters if font.get_char_index(ord(one))}
    families: list[str] = []
    left = set(letters)
    while left and covered and len(families) < _MOST_FONTS:
        _, family = best = max(sorted(covered), key=lambda font: (len(covered[font] & left), "Sans" in font[1]))
        if not covered[best] & left:
            break
        for own in (own for own, name in covered if name == family):
            font_manager.fontManager.addfont(own)
        families, left = [*families, family], left - covered[best]
    return tuple(families), not left
