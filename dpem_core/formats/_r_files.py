"""R's data frames. Only their columns are converted, so that nothing else in a workspace can spoil the file."""

import bz2
import gzip
import io
import lzma
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from dpem_core._errors import InputError, Question
from dpem_core.formats import _names
from dpem_core.formats._options import FileOptions, Wanted
from dpem_core.formats._sheets import check_unpacked, choose_sheet
from dpem_core.formats._table import Cell, Column, Table, as_cell, as_text, check_rows, check_size, with_data

RObject = Any  # as rdata's parser gives it
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_LATIN_1, _UTF_8 = 1 << 2, 1 << 3  # marks on a string
_DIFFTIME_UNITS = {"days", "weeks"}
_ROW_COUNT = re.compile(rb"\0\0\0\x0d\0\0\0\x02\x80\0\0\0(.{4})", re.S)  # automatic row names are stored as c(NA, -n)


def read_r(content: bytes, options: FileOptions, wanted: Wanted) -> Table:
    from rdata import parser

    content = _unpacked(content)
    if not content.startswith((b"RD", b"X\n", b"A\n", b"B\n")):
        raise InputError("This is a compressed file, but not one of R's. Unpack it first.")
    _check_declared_rows(content, wanted.most_rows)
    parsed = parser.parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds")
    native = parsed.extra.encoding if parsed.extra.encoding not in (None, "ANSI_X3.4-1968") else "utf-8"
    reader = _Reader(options.encoding or native, wanted.most_rows)
    frames = dict(reader.frames("data", parsed.object))
    if not frames:
        raise InputError("The R file holds no data frame.")
    return choose_sheet(
        list(frames), lambda name: reader.table(frames[name]), options.sheet, wanted.columns, "data frame"
    )


def _check_declared_rows(content: bytes, most_rows: int) -> None:
    """Before the parser, which is slow on text, and only if every data frame in the file is too long."""
    counts = [abs(int.from_bytes(count, signed=True)) for count in _ROW_COUNT.findall(content)]
    if len(counts) == content.count(b"\0\0\0\x0adata.frame") > 0:
        check_rows(min(counts), most_rows)


def _unpacked(content: bytes) -> bytes:
    for mark, opener in _OPENERS.items():
        if content.startswith(mark):
            stream, size = opener(io.BytesIO(content)), 0
            while chunk := stream.read(2**24):
                check_unpacked(size := size + len(chunk))
            return opener(io.BytesIO(content)).read()
    return content


class _Reader:
    def __init__(self, encoding: str, most_rows: int) -> None:
        self._encoding = encoding  # of strings that have no mark
        self._most_rows = most_rows

    def frames(self, name: str, found: RObject, depth: int = 0) -> Iterator[tuple[str, RObject]]:
        """The object itself, or those in a workspace or a list."""
        kind = found.info.type.name
        if kind == "VEC" and "data.frame" in self._attribute(found, "class"):
            yield name, found
        elif kind == "LIST" and not depth:
            for inner_name, inner in self._pairs(found):
                yield from self.frames(inner_name, inner, 1)
        elif kind == "VEC" and depth < 2 and not self._attribute(found, "class"):
            for inner_name, inner in zip(self._attribute(found, "names"), found.value, strict=False):
                yield from self.frames(f"{name}${inner_name}" if depth else inner_name, inner, 2)

    def table(self, frame: RObject) -> Table:
        names = self._attribute(frame, "names")
        check_size(0, len(names))
        columns = [c for pair in zip(names, frame.value, strict=True) for c in self._columns(*pair, names)]
        rows = len(columns[0].codes) if columns else 0
        check_size(rows, len(columns))
        return with_data(Table([c for c in columns if len(c.codes) == rows], np.arange(1, rows + 1), "row"))

    def _columns(self, name: str, vector: RObject, taken: list[str]) -> Iterator[Column]:
        """A `Surv` gives its time and status. Lists and other matrices give nothing."""
        if vector.info.type.name not in ("LGL", "INT", "REAL", "STR"):
            return
        check_rows((self._attribute(vector, "dim") or [len(vector.value)])[0], self._most_rows)
        values, classes = self._values(vector), self._attribute(vector, "class")
        if "Surv" in classes:
            parts = {"right": ["time", "status"], "counting": ["entry", "time", "status"]}
            roles = parts.get(self._attribute(vector, "type")[0], [])
            rows = self._attribute(vector, "dim")[0]
            # Under plain names only if no other column could be taken for them.
            plain = not any(_names.with_role(role, taken) for role in ("time", "event")) and "entry" not in taken
            for at, role in enumerate(roles):
                yield _column(role if plain else f"{role} of {name}", values[at * rows : (at + 1) * rows])
        elif self._attribute(vector, "dim")[1:] in ([], [1]):
            yield self._dressed(_column(name, values), vector, classes)

    def _dressed(self, column: Column, vector: RObject, classes: list[str]) -> Column:
        """With a factor's codes as its levels, and dates as dates."""
        labels: dict[Cell, Cell] = {}
        if "factor" in classes:
            labels = {float(code): as_cell(level) for code, level in enumerate(self._attribute(vector, "levels"), 1)}
        cells = [labels.get(cell, cell) for cell in column.cells]
        if "Date" in classes or "POSIXct" in classes:
            zone = _zone(*self._attribute(vector, "tzone")[:1]) if "POSIXct" in classes else None
            cells = [_date(cell, zone) for cell in cells]
        units = [f"in {unit}" for unit in self._attribute(vector, "units") if unit in _DIFFTIME_UNITS]
        label = " ".join(map(str, [*self._attribute(vector, "label")[:1], *units]))
        return Column(column.name, cells, column.codes, [as_text(level) for level in labels.values()], label)

    def _attribute(self, found: RObject, name: str) -> list[Any]:
        value = dict(self._pairs(found.attributes)).get(name)
        return self._values(value) if value and value.info.type.name in ("STR", "INT", "REAL") else []

    def _pairs(self, node: RObject) -> Iterator[tuple[str, RObject]]:
        while node is not None and node.info.type.name == "LIST":
            value, rest = node.value
            if node.tag:
                yield self._text((node.tag.referenced_object or node.tag).value), value
            node = rest

    def _values(self, vector: RObject) -> list[Any]:
        return list(map(self._text, vector.value)) if vector.info.type.name == "STR" else vector.value.tolist()

    def _text(self, string: RObject) -> str:
        marks = string.info.gp
        try:
            return (string.value or b"").decode(
                "utf-8" if marks & _UTF_8 else "cp1252" if marks & _LATIN_1 else self._encoding
            )
        except (UnicodeError, LookupError):
            problem = f"The file's text is not {self._encoding}."
            raise Question(problem, "encoding", ["cp1252", "cp1250", "cp1251", "cp932", "utf-8"]) from None


def _column(name: str, values: list[Any]) -> Column:
    seen: dict[Any, int] = {}
    codes = np.array([seen.setdefault(value if value == value else None, len(seen)) for value in values], np.int64)
    return Column(as_text(as_cell(name)), [as_cell(value) for value in seen], codes)


def _zone(name: str = "") -> tzinfo:
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name)
    return UTC


def _date(cell: Cell, zone: tzinfo | None) -> Cell:
    """From days since 1970; or, in a zone, from seconds."""
    if isinstance(cell, str):
        return cell
    try:
        if zone:
            return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=cell)).astimezone(zone).isoformat()[:19]
        return (date(1970, 1, 1) + timedelta(cell)).isoformat()
    except OverflowError:
        return "out of range"
