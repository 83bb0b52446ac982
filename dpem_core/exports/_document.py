"""A Word document, built of headings, paragraphs, charts and tables."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Cm, Inches, Pt

from dpem_core.elicitation._record import now
from dpem_core.exports._columns import Laid, laid_out
from dpem_core.report._chart import Chart
from dpem_core.report._listing import Listing, for_xml
from dpem_core.report._matplotlib import image

_TEXT_WIDTH = Cm(17)
_CELL_MARGINS = 0.165  # inches
_LINES_KEPT_TOGETHER = 30  # a table with no more is never split between pages


def _row(laid: Laid, number: int, to_the_right: list[bool], is_kept: bool) -> Any:
    """As XML, since python-docx takes ten times as long. It `is_kept` on the page of what follows."""
    look = f'<w:b w:val="{int(not number)}"/><w:sz w:val="{round(2 * laid.points)}"/>'
    cells = []
    for text, width, is_right in zip(laid.cells[number], laid.widths, to_the_right, strict=True):
        place = "<w:keepNext/>" * is_kept + '<w:spacing w:after="20"/>' + '<w:jc w:val="right"/>' * is_right
        lines = "<w:br/>".join(f'<w:t xml:space="preserve">{escape(for_xml(line))}</w:t>' for line in text.split("\n"))
        cells.append(
            f'<w:tc><w:tcPr><w:tcW w:type="dxa" w:w="{round(1_440 * width)}"/></w:tcPr>'
            f"<w:p><w:pPr>{place}</w:pPr><w:r><w:rPr>{look}</w:rPr>{lines}</w:r></w:p></w:tc>"
        )
    kind = "<w:cantSplit/>" if number else "<w:tblHeader/>"
    return parse_xml(f"<w:tr {nsdecls('w')}><w:trPr>{kind}</w:trPr>{''.join(cells)}</w:tr>")


class Document:
    def __init__(self, title: str) -> None:
        self._word = docx.Document()
        self._figures = 0
        self._tables = 0
        self._depth = 0
        page = self._word.sections[0]
        page.page_width, page.page_height = Cm(21), Cm(29.7)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2)
        normal = self._word.styles["Normal"]
        normal.font.name = "Calibri"
        normal.font.size = Pt(10.5)
        normal.paragraph_format.space_after = Pt(6)
        properties = self._word.core_properties
        properties.title = for_xml(title)
        properties.author = ""
        properties.comments = ""
        properties.created = now()
        self._word.add_heading(for_xml(title), 0)

    def heading(self, text: str, level: int = 1, new_page: bool = False) -> None:
        self._word.add_heading(for_xml(text), level + self._depth).paragraph_format.page_break_before = new_page

    @contextmanager
    def part(self, title: str) -> Iterator[None]:
        """It starts a page, and the headings within it go one level down."""
        self.heading(title, new_page=True)
        self._depth += 1
        yield
        self._depth -= 1

    def point(self, head: str, text: str) -> None:
        paragraph = self._word.add_paragraph()
        paragraph.add_run(for_xml(f"{head}. ")).bold = True
        paragraph.add_run(for_xml(text))

    def paragraph(
        self, text: str, style: str | None = None, size: float | None = None, font: str | None = None
    ) -> None:
        paragraph = self._word.add_paragraph(style=style)
        run = paragraph.add_run(for_xml(text))
        run.font.size = Pt(size) if size else None
        run.font.name = font
        paragraph.paragraph_format.keep_with_next = style == "Caption"
        if style == "Caption":
            paragraph.paragraph_format.space_before = Pt(10)

    def bullets(self, texts: list[str]) -> None:
        for text in texts:
            self.paragraph(text, "List Bullet")

    def chart(self, chart: Chart, more: str = "") -> None:
        self._figures += 1
        self.paragraph(f"Figure {self._figures}. {chart.title}{more}", "Caption")
        picture = self._word.add_picture(io.BytesIO(image(chart, "png", titled=False)), width=_TEXT_WIDTH)
        picture._inline.docPr.set("descr", for_xml(chart.description()))

    def table(self, listing: Listing) -> None:
        if not listing.rows:
            return
        self._tables += 1
        self.paragraph(f"Table {self._tables}. {listing.title}", "Caption")
        laid = laid_out(listing, _TEXT_WIDTH.inches, (8.5, 7.5, 7.0), _CELL_MARGINS)
        table = self._word.add_table(0, len(listing.headings), "Light List Accent 1")
        table.autofit = False
        for column, width in zip(table.columns, laid.widths, strict=True):
            column.width = Inches(width)
        last, is_short = len(laid.cells) - 1, sum(laid.lines) <= _LINES_KEPT_TOGETHER
        for number in range(len(laid.cells)):
            is_kept = bool(listing.note) if number == last else is_short or number in (0, 1, last - 1)
            table._tbl.append(_row(laid, number, [bool(heading.style) for heading in listing.headings], is_kept))
        self.paragraph(listing.note, size=8.5)

    def content(self) -> bytes:
        output = io.BytesIO()
        self._word.save(output)
        return output.getvalue()
