"""A slide that is filled from the top. Lengths are in inches."""

import io
from collections.abc import Sequence
from typing import Any

from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls, qn
from pptx.util import Inches, Pt

from dpem_core._errors import shortened
from dpem_core.exports._columns import Laid
from dpem_core.exports.slides._native_chart import Frame, add_chart, is_native
from dpem_core.exports.slides._theme import ACCENT, ACROSS, BOTTOM, MARGIN, TABLE_STYLE, fill, slide_number
from dpem_core.report._chart import Chart
from dpem_core.report._fonts import lines_of
from dpem_core.report._listing import one_line
from dpem_core.report._matplotlib import image

CELL_MARGINS = 0.2
_INSETS, _INDENT, _GAP = 0.2, 0.28, 4  # the last is in points, after a paragraph
_TITLES = (26, 2), (22, 2), (20, 3), (18, 4), (16, 99)  # points, and the most lines at that size
_PICTURE_SCALE = 1.5  # a picture is drawn small, so that its type is large on the slide


def text_height(texts: Sequence[str], points: float, bold: bool = False) -> float:
    across = ACROSS - _INSETS - _INDENT * (len(texts) > 1)
    lines = sum(lines_of(one_line(text), across, points, bold) for text in texts)
    return (1.2 * points * lines + _GAP * len(texts)) / 72 + 0.08 if any(texts) else 0.0


def row_heights(laid: Laid) -> list[float]:
    return [1.2 * laid.points * lines / 72 + 0.18 for lines in laid.lines]


def _write(paragraph: Any, text: str, points: float, colour: str = "", bold: bool | None = None) -> None:
    run = paragraph.add_run()
    run.text, run.font.size, run.font.bold = one_line(text), Pt(points), bold
    if colour:
        run.font._rPr.append(parse_xml(fill(colour).replace("<a:solidFill", f"<a:solidFill {nsdecls('a')}", 1)))


class Page:
    def __init__(self, deck: Any, topic: str, message: str) -> None:
        self._slide = deck.slides.add_slide(deck.slide_layouts.get_by_name("Title Only"))
        self._slide.shapes._spTree.append(slide_number(len(self._slide.shapes) + 2))
        self._top = 0.28
        self.text([shortened(topic, 200)], 15, ACCENT, bold=True)
        message = one_line(message)
        points = next(size for size, most in _TITLES if lines_of(message, ACROSS - _INSETS, size, True) <= most)
        self.text([message], points, bold=True, shape=self._slide.shapes.title)

    @property
    def room(self) -> float:
        return BOTTOM - self._top

    def text(
        self, texts: Sequence[str], points: float, colour: str = "", bold: bool = False, shape: Any = None
    ) -> None:
        """Several are given bullets."""
        if not (height := text_height(texts, points, bold)):
            return
        place = [Inches(length) for length in (MARGIN, self._top, ACROSS, height)]
        shape = shape or self._slide.shapes.add_textbox(*place)
        shape.left, shape.top, shape.width, shape.height = place
        frame = shape.text_frame
        frame.word_wrap, frame.vertical_anchor = True, MSO_ANCHOR.TOP
        for at, text in enumerate(texts):
            paragraph = frame.add_paragraph() if at else frame.paragraphs[0]
            paragraph.space_after = Pt(_GAP)
            if len(texts) > 1:
                paragraph._pPr.attrib.update({"marL": str(Inches(_INDENT)), "indent": str(-Inches(_INDENT))})
                paragraph._pPr.append(parse_xml(f'<a:buChar {nsdecls("a")} char="•"/>'))
            _write(paragraph, text, points, colour, bold)
        self._top += height

    def notes(self, texts: Sequence[str]) -> None:
        if texts:
            self._slide.notes_slide.notes_text_frame.text = "\n".join(map(one_line, texts))

    def chart(self, chart: Chart, room_below: float) -> None:
        height = self.room - room_below
        if is_native(chart):
            add_chart(self._slide.shapes, chart, Frame(MARGIN, self._top, ACROSS, height))
        else:
            png = image(chart, "png", titled=False, size=(ACROSS / _PICTURE_SCALE, height / _PICTURE_SCALE))
            shape = self._slide.shapes.add_picture(io.BytesIO(png), *map(Inches, (MARGIN, self._top, ACROSS, height)))
            shape.element.nvPicPr.cNvPr.set("descr", one_line(chart.description()))
        self._top += height

    def table(self, laid: Laid, rows: range, to_the_right: Sequence[bool]) -> None:
        """The headings, and these of its rows."""
        shown, heights = [0, *rows], row_heights(laid)
        height = sum(heights[row] for row in shown)
        place = [Inches(length) for length in (MARGIN, self._top + 0.1, ACROSS, height)]
        table = self._slide.shapes.add_table(len(shown), len(laid.widths), *place).table
        table.horz_banding, table._tbl.tblPr.find(qn("a:tableStyleId")).text = False, TABLE_STYLE
        for column, width in zip(table.columns, laid.widths, strict=True):
            column.width = Inches(width)
        for number, row in enumerate(shown):
            table.rows[number].height = Inches(heights[row])
            for at, text in enumerate(laid.cells[row]):
                cell = table.cell(number, at)
                cell.vertical_anchor = MSO_ANCHOR.MIDDLE if number else MSO_ANCHOR.BOTTOM
                for line, part in enumerate(text.split("\n")):
                    paragraph = cell.text_frame.add_paragraph() if line else cell.text_frame.paragraphs[0]
                    paragraph.alignment = PP_ALIGN.RIGHT if to_the_right[at] else PP_ALIGN.LEFT
                    paragraph.font.size = Pt(laid.points)
                    _write(paragraph, part or "\N{NO-BREAK SPACE}", laid.points)
        self._top += height + 0.2
