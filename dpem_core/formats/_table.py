"""A file's cells, before any is given a meaning, with the line that each row came from."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import compress, repeat
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from dpem_core import _limits
from dpem_core._arrays import Flags, Floats, Integers
from dpem_core._errors import InputError, counted, suggestion
from dpem_core.formats import _names

if TYPE_CHECKING:
    import pandas as pd

Cell = str | float  # an empty cell is ""
EXACT_WHOLE = 10**15  # a longer whole number is an identifier, and is kept as text so that no digit is lost

_MISSING = {"", "na", "n/a", "n.a.", "nan", "null", ".", "-", "–", "?", "#n/a", "<na>", "missing", "nat"}
_SPREADSHEET_ERROR = re.compile(r"#[A-ZÄÖÜ¡¿/0_]{2,14}[!?]|#N/[AD]|#NV|Err:5\d\d")
# Invisible marks and control codes are dropped, and full-width letters and digits become plain ones.
_PLAIN: dict[int, int | None] = {
    **dict.fromkeys([*range(9), *range(14, 32), 127, *range(0xD800, 0xE000), *map(ord, "\ufeff\u200b\u200e\u200f")]),
    **{code + 0xFEE0: code for code in range(33, 127)},
}


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct cell once, so that a million rows of a few codes are parsed in no time."""

    name: str
    cells: list[Cell]
    codes: Integers
    levels: Sequence[str] = ()  # its categories, in the order that the file declares
    label: str = ""  # the longer name that some formats keep
    is_duration: bool = False  # by its type in the file; its cells are then days

    @cached_property
    def stored_numbers(self) -> Floats:
        """For each of `cells`, the number that it is, or NaN if it is text."""
        numbers = np.full(len(self.cells), np.nan)
        numbers[~self._is_text] = np.fromiter(compress(self.cells, (~self._is_text).tobytes()), float)
        return numbers

    @cached_property
    def text_cells(self) -> list[str]:
        """Those of `cells` that are text, in order."""
        return cast(list[str], list(compress(self.cells, self._is_text.tobytes())))

    @cached_property
    def _is_text(self) -> Flags:
        return np.fromiter(map(isinstance, self.cells, repeat(str)), bool)

    @cached_property
    def _is_missing(self) -> Flags:
        flags = self._is_text.copy()
        flags[flags] = list(map(is_missing, self.text_cells))
        return flags

    def missing(self) -> Flags:
        return self._is_missing[self.codes]

    def texts(self) -> list[str]:
        return [as_text(cell) for cell in self.cells]

    def take(self, rows: Flags | Integers) -> "Column":
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.cells)) > 0
        return replace(self, cells=list(compress(self.cells, used.tobytes())), codes=(np.cumsum(used) - 1)[codes])


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[Column]
    lines: Integers
    row_word: str = "line"
    separator: str = ""  # of a text file: a hint to its decimal mark
    above: list[list[str]] = field(default_factory=list)  # the title rows
    notes: Sequence[str] = ()
    sheet: str = ""
    sheets: Sequence[str] = ()  # all that the file has
    hidden: Sequence[int] = ()  # the rows that a spreadsheet does not show
    has_decimal_point: bool = False  # by its format's rules

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns if column.name]

    def column(self, name: str) -> Column:
        found = [column for column in self.columns if column.name == name]
        found = found or [column for column in self.columns if _names.key(column.name) == _names.key(name)]
        if not found:
            raise InputError(f"The file has no column '{name}'. {suggestion(name, self.names)}")
        if len(found) > 1:
            raise InputError(f"The file has {len(found)} columns named '{name}'. Rename all but the one you mean.")
        return found[0]

    def take(self, rows: Flags | Integers) -> "Table":
        if rows.dtype == bool and rows.all():
            return self
        return replace(self, columns=[column.take(rows) for column in self.columns], lines=self.lines[rows])

    def where(self, rows: Flags, most: int = 5) -> str:
        """Such as 'line 13' or 'lines 4, 9 and 20 more'."""
        lines = np.unique(self.lines[rows])
        more = f" and {len(lines) - most:,} more" if len(lines) > most else ""
        return f"{self.row_word}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:most]))}{more}"

    def first(self, rows: Flags) -> str:
        return f"{self.row_word} {self.lines[np.argmax(rows)]}"

    def refuse(self, column: Column, rows: Flags, problem: str) -> None:
        """Raise for the first of these rows, if there is one, naming its line and value."""
        if rows.any():
            first, others = int(np.argmax(rows)), len(np.unique(self.lines[rows])) - 1
            value = as_text(column.cells[column.codes[first]])[:60]
            also = f" So {'does' if others == 1 else 'do'} {counted(others, 'other row')}." if others else ""
            raise InputError(f"On {self.first(rows)}, '{column.name}' has '{value}', {problem}.{also}")


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.lower() in _MISSING or _SPREADSHEET_ERROR.fullmatch(cell) is not None)


def is_error(cell: Cell) -> bool:
    """Such as #REF!, which a spreadsheet shows in place of a value."""
    return isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell) is not None


def as_cell(value: Any) -> Cell:
    """Text without stray spaces, a finite number, or a date in ISO form."""
    if isinstance(value, str):
        if not (value.isascii() and value.isprintable()):
            value = unicodedata.normalize("NFC", value.translate(_PLAIN))
        return " ".join(value.split())
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else "" if math.isnan(value) else str(value)
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, int | Integral):
        return float(value) if abs(int(value)) < EXACT_WHOLE else str(value)
    if isinstance(value, Real | Decimal):
        return as_cell(float(value))
    if isinstance(value, bytes):
        return as_cell(value.decode(errors="replace"))
    return "" if value is None else value.isoformat() if isinstance(value, date) else as_cell(str(value))


def number_cells(numbers: Floats) -> list[Cell]:
    cells: list[Cell] = numbers.tolist()
    for at in np.flatnonzero(~np.isfinite(numbers)):
        cells[at] = as_cell(cells[at])
    return cells


def duration_column(name: str, durations: NDArray[np.timedelta64]) -> Column:
    days, codes = np.unique(durations / np.timedelta64(1, "D"), return_inverse=True)
    return Column(name, number_cells(days), codes, label="in days", is_duration=True)


class TooLarge(InputError):
    """A table is over a limit."""


def check_rows(rows: int, most_rows: int) -> None:
    _check_count(rows, most_rows, "rows")


def check_size(rows: int, columns: int, cells: int = 0) -> None:
    check_rows(rows, _limits.ROWS)
    _check_count(columns, _limits.COLUMNS, "columns")
    _check_count(cells or rows * columns, _limits.CELLS, "cells")


def _check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLarge(f"The file has more than the limit of {limit:,} {what}. Keep only what the analysis needs.")


def table_from_frame(frame: "pd.DataFrame") -> Table:
    from pandas import to_timedelta
    from pandas.api.types import infer_dtype

    check_size(*frame.shape)
    columns = []
    for position, name in enumerate(frame.columns):
        values = frame.iloc[:, position]
        if values.dtype.kind == "m" or (values.dtype == object and infer_dtype(values) == "timedelta"):
            columns.append(duration_column(as_text(as_cell(name)), to_timedelta(values).to_numpy("timedelta64[us]")))
            continue
        try:
            codes, cells = values.factorize()
        except TypeError:  # cells that hold lists
            codes, cells = values.astype(str).factorize()
        column = Column(as_text(as_cell(name)), [*map(as_cell, cells), ""], np.where(codes < 0, len(cells), codes))
        if values.dtype == "category":
            column = replace(column, levels=tuple(as_text(as_cell(level)) for level in values.cat.categories))
        columns.append(column.take(np.ones(len(frame), bool)))
    return with_data(Table(columns, np.arange(1, len(frame) + 1), "row"))


def with_data(table: Table) -> Table:
    if not len(table.lines) or not table.columns:
        raise InputError("The file has column names but no rows of data.")
    return table
