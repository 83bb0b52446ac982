"""CDISC Dataset-JSON: version 1.1, whole or with a row to a line (NDJSON) or compressed; and version 1.0."""

import codecs
import gzip
import io
import json
import re
import zlib
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from dpem_core import _limits
from dpem_core._errors import InputError
from dpem_core.formats._layout import SPARE_ROWS, table_from_rows
from dpem_core.formats._table import Table, as_cell, check_rows, check_size

_ROW = re.compile(r'\[(?:[^][{"]++|"(?:[^"\\]++|\\.)*+")*+\]')  # a list of plain values
_GZIP = b"\x1f\x8b"
_SHORT_HEADER = 8  # bytes, which one edition of the specification puts before the zlib stream


def is_compressed_json(content: bytes) -> bool:
    return _stream_start(content) is not None


def _stream_start(content: bytes) -> int | None:
    """A .dsjc file is a zlib stream, bare or after a short header; or it is gzip, as an R file may be too."""
    for start in (_SHORT_HEADER, 0) if content.startswith(_GZIP) else (0,):
        with suppress(zlib.error):
            opening = zlib.decompressobj(32 + zlib.MAX_WBITS).decompress(content[start : 2**16], 100)
            if opening.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{"):
                return start
    return None


def inflated(content: bytes) -> bytes:
    """No further than a file of text may go, since a small file can inflate a thousandfold."""
    stream, most = content[_stream_start(content) :], _limits.FILE_BYTES
    with suppress(zlib.error, OSError, EOFError):
        if stream.startswith(_GZIP):
            text, is_whole = gzip.GzipFile(fileobj=io.BytesIO(stream)).read(most + 1), True
        else:
            text = (inflater := zlib.decompressobj()).decompress(stream, most + 1)
            is_whole = inflater.eof and not inflater.unused_data.strip(b"\0\r\n")
        if len(text) > most:
            raise InputError(f"The file unpacks to more than the limit of {most // 2**20:,} MB of text.")
        if is_whole:
            return text
    raise InputError("The file starts like compressed Dataset-JSON, but is damaged or cut short.")


def read_dataset_json(text: str, most_rows: int) -> Table:
    if text.count("[") > (enough := most_rows + SPARE_ROWS):
        check_rows(sum(1 for _ in islice(_ROW.finditer(text), enough + 1)) - SPARE_ROWS, most_rows)
    check_size(0, 0, cells=text.count(","))
    try:
        columns, rows, records = _contents(text.lstrip())
        names = [str(column["name"]) for column in columns]
        labels = [str(column.get("label", "")) for column in columns]
        uneven = next((at for at, row in enumerate(rows, 1) if not isinstance(row, list) or len(row) != len(names)), 0)
    except json.JSONDecodeError as error:
        raise InputError(f"The file starts like JSON, but is damaged or cut short: {error.msg}.") from None
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError):
        raise InputError("This is JSON, but not one CDISC Dataset-JSON data set. Save it as CSV.") from None
    if uneven:
        raise InputError(f"Row {uneven} does not have one value for each of the {len(names)} columns.")
    if records not in (None, len(rows), str(len(rows))):
        raise InputError(f"The file declares {records!s:.20} records but holds {len(rows):,}. It may be cut short.")
    cells = ([as_cell(value) for value in row] for row in (names, *rows))
    table = table_from_rows(enumerate(cells, 1), 1, most_rows, "row")
    labelled = [replace(column, label=label) for column, label in zip(table.columns, labels, strict=True)]
    return replace(table, columns=labelled, lines=table.lines - 1, has_decimal_point=True)


def _contents(text: str) -> tuple[list[Any], list[Any], Any]:
    """The columns, the rows, and how many there should be."""
    first, end = json.JSONDecoder().raw_decode(text)
    if "columns" in first:
        later = [json.loads(line) for line in text[end:].split("\n") if line.strip()]
        return first["columns"], [*first.get("rows", []), *later], first.get("records")
    [group] = (first.get("clinicalData") or first["referenceData"])["itemGroupData"].values()
    return group["items"], group["itemData"], group.get("records")
