"""A Word document, built of headings, paragraphs, charts and tables."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.shared import Cm, Pt

from dpem_core.elicitation._record import now
from dpem_core.report._chart import Chart
from dpem_core.report._listing import Listing, for_xml
from dpem_core.report._matplotlib import image

_TEXT_WIDTH = Cm(17)
_CELL_MARGINS = 0.42  # cm
_LETTER = 0.56 * 2.54 / 72  # cm for each point of type, in a wider font than Calibri
_BOLD = 1.35
_LONGEST_WORD, _LONGEST_LINE = 24, 34


def _widths(rows: list[list[str]], points: float, split_at: str | None) -> list[float]:
    """In cm: what each column needs for the words of its heading, and for its cells split at this."""
    most = _LONGEST_LINE if split_at else _LONGEST_WORD
    letters = [
        max([1, *(_BOLD * len(word) for word in name.split()), *map(len, "\n".join(cells).split(split_at))])
        for name, *cells in zip(*rows, strict=True)
    ]
    return [min(count, most) * _LETTER * points + _CELL_MARGINS for count in letters]


def _layout(rows: list[list[str]]) -> tuple[float, list[float]]:
    """The size of type, and widths that break no word. What room is left goes where lines would otherwise wrap."""
    points = next((size for size in (8.5, 7.5, 7.0) if sum(_widths(rows, size, "\n")) <= 1.1 * _TEXT_WIDTH.cm), 7.0)
    least, wanted = _widths(rows, points, None), _widths(rows, points, "\n")
    if sum(wanted) <= _TEXT_WIDTH.cm or sum(least) >= _TEXT_WIDTH.cm:
        needs = wanted if sum(wanted) <= _TEXT_WIDTH.cm else least
        return points, [need * _TEXT_WIDTH.cm / sum(needs) for need in needs]
    share = (_TEXT_WIDTH.cm - sum(least)) / (sum(wanted) - sum(least))
    return points, [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]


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
        self._word.add_picture(io.BytesIO(image(chart, "png", titled=False)), width=_TEXT_WIDTH)

    def table(self, listing: Listing) -> None:
        if not listing.rows:
            return
        self._tables += 1
        self.paragraph(f"Table {self._tables}. {listing.title}", "Caption")
        rows = [[heading.name for heading in listing.headings], *listing.text_rows()]
        table = self._word.add_table(0, len(listing.headings), "Light List Accent 1")
        table.autofit = False
        if sum(_widths(rows, 8.5, "\n")) > 1.1 * _TEXT_WIDTH.cm:  # then each interval goes under its estimate
            breaks = ["\n(" if heading.style else " (" for heading in listing.headings]
            rows[1:] = [[text.replace(" (", new, 1) for text, new in zip(row, breaks, strict=True)] for row in rows[1:]]
        points, widths = _layout(rows)
        for column, width in zip(table.columns, widths, strict=True):
            column.width = Cm(width)
        for number, texts in enumerate(rows):
            row = table.add_row()
            row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit" if number else "w:tblHeader"))
            for cell, text, heading in zip(row.cells, texts, listing.headings, strict=True):
                paragraph = cell.paragraphs[0]
                paragraph.paragraph_format.space_after, paragraph.paragraph_format.keep_with_next = Pt(1), number < 2
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if heading.style else None
                run = paragraph.add_run(for_xml(text))
                run.font.size = Pt(points)
                run.bold = number == 0
        self.paragraph(listing.note, size=8.5)

    def content(self) -> bytes:
        output = io.BytesIO()
        self._word.save(output)
        return output.getvalue()
