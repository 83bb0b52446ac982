"""Run as a module: takes a PDF on standard input, and writes a line of JSON and then one page as a PNG."""

import ctypes
import json
import sys
from collections.abc import Iterator
from typing import Any

from dpem_core import _limits
from dpem_core._errors import counted
from dpem_core.figures._picture import LONGEST_SIDE

_FEWEST_CORNERS, _MOST_CORNERS = 6, 200_000


def _lines(page: Any, to_pixels: Any) -> Iterator[list[tuple[float, float]]]:
    """Each unbroken run of straight strokes."""
    from pypdfium2 import raw

    forms: list[Any] = []
    x, y, filled, stroked = ctypes.c_float(), ctypes.c_float(), ctypes.c_int(), ctypes.c_int()
    for found in page.get_objects(filter=[raw.FPDF_PAGEOBJ_PATH, raw.FPDF_PAGEOBJ_FORM]):
        del forms[found.level :]
        matrix = found.get_matrix().multiply(forms[-1]) if forms else found.get_matrix()
        if found.type == raw.FPDF_PAGEOBJ_FORM:
            forms.append(matrix)
            continue
        raw.FPDFPath_GetDrawMode(found, filled, stroked)
        line: list[tuple[float, float]] = []
        for number in range(raw.FPDFPath_CountSegments(found) if stroked.value and not filled.value else 0):
            segment = raw.FPDFPath_GetPathSegment(found, number)
            raw.FPDFPathSegment_GetPoint(segment, x, y)
            point = to_pixels(*matrix.on_point(x.value, y.value))
            if raw.FPDFPathSegment_GetType(segment) == raw.FPDF_SEGMENT_MOVETO and line[-1:] != [point]:
                yield line
                line = []
            line.append(point)
        yield line


def _write_page(content: bytes, number: int) -> None:
    import pypdfium2

    document, output = pypdfium2.PdfDocument(content), sys.stdout.buffer
    if len(document) > _limits.FIGURE_PAGES or not 1 <= number <= len(document):
        problem = f"The PDF has {counted(len(document), 'page')}. Choose one; the limit is {_limits.FIGURE_PAGES}."
        output.write(json.dumps({"error": problem}).encode())
        return
    page = document[number - 1]
    picture = page.render(scale=LONGEST_SIDE / max(page.get_size())).to_pil().convert("RGB")
    (left, bottom, right, top), turns = page.get_bbox(), page.get_rotation() // 90

    def to_pixels(x: float, y: float) -> tuple[float, float]:
        across, down = (x - left) / (right - left), (top - y) / (top - bottom)
        for _ in range(turns):
            across, down = 1 - down, across
        return round(across * picture.width, 3), round(down * picture.height, 3)

    paths = [line for line in _lines(page, to_pixels) if len(line) >= _FEWEST_CORNERS]
    paths = paths if sum(map(len, paths)) <= _MOST_CORNERS else []
    output.write(json.dumps({"pages": len(document), "paths": paths}).encode() + b"\n")
    picture.save(output, "PNG", compress_level=3)


if __name__ == "__main__":
    _write_page(sys.stdin.buffer.read(), int(sys.argv[1]))
