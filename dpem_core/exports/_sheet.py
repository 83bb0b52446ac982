"""A worksheet that is filled from the top."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from xlsxwriter.worksheet import Worksheet

from dpem_core.appraisal._exported_draws import DRAWS
from dpem_core.report import _tables
from dpem_core.report._listing import Listing, for_xml
from dpem_core.report.economics._words import MONEY

FIRST_ROW = 4  # of the numbers on a sheet of curves or draws
_YELLOW = {"bg_color": "#FFF2B3", "border": 1}


class Formula(NamedTuple):
    """It holds only references and numbers of our own. Its `value` is for viewers that do not calculate."""

    text: str
    value: float | str


class _Worksheet(Worksheet):
    def _prepare_formula(self, formula: str, expand_future_functions: bool = False) -> str:
        """Ours use no function that needs renaming, and xlsxwriter's search for them is most of its time."""
        return formula.removeprefix("=")


class Sheet:
    """Text is always written as text, so that nothing a user typed becomes a formula or a link."""

    def __init__(self, book: Any, name: str, first_width: int = 30) -> None:
        self.book = book
        self.sheet = book.add_worksheet(name, _Worksheet)
        self.row = 0
        self._formats = dict[str, Any]()
        self.sheet.set_column(0, 0, first_width)
        self.sheet.set_column(1, DRAWS + 2, 15)

    def line(self, cells: Sequence[Any], styles: Sequence[str] = (), **look: Any) -> None:
        for column, cell in enumerate(cells):
            style = self._format(look, styles[column] if styles else "") if look or styles else None
            if isinstance(cell, str):
                self.write_text(self.row, column, cell, style)
            elif isinstance(cell, Formula):
                value = for_xml(cell.value) if isinstance(cell.value, str) else cell.value
                self.sheet.write_formula(self.row, column, cell.text, style, value)
            elif cell is not None:
                self.sheet.write_number(self.row, column, cell, style)
        self.row += 1

    def write_text(self, row: int, column: int, text: str, style: Any = None) -> None:
        is_markup = text.startswith("<r>") and text.endswith("</r>")  # xlsxwriter would copy it into the XML as it is
        self.sheet.write_string(row, column, for_xml(text) + " " * is_markup, style)

    def title(self, text: str) -> None:
        self.line([text], bold=True, font_size=13)

    def header(self, names: Sequence[str]) -> None:
        self.line(names, bold=True, bg_color="#E3E8ED", text_wrap=True, valign="top")

    def choice(self, label: str, least: int, most: int, told: str | Formula) -> None:
        """A yellow cell in the second column, for a whole number. It starts at the least."""
        self.line([label, None, told])
        self.sheet.write_number(self.row - 1, 1, least, self._format(_YELLOW, ""))
        limits = {"validate": "integer", "criteria": "between", "minimum": least, "maximum": most}
        self.sheet.data_validation(self.row - 1, 1, self.row - 1, 1, limits)

    def given(self, label: str, value: float, remark: str = "") -> str:
        """A yellow cell in the second column. Returns its address."""
        self.line([label, None, remark])
        self.sheet.write_number(self.row - 1, 1, value, self._format(_YELLOW, ""))
        return f"{self.sheet.name}!$B${self.row}"

    def table(self, listing: Listing) -> None:
        if not listing.rows:
            return
        headings, rows = listing.flat()
        self.title(listing.title)
        self.header([heading.name for heading in headings])
        for row in rows:
            self.line(row, [heading.style for heading in headings])
        if note := listing.note.removeprefix(_tables.INTERVALS).strip():
            self.line([note], italic=True)
        self.row += 1

    def _format(self, look: dict[str, Any], style: str) -> Any:
        if style[-1:] in ("%", "f"):
            look = {**look, "num_format": "0.0%" if style.endswith("%") else "#,##0" if style == MONEY else "0.000"}
        if str(look) not in self._formats:
            self._formats[str(look)] = self.book.add_format(look)
        return self._formats[str(look)]
