"""A PowerPoint file, with text and tables that can be edited."""

import io
import math
import textwrap
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import pptx
from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.util import Inches, Pt

from dpem_core.report._chart import INK
from dpem_core.report._listing import Listing, for_xml
from dpem_core.report._matplotlib import SLIDE, image
from dpem_core.report._slides import Slide

_WIDTH, _HEIGHT, _MARGIN = 13.333, 7.5, 0.55  # inches
_ACROSS = _WIDTH - 2 * _MARGIN
_TITLE_ONLY = 5
_ACCENT, _DETAIL, _CAUTION = "#0B6BA8", "#3D4A57", "#8A4B00"
_ROWS_A_SLIDE = 7
_WIDEST_CELL, _CELL_MARGINS = 32, 0.2  # letters, and inches


def _height(text: str, points: float, bold: bool = False) -> float:
    """In inches, across the slide. It allows for a wider font than Calibri."""
    return math.ceil(len(text) * (0.68 if bold else 0.55) * points / 72 / _ACROSS) * 1.2 * points / 72 + 0.1


def _write(frame: Any, text: str, points: float, colour: str, bold: bool = False, right: bool = False) -> None:
    paragraph = frame.paragraphs[0]
    paragraph.alignment = PP_ALIGN.RIGHT if right else PP_ALIGN.LEFT
    run = paragraph.add_run()
    run.text = " ".join(for_xml(text).splitlines())
    run.font.size, run.font.bold, run.font.color.rgb = Pt(points), bold, RGBColor.from_string(colour[1:])


class _Page:
    """A slide that is filled from the top."""

    def __init__(self, deck: Any, topic: str, message: str) -> None:
        self._slide = deck.slides.add_slide(deck.slide_layouts[_TITLE_ONLY])
        self._top = 0.3
        self.text(topic, 16, _ACCENT, bold=True)
        self.text(message, 26 if len(message) <= 95 else 20, INK, bold=True, shape=self._slide.shapes.title)

    @property
    def room(self) -> float:
        return _HEIGHT - 0.25 - self._top

    def text(self, text: str, points: float, colour: str, bold: bool = False, shape: Any = None) -> None:
        if not text:
            return
        place = [Inches(length) for length in (_MARGIN, self._top, _ACROSS, _height(text, points, bold))]
        shape = shape or self._slide.shapes.add_textbox(*place)
        shape.left, shape.top, shape.width, shape.height = place
        shape.text_frame.word_wrap, shape.text_frame.vertical_anchor = True, MSO_ANCHOR.TOP
        _write(shape.text_frame, text, points, colour, bold)
        self._top += _height(text, points, bold)

    def picture(self, png: bytes, description: str, room_below: float) -> None:
        height = max(min(self.room - room_below, _ACROSS * SLIDE[1] / SLIDE[0]), 1.5)
        left = (_WIDTH - height * SLIDE[0] / SLIDE[1]) / 2
        shape = self._slide.shapes.add_picture(io.BytesIO(png), Inches(left), Inches(self._top), height=Inches(height))
        shape.name = description
        self._top += height

    def table(self, listing: Listing, rows: list[list[str]]) -> None:
        """With rows of one height, for cells of a line or two."""
        cells = [[heading.name for heading in listing.headings], *rows]
        needs = [min(max(len(row[at]) for row in cells), 45) + 4 for at in range(len(cells[0]))]
        self.grid(listing, rows, [_ACROSS * need / sum(needs) for need in needs], [0.62] * len(cells), 14)

    def grid(
        self, listing: Listing, rows: list[list[str]], widths: list[float], heights: list[float], points: float
    ) -> None:
        cells = [[heading.name for heading in listing.headings], *rows]
        place = [Inches(length) for length in (_MARGIN, self._top + 0.1, _ACROSS, sum(heights))]
        table = self._slide.shapes.add_table(len(cells), len(cells[0]), *place).table
        for column, width in zip(table.columns, widths, strict=True):
            column.width = Inches(width)
        for number, texts in enumerate(cells):
            table.rows[number].height = Inches(heights[number])
            for at, (text, heading) in enumerate(zip(texts, listing.headings, strict=True)):
                cell = table.cell(number, at)
                cell.vertical_anchor = MSO_ANCHOR.MIDDLE
                _write(cell.text_frame, text, points, INK if number else "#FFFFFF", not number, bool(heading.style))
        self._top += sum(heights) + 0.2


def _fitted(cells: list[list[str]], points: float) -> tuple[list[float], list[float]]:
    """Widths that break no number or word, and the heights that the rows then wrap to."""
    letter = 0.64 * points / 72
    least, wanted = [], []
    for name, *texts in zip(*cells, strict=True):
        word = max([1.2 * len(word) for word in name.split()] + [len(word) for word in " ".join(texts).split()])
        least.append(min(word, _WIDEST_CELL / 2) * letter + _CELL_MARGINS)
        wanted.append(min(max(word, *map(len, texts)), _WIDEST_CELL) * letter + _CELL_MARGINS)
    share = min(max(_ACROSS - sum(least), 0) / max(sum(wanted) - sum(least), 1e-9), 1)
    needs = [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]
    widths = [_ACROSS * need / sum(needs) for need in needs]

    def lines(text: str, width: float, bold: bool) -> int:
        return len(textwrap.wrap(text, max(int((width - _CELL_MARGINS) / letter / (1.15 if bold else 1)), 1)))

    most = [max(lines(*cell, not at) for cell in zip(row, widths, strict=True)) for at, row in enumerate(cells)]
    return widths, [count * 1.2 * points / 72 + 0.2 for count in most]


class Deck:
    def __init__(self) -> None:
        self._deck = deck = pptx.Presentation()
        deck.slide_width, deck.slide_height = Inches(_WIDTH), Inches(_HEIGHT)
        deck.core_properties.title, deck.core_properties.comments = "Survival extrapolation", ""
        deck.core_properties.author = deck.core_properties.last_modified_by = ""
        self._told = set[tuple[str, ...]]()

    def result(self, topic: str, message: str, listing: Listing, remark: str = "", caption: str = "") -> None:
        page = _Page(self._deck, topic, message)
        page.text(caption, 17, _DETAIL)
        page.table(listing, listing.text_rows())
        page.text(listing.note, 13, _DETAIL)
        page.text(remark, 16, _DETAIL)

    def slide(self, slide: Slide, label: str = "") -> None:
        """One that says nothing new, as for a second treated arm, is left out."""
        if (words := (slide.topic, slide.message, *slide.details)) in self._told:
            return
        self._told.add(words)
        page = _Page(self._deck, slide.topic + label, slide.message)
        detail, caution = " ".join(slide.details), " ".join(slide.cautions)
        page.text(detail, 17 if len(detail) < 300 else 14, _DETAIL)
        page.picture(image(slide.chart, "png", titled=False, size=SLIDE), slide.topic, _height(caution, 13))
        page.text(caution, 13, _CAUTION)

    def table(self, topic: str, listing: Listing) -> None:
        rows = listing.text_rows()
        for start in range(0, len(rows), _ROWS_A_SLIDE):
            page = _Page(self._deck, topic, listing.title)
            page.table(listing, rows[start : start + _ROWS_A_SLIDE])
            page.text(listing.note, 13, _DETAIL)

    def wide_table(self, topic: str, listing: Listing) -> None:
        """In smaller type, with as many rows to a slide as fit once their cells have wrapped."""
        rows, points = listing.text_rows(), 12
        if not rows:
            return
        widths, (first, *heights) = _fitted([[heading.name for heading in listing.headings], *rows], points)
        while rows:
            page = _Page(self._deck, topic, listing.title)
            room = page.room - first - _height(listing.note, 13) - 0.2
            count = max(sum(total <= room for total in accumulate(heights)), 1)
            page.grid(listing, rows[:count], widths, [first, *heights[:count]], points)
            page.text(listing.note, 13, _DETAIL)
            rows, heights = rows[count:], heights[count:]

    def warnings(self, texts: Sequence[str]) -> None:
        page = None
        for text in texts:
            if page is None or _height(text, 17) > page.room:
                page = _Page(self._deck, "Take care", "Warnings")
            page.text(text, 17, _CAUTION)

    def content(self) -> bytes:
        output = io.BytesIO()
        self._deck.save(output)
        return output.getvalue()
