"""Finding the table among a file's rows: its title, its header and its footnotes."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from dpem_core._arrays import Integers
from dpem_core._errors import InputError, Question
from dpem_core.formats import _names
from dpem_core.formats._table import Cell, Column, Table, as_cell, as_text, check_rows, check_size, is_error, with_data

Row = tuple[int, Sequence[Cell]]

_NUMBER_OR_DATE = re.compile(r"[-+−]?[\d.,]*\d[\d.,/:+\- eET]*")
_ROWS_SEARCHED_FOR_HEADER = 60
_CHUNK_CELLS = 200_000
SPARE_ROWS = 100  # titles and footnotes, which a count made before parsing cannot tell from data


def table_from_rows(
    rows: Iterable[Row], header_line: int | None, most_rows: int, row_word: str, separator: str = ""
) -> Table:
    """Find the header among the first rows, and gather the rest by column. Empty rows hold no patient."""
    filled = ((line, cells) for line, cells in rows if any(not isinstance(c, str) or c.strip() for c in cells))
    top = [(line, [as_cell(cell) for cell in cells]) for line, cells in islice(filled, _ROWS_SEARCHED_FOR_HEADER)]
    if not top:
        raise InputError("The file is empty.")
    if header_line == 0:
        top.insert(0, (0, [f"column {number + 1}" for number in range(max(len(cells) for _, cells in top))]))
    position = _header_position(top, header_line, row_word)
    names = [as_text(cell) for cell in top[position][1]]
    if separator not in ("", ",") and _has_row_names(names, top[position + 1 :]):
        names.insert(0, "")
    columns, lines = _gather(chain(top[position + 1 :], filled), names, most_rows, row_word)
    above = [[as_text(cell) for cell in cells] for _, cells in top[:position]]
    notes = (f"The column names are on {row_word} {top[position][0]}; what is above was taken as a title.",) * bool(
        above
    )
    return with_data(_without_furniture(Table(columns, lines, row_word, separator, above, notes)))


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and not _NUMBER_OR_DATE.fullmatch(cell)


def _header_position(top: list[tuple[int, list[Cell]]], header_line: int | None, row_word: str) -> int:
    """Of the full rows of words above the data, the one with the most familiar names."""
    lines = [line for line, _ in top]
    if header_line is not None:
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
        elif len(row) >= width and not _is_comment(row) and (candidates or sum(not _is_word(c) for c in row) > 1):
            break
    if not candidates:
        problem = f"No {row_word} above the data looks like column names. Add one, or say which it is."
        raise Question(problem, "header_line", map(str, lines[:10]))

    def merit(at: int) -> tuple[int, bool, int, int]:
        return sum(_names.is_known(str(cell)) for cell in rows[at]), not _is_comment(rows[at]), len(rows[at]), -at

    return max(candidates, key=merit)


def _is_comment(row: list[Cell]) -> bool:
    return bool(row) and as_text(row[0]).startswith("#") and not is_error(row[0])


def _has_row_names(names: list[str], body: list[tuple[int, list[Cell]]]) -> bool:
    """R's write.table leaves its row names out of the header."""
    longer = all(len(cells) == len(names) + 1 and cells[-1] != "" for _, cells in body)
    return bool(body) and longer and len({cells[0] for _, cells in body}) == len(body)


def _gather(rows: Iterator[Row], names: list[str], most_rows: int, row_word: str) -> tuple[list[Column], Integers]:
    width, count = len(names), 0
    check_size(0, width)
    seen: list[dict[Cell, int]] = [{} for _ in names]
    codes = [[np.empty(0, np.int32)] for _ in names]
    lines = [np.empty(0, np.int64)]
    while chunk := list(islice(rows, _CHUNK_CELLS // width)):
        count += len(chunk)
        check_rows(count - SPARE_ROWS, most_rows)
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
        if filled[row] > 1 or not _is_word(text) or not (text.count(" ") > 1 or ":" in text or _is_comment([text])):
            break
        footnotes[row] = True
    notes = [
        f"Skipped {table.where(rows)}: {what}."
        for rows, what in ((repeats, "the column names again"), (footnotes, "text under the table"))
        if rows.any()
    ]
    return replace(table.take(~repeats & ~footnotes & (filled > 0)), notes=(*table.notes, *notes))
