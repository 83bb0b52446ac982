"""The committee's slides as PowerPoint, with text and tables that can be edited."""

import io
import math
from typing import Any

import pptx
from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.util import Inches, Pt

from dpem_core._errors import FitError
from dpem_core.analysis._results import Results
from dpem_core.analysis._scenarios import judged_arms
from dpem_core.report import _base_case
from dpem_core.report._chart import INK
from dpem_core.report._listing import Listing, for_xml
from dpem_core.report._matplotlib import SLIDE, image
from dpem_core.report._slides import DATA, cautions, story

_WIDTH, _HEIGHT, _MARGIN = 13.333, 7.5, 0.55  # inches
_ACROSS = _WIDTH - 2 * _MARGIN
_TITLE_ONLY = 5
_ACCENT, _DETAIL, _CAUTION = "#0B6BA8", "#3D4A57", "#8A4B00"
_ROWS_A_SLIDE = 7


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
        height = max(min(_HEIGHT - 0.25 - room_below - self._top, _ACROSS * SLIDE[1] / SLIDE[0]), 1.5)
        left = (_WIDTH - height * SLIDE[0] / SLIDE[1]) / 2
        shape = self._slide.shapes.add_picture(io.BytesIO(png), Inches(left), Inches(self._top), height=Inches(height))
        shape.name = description
        self._top += height

    def table(self, listing: Listing, rows: list[list[str]]) -> None:
        cells = [[heading.name for heading in listing.headings], *rows]
        place = [Inches(length) for length in (_MARGIN, self._top + 0.1, _ACROSS, 0.62 * len(cells))]
        table = self._slide.shapes.add_table(len(cells), len(cells[0]), *place).table
        needs = [min(max(len(row[at]) for row in cells), 45) + 4 for at in range(len(cells[0]))]
        for column, need in zip(table.columns, needs, strict=True):
            column.width = Inches(_ACROSS * need / sum(needs))
        for number, texts in enumerate(cells):
            for at, (text, heading) in enumerate(zip(texts, listing.headings, strict=True)):
                cell = table.cell(number, at)
                cell.vertical_anchor = MSO_ANCHOR.MIDDLE
                _write(cell.text_frame, text, 14, INK if number else "#FFFFFF", not number, bool(heading.style))
        self._top += 0.62 * len(cells) + 0.2


def slides_content(results: Results, model: str | None = None) -> bytes:
    """For the base case, unless another model is named."""
    if (model := model or results.lead()) is None:
        raise FitError("The slides need a base case, or a first model, that fitted every arm.")
    deck = pptx.Presentation()
    deck.slide_width, deck.slide_height = Inches(_WIDTH), Inches(_HEIGHT)
    deck.core_properties.title, deck.core_properties.comments = "Survival extrapolation", ""
    deck.core_properties.author = deck.core_properties.last_modified_by = ""
    label = model + ", the base case" * (model == results.analysis.base_case)

    first = _Page(deck, f"The result · {label}", _base_case.result_sentences(results, model)[0])
    result = _base_case.result_table(results, model)
    first.table(result, result.text_rows())
    first.text(result.note, 13, _DETAIL)
    if model == results.analysis.base_case and results.analysis.base_case_reason:
        first.text(f"Why this model: {results.analysis.base_case_reason}", 16, _DETAIL)

    told = set()
    for arm in judged_arms(results):
        for slide in (make(results, model, arm) for make in story(results)):
            if (slide.message, *slide.details) in told:
                continue
            told.add((slide.message, *slide.details))
            page = _Page(deck, slide.topic + f" · {label}" * (slide.topic != DATA), slide.message)
            detail, caution = " ".join(slide.details), " ".join(cautions(results, slide, model, arm, "the report"))
            page.text(detail, 17 if len(detail) < 300 else 14, _DETAIL)
            page.picture(image(slide.chart, "png", titled=False, size=SLIDE), slide.topic, _height(caution, 13))
            page.text(caution, 13, _CAUTION)

    scenarios = _base_case.scenario_table(results, model)
    rows = scenarios.text_rows()
    for start in range(0, len(rows), _ROWS_A_SLIDE):
        page = _Page(deck, f"Scenarios · {label}", scenarios.title)
        page.table(scenarios, rows[start : start + _ROWS_A_SLIDE])
        page.text(scenarios.note, 13, _DETAIL)
    output = io.BytesIO()
    deck.save(output)
    return output.getvalue()
