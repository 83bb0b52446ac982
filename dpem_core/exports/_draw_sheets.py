"""Filling worksheets with millions of probabilities.

xlsxwriter takes minutes over that many cells. It writes these sheets' headings alone, and their rows are added here as
XML, built for all cells at once since every probability has the same width.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping

import numpy as np
from xlsxwriter.utility import xl_rowcol_to_cell

from dpem_core._arrays import Floats, Integers

_CELL = np.frombuffer(b"<c><v>000000E-000</v></c>", np.uint8)  # six significant digits, so that none is rounded to 0
_DIGIT_PLACES, _POWER_PLACES = range(6, 12), range(14, 17)
_ROWS_A_BLOCK = 100

Rows = tuple[Integers, Callable[[], Floats]]  # some cycles, and what makes their probabilities [cycle, column]


def with_rows(workbook: bytes, first_row: int, times: Floats, sheets: Mapping[int, Rows], effort: int = 1) -> bytes:
    """`sheets` is by index. Each row starts with its cycle and time. More `effort`, up to 9, packs them tighter."""
    output = io.BytesIO()
    makers = {f"xl/worksheets/sheet{index + 1}.xml": make for index, make in sheets.items()}
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as source,
        zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=effort) as result,
    ):
        for name in source.namelist():
            if name not in makers:
                result.writestr(name, source.read(name))
                continue
            cycles, values = makers[name][0], makers[name][1]()
            head, tail = source.read(name).split(b"</sheetData>")
            last = xl_rowcol_to_cell(first_row + len(cycles) - 1, values.shape[1] + 1)
            with result.open(name, "w") as sheet:
                sheet.write(re.sub(rb'<dimension ref="[^"]*"/>', f'<dimension ref="A1:{last}"/>'.encode(), head))
                sheet.writelines(_rows(first_row, times, cycles, values))
                sheet.write(b"</sheetData>" + tail)
    return output.getvalue()


def _rows(first_row: int, times: Floats, cycles: Integers, values: Floats) -> Iterator[bytes]:
    for start in range(0, len(cycles), _ROWS_A_BLOCK):
        block = np.clip(values[start : start + _ROWS_A_BLOCK], 0, 1)
        powers = 5 - np.floor(np.log10(np.maximum(block, 1e-300)) + 1e-6)
        cells = np.tile(_CELL, (*block.shape, 1))
        for numbers, places in ((np.rint(block * 10.0**powers), _DIGIT_PLACES), (powers, _POWER_PLACES)):
            left = numbers.astype(np.int32)
            for place in reversed(places):
                left, digit = np.divmod(left, 10)
                cells[:, :, place] = digit + ord("0")
        for at, (cycle, row) in enumerate(zip(cycles[start:], cells, strict=False), start):
            opening = f'<row r="{first_row + at + 1}"><c><v>{cycle}</v></c><c><v>{times[cycle]:.10g}</v></c>'
            yield opening.encode() + row.tobytes() + b"</row>"
