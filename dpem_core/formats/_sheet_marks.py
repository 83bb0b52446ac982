"""What calamine does not tell of a sheet: which cells show an error, and which rows are hidden. Places count from 0."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from dpem_core import _limits

Place = tuple[int, int]

# Patterns, since parsing a large sheet's XML in Python takes many times as long as calamine does.
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c (?=[^>]*\bt="e")[^>]*\br="([A-Z]+)(\d+)"[^>]*>(?:.{0,9000}?>(#[^<]+)<)?', re.S)
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
_ODF = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODF_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_ANY_ERROR = "#VALUE!"


@dataclass
class Marks:
    errors: dict[Place, str] = field(default_factory=dict)
    hidden: list[int] = field(default_factory=list)
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # where calamine does not give them
    known: bool = True


def sheet_marks(content: bytes, sheet: str) -> Marks:
    if not content.startswith(b"PK"):
        return _of_xls(content, sheet)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "xl/workbook.xml" in archive.namelist():
        return _of_xlsx(archive, sheet)
    return _of_ods(archive, sheet) if "content.xml" in archive.namelist() else Marks(known=False)


def _of_xlsx(archive: zipfile.ZipFile, sheet: str) -> Marks:
    book, links = (ElementTree.fromstring(archive.read(f"xl/{n}")) for n in ("workbook.xml", "_rels/workbook.xml.rels"))
    entry = next(one for one in book.iterfind(".//{*}sheet") if one.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    target = next(one.attrib["Target"] for one in links if one.get("Id") == link)
    xml = archive.read(posixpath.join("/xl", target).lstrip("/"))
    marks = Marks(hidden=[int(row) - 1 for row in _HIDDEN_ROW.findall(xml)])
    for letters, row, error in _ERROR_CELL.findall(xml) if b't="e"' in xml else ():
        column = sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))
        marks.errors[int(row) - 1, column - 1] = error.decode() or _ANY_ERROR
    return marks


def _of_xls(content: bytes, sheet: str) -> Marks:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=content, formatting_info=True, on_demand=True, logfile=io.StringIO())
        cells = book.sheet_by_name(sheet)
    except Exception:  # calamine opens files that xlrd does not
        return Marks(known=False)
    errors = {
        (row, column): xlrd.error_text_from_code.get(cell.value, _ANY_ERROR)
        for row in range(cells.nrows)
        for column, cell in enumerate(cells.row(row))
        if cell.ctype == xlrd.XL_CELL_ERROR
    }
    return Marks(errors, [row for row, info in cells.rowinfo_map.items() if info.hidden])


def _of_ods(archive: zipfile.ZipFile, sheet: str) -> Marks:
    marks, top = Marks(), 0
    for row in _ods_rows(archive, sheet):
        rows = range(top, min(top + int(row.get(f"{_ODF}number-rows-repeated", 1)), _limits.ROWS))
        if row.get(f"{_ODF}visibility", "visible") != "visible":
            marks.hidden += rows
        left = 0
        for cell in row:
            columns = range(left, left + int(cell.get(f"{_ODF}number-columns-repeated", 1)))
            if cell.get(_ODF_TYPE) == "error":
                marks.errors |= {(r, c): "".join(cell.itertext()) or _ANY_ERROR for r in rows for c in columns}
            if (spanned := int(cell.get(f"{_ODF}number-rows-spanned", 1))) > 1:
                marks.merged.append(((top, left), (top + spanned - 1, left)))
            left = columns.stop
        top = rows.stop
    return marks


def _ods_rows(archive: zipfile.ZipFile, sheet: str) -> Iterator[ElementTree.Element]:
    inside = False
    for moment, element in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        if element.tag == f"{_ODF}table":
            inside = moment == "start" and element.get(f"{_ODF}name") == sheet
        elif element.tag == f"{_ODF}table-row" and moment == "end":
            if inside:
                yield element
            element.clear()
