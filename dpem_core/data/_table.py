"""A file's cells, before any is given a meaning, with the line that each row came from."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain, islice
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Flags, Integers
from dpem_core._errors import InputError, Question, counted, suggestion
from dpem_core.data import _names

if TYPE_CHECKING:
    import pandas as pd

Cell = str | float  # an empty cell is ""
Row = tuple[int, Sequence[Cell]]

_MISSING = {"", "na", "n/a", "n.a.", "nan", "null", ".", "-", "–", "?", "#n/a", "<na>", "missing", "nat"}
_NUMBER_OR_DATE = re.compile(r"[-+−]?[\d.,]*\d[\d.,/:+\- eET]*")
# Invisible marks and control codes are dropped, and full-width letters and digits become plain ones.
_PLAIN: dict[int, int | None] = {
    **dict.fromkeys([*range(9), *range(14, 32), 127, *map(ord, "\ufeff\u200b\u200e\u200f")]),
    **{code + 0xFEE0: code for code in range(33, 127)},
}
_ROWS_SEARCHED_FOR_HEADER = 60
_CHUNK_CELLS = 200_000


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct cell once, so that a million rows of a few codes are parsed in no time."""

    name: str
    cells: list[Cell]
    codes: Integers

    def missing(self) -> Flags:
        return np.array([is_missing(cell) for cell in self.cells], bool)[self.codes]

    def texts(self) -> list[str]:
        return [as_text(cell) for cell in self.cells]

    def take(self, rows: Flags) -> "Column":
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Column(self.name, [self.cells[index] for index in used], codes)


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[Column]
    lines: Integers
    row_word: str = "line"
    separator: str = ""  # of a text file: a hint to its decimal mark
    above: list[list[str]] = field(default_factory=list)  # the title rows
    notes: tuple[str, ...] = ()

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

    def take(self, rows: Flags) -> "Table":
        if rows.all():
            return self
        return replace(self, columns=[column.take(rows) for column in self.columns], lines=self.lines[rows])

    def where(self, rows: Flags, most: int = 5) -> str:
        """Such as 'line 13' or 'lines 4, 9 and 20 more'."""
        lines = self.lines[rows]
        more = f" and {len(lines) - most:,} more" if len(lines) > most else ""
        return f"{self.row_word}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:most]))}{more}"

    def first(self, rows: Flags) -> str:
        return f"{self.row_word} {self.lines[np.argmax(rows)]}"

    def refuse(self, column: Column, rows: Flags, problem: str) -> None:
        """Raise for the first of these rows, if there is one, naming its line and value."""
        if rows.any():
            first, others = int(np.argmax(rows)), int(rows.sum()) - 1
            value = as_text(column.cells[column.codes[first]])[:60]
            also = f" So {'does' if others == 1 else 'do'} {counted(others, 'other row')}." if others else ""
            raise InputError(f"On {self.first(rows)}, '{column.name}' has '{value}', {problem}.{also}")


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def as_cell(value: Any) -> Cell:
    """Text without stray spaces, a finite number, or a date in ISO form."""
    if isinstance(value, str):
        if not (value.isascii() and value.isprintable()):
            value = unicodedata.normalize("NFC", value.translate(_PLAIN))
        return " ".join(value.split())
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else "" if math.isnan(value) else str(value)
    if isinstance(value, bytes):
        return as_cell(value.decode(errors="replace"))
    return "" if value is None else value.isoformat() if isinstance(value, date) else as_cell(str(value))


def check_size(rows: int, columns: int, cells: int = 0) -> None:
    for count, limit, what in (
        (rows, _limits.ROWS, "rows"),
        (columns, _limits.COLUMNS, "columns"),
        (cells or rows * columns, _limits.CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"The file has more than the limit of {limit:,} {what}. Keep only what the analysis needs."
            )


def table_from_frame(frame: "pd.DataFrame") -> Table:
    check_size(*frame.shape)
    columns = []
    for position, name in enumerate(frame.columns):
        values = frame.iloc[:, position]
        try:
            codes, cells = values.factorize()
        except TypeError:  # cells that hold lists
            codes, cells = values.astype(str).factorize()
        column = Column(as_text(as_cell(name)), [*map(as_cell, cells), ""], np.where(codes < 0, len(cells), codes))
        columns.append(column.take(np.ones(len(frame), bool)))
    return _checked(Table(columns, np.arange(1, len(frame) + 1), "row"))


def table_from_rows(rows: Iterable[Row], header_line: int | None, row_word: str, separator: str = "") -> Table:
    """Find the header among the first rows, and gather the rest by column. Empty rows hold no patient."""
    filled = ((line, cells) for line, cells in rows if any(not isinstance(c, str) or c.strip() for c in cells))
    top = [(line, [as_cell(cell) for cell in cells]) for line, cells in islice(filled, _ROWS_SEARCHED_FOR_HEADER)]
    if not top:
        raise InputError("The file is empty.")
    position = _header_position(top, header_line, row_word)
    names = [as_text(cell) for cell in top[position][1]]
    if separator not in ("", ",") and _has_row_names(names, top[position + 1 :]):
        names.insert(0, "")
    columns, lines = _gather(chain(top[position + 1 :], filled), names, row_word)
    above = [[as_text(cell) for cell in cells] for _, cells in top[:position]]
    notes = (f"The column names are on {row_word} {top[position][0]}; what is above was taken as a title.",) * bool(
        above
    )
    return _checked(_without_furniture(Table(columns, lines, row_word, separator, above, notes)))


def _checked(table: Table) -> Table:
    if not len(table.lines) or not table.columns:
        raise InputError("The file has column names but no rows of data.")
    return table


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and not _NUMBER_OR_DATE.fullmatch(cell)


def _header_position(top: list[tuple[int, list[Cell]]], header_line: int | None, row_word: str) -> int:
    """Of the full rows of words above the data, the one with the most familiar names."""
    lines = [line for line, _ in top]
    if header_line:
        if header_line not in lines:
            raise InputError(f"The header cannot be on {row_word} {header_line}, which is empty or too far down.")
        return lines.index(header_line)
    rows = [[cell for cell in cells if cell != ""] for _, cells in top]
    widths = Counter(len(row) for row in rows if not all(map(_is_word, row)))
    width = widths.most_common(1)[0][0] if widths else len(rows[0])
    candidates = []
    for position, row in enumerate(rows):
        if all(map(_is_word, row)) and len(row) >= max(min(2, width), width - 1):
            candidates.append(position)
        elif len(row) >= width and (candidates or sum(not _is_word(cell) for cell in row) > 1):
            break
    if not candidates:
        problem = f"No {row_word} above the data looks like column names. Add one, or say which it is."
        raise Question(problem, "header_line", map(str, lines[:10]))
    return max(candidates, key=lambda at: (sum(_names.is_known(str(cell)) for cell in rows[at]), len(rows[at]), -at))


def _has_row_names(names: list[str], body: list[tuple[int, list[Cell]]]) -> bool:
    """R's write.table leaves its row names out of the header."""
    longer = all(len(cells) == len(names) + 1 and cells[-1] != "" for _, cells in body)
    return bool(body) and longer and len({cells[0] for _, cells in body}) == len(body)


def _gather(rows: Iterator[Row], names: list[str], row_word: str) -> tuple[list[Column], Integers]:
    width, count = len(names), 0
    check_size(0, width)
    seen: list[dict[Cell, int]] = [{} for _ in names]
    codes = [[np.empty(0, np.int32)] for _ in names]
    lines = [np.empty(0, np.int64)]
    while chunk := list(islice(rows, _CHUNK_CELLS // width)):
        count += len(chunk)
        check_size(count, width)
        lines.append(np.array([line for line, _ in chunk]))
        even = (cells if len(cells) == width else _fitted(line, cells, width, row_word) for line, cells in chunk)
        for known, parts, cells in zip(seen, codes, zip(*even, strict=True), strict=True):
            parts.append(np.array([known.setdefault(cell, len(known)) for cell in cells], np.int32))
    columns = [
        Column(name, [as_cell(cell) for cell in known], np.concatenate(parts))
        for name, known, parts in zip(names, seen, codes, strict=True)
    ]
    return columns, np.concatenate(lines)


def _fitted(line: int, cells: Sequence[Cell], width: int, row_word: str) -> list[Cell]:
    if extra := [as_text(as_cell(cell)) for cell in cells[width:] if as_cell(cell) != ""]:
        raise InputError(
            f"On {row_word} {line} there are more values than the {width} column names: '{extra[0][:60]}' is left "
            "over. "
            "A value that holds the separator, such as a decimal comma, must be in quotes."
        )
    return [*cells[:width], *[""] * (width - len(cells))]


def _without_furniture(table: Table) -> Table:
    """Set aside, with a note, repeats of the header and footnotes under the last row."""
    repeats = np.ones(len(table.lines), bool)
    filled = np.zeros(len(table.lines), int)
    for column in table.columns:
        repeats &= np.array([cell == column.name for cell in column.cells], bool)[column.codes]
        filled += np.array([cell != "" for cell in column.cells], bool)[column.codes]
    footnotes, first = np.zeros(len(repeats), bool), table.columns[0]
    for row in range(len(repeats) - 1, 0, -1):
        text = as_text(first.cells[first.codes[row]])
        if filled[row] > 1 or not _is_word(text) or not (text.count(" ") > 1 or ":" in text or text.startswith("#")):
            break
        footnotes[row] = True
    notes = [
        f"Skipped {table.where(rows)}: {what}."
        for rows, what in ((repeats, "the column names again"), (footnotes, "text under the table"))
        if rows.any()
    ]
    return replace(table.take(~repeats & ~footnotes & (filled > 0)), notes=(*table.notes, *notes))
