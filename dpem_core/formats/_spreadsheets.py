"""A workbook's sheet as its author sees it: with its errors, merged cells and hidden rows."""

import io
import zipfile
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from dpem_core.formats._layout import SPARE_ROWS, table_from_rows
from dpem_core.formats._options import FileOptions, Wanted
from dpem_core.formats._sheet_marks import sheet_marks
from dpem_core.formats._sheets import check_unpacked, choose_sheet
from dpem_core.formats._table import Table, as_cell, check_rows, check_size


def read_workbook(content: bytes, options: FileOptions, wanted: Wanted) -> Table:
    from python_calamine import CalamineWorkbook

    if content.startswith(b"PK"):
        check_unpacked(sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()))
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def read(name: str) -> Table:
        sheet = book.get_sheet_by_name(name)
        check_size(sheet.total_height, sheet.total_width + 1)
        if sheet.height > (enough := wanted.most_rows + SPARE_ROWS):
            used = (1 for row in sheet.iter_rows() if any(cell != "" for cell in row))
            check_rows(sum(islice(used, enough + 1)) - SPARE_ROWS, wanted.most_rows)
        rows, marks = sheet.to_python(skip_empty_area=False), sheet_marks(content, name)
        for (row, column), error in marks.errors.items():
            _put(rows, row, column, error)
        filled = _fill_merged(rows, [*(sheet.merged_cell_ranges or ()), *marks.merged])
        cells = ([as_cell(value) for value in row] for row in rows)
        table = table_from_rows(enumerate(cells, 1), options.header_line, wanted.most_rows, "row")
        notes = list(table.notes)
        if (merged := np.isin(table.lines, filled))[1:].any():
            notes.append(f"A merged cell's value was given to each row that it covers ({table.where(merged)}).")
        if not marks.known:
            notes.append("In this format, hidden rows are read, and cells that show an error count as empty.")
        return replace(table, notes=notes, hidden=table.lines[np.isin(table.lines - 1, marks.hidden)].tolist())

    return choose_sheet(book.sheet_names, read, options.sheet, wanted.columns, "sheet")


def _put(rows: list[list[Any]], row: int, column: int, value: str) -> None:
    check_size(row + 1, column + 1)
    rows += [[] for _ in range(row + 1 - len(rows))]
    rows[row] += [""] * (column + 1 - len(rows[row]))
    rows[row][column] = value


def _fill_merged(rows: list[list[Any]], ranges: list[Any]) -> list[int]:
    """Down, and not across, which is how titles are centred. Returns the rows that were filled, from 1."""
    filled = []
    for (top, left), (bottom, _) in ranges:
        for at in range(top + 1, min(bottom + 1, len(rows))):
            if left < min(len(rows[top]), len(rows[at])) and any(cell != "" for cell in rows[at]):
                rows[at][left] = rows[top][left]
                filled.append(at + 1)
    return filled
