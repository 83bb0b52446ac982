"""Filling worksheets with millions of probabilities.

xlsxwriter takes minutes over that many cells. It writes these sheets' headings alone, and their rows are added here as
XML, built for all cells at once since every probability has the same width.
"""

import io
import itertools
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping

import numpy as np
from xlsxwriter.utility import xl_rowcol_to_cell

from dpem_core._arrays import Floats, Integers
from dpem_core._progress import in_threads
from dpem_core.exports._archive import Member, archive, packed

_CELL = np.frombuffer(b"<c><v>000000E-000</v></c>", np.uint8)  # six significant digits, so that none is rounded to 0
_THREE_DIGITS = np.array([b"%03d" % number for number in range(1_000)])
_PLACES = np.dtype(
    {"names": ["high", "low", "power"], "formats": ["S3"] * 3, "offsets": [6, 9, 14], "itemsize": len(_CELL)}
)
_POWERS_OF_TEN = 10.0 ** np.arange(306)
_ROWS_A_BLOCK = 25

Rows = tuple[Integers, Callable[[], Floats]]  # some cycles, and what makes their probabilities [cycle, column]


def with_rows(
    workbook: bytes, first_row: int, times: Floats, sheets: Mapping[int, Rows], effort: int | None = None
) -> bytes:
    """`sheets` is by index. Each row starts with its cycle and time. An `effort`, up to 9, packs them tighter."""
    makers = {f"xl/worksheets/sheet{index + 1}.xml": make for index, make in sheets.items()}
    with zipfile.ZipFile(io.BytesIO(workbook)) as source:
        parts = {name: source.read(name) for name in source.namelist()}

    def member(name: str) -> Member:
        if name not in makers:
            return packed(name, [parts[name]], effort)
        cycles, values = makers[name][0], makers[name][1]()
        head, tail = parts[name].split(b"</sheetData>")
        last = xl_rowcol_to_cell(first_row + len(cycles) - 1, values.shape[1] + 1)
        head = re.sub(rb'<dimension ref="[^"]*"/>', f'<dimension ref="A1:{last}"/>'.encode(), head)
        rows = _rows(first_row, times, cycles, values)
        return packed(name, itertools.chain([head], rows, [b"</sheetData>" + tail]), effort)

    return archive(in_threads(member, list(parts)))


def _rows(first_row: int, times: Floats, cycles: Integers, values: Floats) -> Iterator[bytes]:
    cells = np.tile(_CELL, (_ROWS_A_BLOCK, values.shape[1]))
    for start in range(0, len(cycles), _ROWS_A_BLOCK):
        block = np.clip(values[start : start + _ROWS_A_BLOCK], 0, 1)
        powers = (5 - np.floor(np.log10(np.maximum(block, 1e-300)) + 1e-6)).astype(np.intp)
        high, low = np.divmod(np.rint(block * _POWERS_OF_TEN.take(powers)).astype(np.int32), 1_000)
        places = cells[: len(block)].view(_PLACES)
        for place, numbers in (("high", high), ("low", low), ("power", powers)):
            places[place] = _THREE_DIGITS.take(numbers, mode="clip")
        yield b"".join(
            b'<row r="%d"><c><v>%d</v></c><c><v>%.10g</v></c>%b</row>'
            % (first_row + at + 1, cycle, times[cycle], row.data)
            for at, (cycle, row) in enumerate(zip(cycles[start:], cells, strict=False), start)
        )
