"""Workbooks and statistical packages' files, read in a process of their own.

Their readers are native code that a damaged file can crash, or that a small file can make ask for all the memory.
Run as a module, this takes the file on standard input and writes the table as JSON.
"""

import bz2
import contextlib
import gzip
import io
import json
import lzma
import sys
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from dpem_core import _limits
from dpem_core._errors import InputError, Question, suggestion
from dpem_core.data._options import FileOptions
from dpem_core.data._table import Table, as_cell, check_size, table_from_frame, table_from_rows

_TOO_LARGE = f"The file unpacks to more than the limit of {_limits.UNPACKED_BYTES // 2**20:,} MB."


def _workbook(content: bytes, options: FileOptions) -> Table:
    from python_calamine import CalamineWorkbook

    if content.startswith(b"PK"):
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if sum(part.file_size for part in parts) > _limits.UNPACKED_BYTES:
            raise InputError(_TOO_LARGE)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def read(name: str) -> Table:
        sheet = book.get_sheet_by_name(name)
        check_size(sheet.total_height, sheet.total_width + 1)
        rows = ([as_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False))
        return table_from_rows(enumerate(rows, 1), options.header_line, "row")

    return _choose(book.sheet_names, read, options.sheet, "sheet")


def _choose(names: list[str], read: Callable[[str], Table], wanted: str | None, what: str) -> Table:
    """The one asked for, or the only one that holds a table of numbers."""
    if wanted and wanted not in [name.strip() for name in names]:
        raise InputError(f"The file has no {what} '{wanted}'. {suggestion(wanted, names)}")
    if wanted or len(names) == 1:
        return read(next(name for name in names if not wanted or name.strip() == wanted))
    tables = {}
    for name in names:
        with contextlib.suppress(InputError):
            table = read(name)
            if len(table.columns) > 1 and any(isinstance(c, float) for column in table.columns for c in column.cells):
                tables[name] = table
    if len(tables) != 1:
        raise Question(f"The file has more than one {what}. Which holds the data?", "sheet", tables or names)
    [(name, table)] = tables.items()
    return replace(table, notes=(f"Read the {what} '{name}', the only one with a table of numbers.", *table.notes))


def _statistical(content: bytes, kind: str, options: FileOptions) -> Table:
    import pyreadstat

    read = getattr(pyreadstat, f"read_{kind}")
    labels = {"apply_value_formats": True} if kind in ("dta", "sav") else {}
    try:
        frame, _ = read(io.BytesIO(content), encoding=options.encoding, row_limit=_limits.ROWS + 1, **labels)
    except UnicodeError:
        if options.encoding:
            raise
        raise Question("The file's text is not UTF-8.", "encoding", ["cp1252", "cp1250", "cp1251", "cp932"]) from None
    return table_from_frame(frame)


def _unpacked(content: bytes) -> bytes:
    openers: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
    for mark, opener in openers.items():
        if content.startswith(mark):
            stream, size = opener(io.BytesIO(content)), 0
            while size <= _limits.UNPACKED_BYTES and (chunk := stream.read(2**24)):
                size += len(chunk)
            if size > _limits.UNPACKED_BYTES:
                raise InputError(_TOO_LARGE)
            return opener(io.BytesIO(content)).read()
    return content


def _r_data(content: bytes, options: FileOptions) -> Table:
    import pandas as pd
    import rdata

    content = _unpacked(content)
    if not content.startswith((b"RD", b"X\n", b"A\n", b"B\n")):
        raise InputError("This is a compressed file, but not one of R's. Unpack it first.")
    constructors = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": lambda days, _: pd.to_datetime(days, unit="D")}
    constructors["POSIXct"] = lambda seconds, _: pd.to_datetime(seconds, unit="s")
    parsed = rdata.parser.parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds")
    found = rdata.conversion.convert(parsed, constructors, default_encoding=options.encoding or "utf-8")
    objects = found if isinstance(found, dict) else {"data": found}
    frames = {str(name): value for name, value in objects.items() if isinstance(value, pd.DataFrame)}
    if not frames:
        raise InputError("The R file holds no data frame.")
    return _choose(list(frames), lambda name: table_from_frame(frames[name]), options.sheet, "data frame")


def _answer(content: bytes, kind: str, options: FileOptions) -> dict[str, Any]:
    try:
        if kind == "workbook":
            table = _workbook(content, options)
        else:
            table = _r_data(content, options) if kind == "r" else _statistical(content, kind, options)
    except Question as question:
        return {"question": [question.problem, question.option, question.choices]}
    except InputError as error:
        return {"error": str(error)}
    columns = [[column.name, column.cells, column.codes.tolist()] for column in table.columns]
    return {"columns": columns, "lines": table.lines.tolist(), "above": table.above, "notes": table.notes}


if __name__ == "__main__":
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system can cap memory
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_limits.READER_MEMORY_BYTES, _limits.READER_MEMORY_BYTES))
    warnings.simplefilter("ignore")
    json.dump(_answer(sys.stdin.buffer.read(), sys.argv[1], FileOptions.model_validate_json(sys.argv[2])), sys.stdout)
