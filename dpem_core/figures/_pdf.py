"""Run as a module: takes a PDF on standard input, and writes a line of JSON and then one page as a PNG."""

import ctypes
import json
import re
import sys
from bisect import bisect
from collections.abc import Callable, Iterator
from typing import Any

from dpem_core._errors import counted
from dpem_core.figures._axes import Box, Point
from dpem_core.figures._picture import LONGEST_SIDE, MOST_CORNERS, MOST_WORDS, Word

_FEWEST_CORNERS = 6
_MOST_LETTERS = 50_000

ToPixels = Callable[[float, float], Point]


def _strokes(page: Any, to_pixels: ToPixels) -> Iterator[tuple[list[Point], Box, tuple[float, ...]]]:
    """Each unbroken run of straight strokes, with the box in which it shows, and its pen."""
    from pypdfium2 import PdfMatrix, raw

    forms = [(PdfMatrix(), _bounds([to_pixels(*page.get_bbox()[:2]), to_pixels(*page.get_bbox()[2:])]))]
    x, y, width, filled, stroked = ctypes.c_float(), ctypes.c_float(), ctypes.c_float(), ctypes.c_int(), ctypes.c_int()
    colour = [ctypes.c_uint() for _ in "rgba"]

    def place(segment: Any, matrix: Any) -> Point:
        raw.FPDFPathSegment_GetPoint(segment, x, y)
        return to_pixels(*matrix.on_point(x.value, y.value))

    for found in page.get_objects(filter=[raw.FPDF_PAGEOBJ_PATH, raw.FPDF_PAGEOBJ_FORM]):
        del forms[found.level + 1 :]
        (outer, box), clip = forms[-1], raw.FPDFPageObj_GetClipPath(found)
        for path in range(raw.FPDFClipPath_CountPaths(clip)):
            numbers = range(raw.FPDFClipPath_CountPathSegments(clip, path))
            if edge := [place(raw.FPDFClipPath_GetPathSegment(clip, path, number), outer) for number in numbers]:
                left, top, right, bottom = _bounds(edge)
                box = max(box[0], left), max(box[1], top), min(box[2], right), min(box[3], bottom)
        matrix = found.get_matrix().multiply(outer)
        if found.type == raw.FPDF_PAGEOBJ_FORM:
            forms.append((matrix, box))
            continue
        raw.FPDFPath_GetDrawMode(found, filled, stroked)
        if filled.value or not stroked.value:
            continue
        raw.FPDFPageObj_GetStrokeColor(found, *colour)
        raw.FPDFPageObj_GetStrokeWidth(found, width)
        pen = (*(one.value for one in colour), width.value, raw.FPDFPageObj_GetDashCount(found))
        line: list[Point] = []
        for number in range(raw.FPDFPath_CountSegments(found)):
            point = place(segment := raw.FPDFPath_GetPathSegment(found, number), matrix)
            if line and raw.FPDFPathSegment_GetType(segment) == raw.FPDF_SEGMENT_MOVETO and line[-1] != point:
                yield line, box, pen
                line = []
            line.append(point)
        if line:
            yield line, box, pen


def _bounds(points: list[Point]) -> Box:
    across, down = zip(*points, strict=True)
    return min(across), min(down), max(across), max(down)


def _showing(line: list[Point], box: Box) -> list[Point]:
    """From where the line is first in the box, to where it leaves. A pixel's slack keeps one along the edge."""
    low, high = (box[0] - 1, box[1] - 1), (box[2] + 1, box[3] + 1)
    shown: list[Point] = []
    for before, point in zip([line[0], *line], line, strict=False):
        nearest = min(max(point[0], low[0]), high[0]), min(max(point[1], low[1]), high[1])
        if nearest == point:
            shown.append(point)
        elif shown:
            share = min((nearest[k] - before[k]) / (point[k] - before[k]) for k in (0, 1) if nearest[k] != point[k])
            return [*shown, (before[0] + share * (point[0] - before[0]), before[1] + share * (point[1] - before[1]))]
    return shown


def _lines(page: Any, to_pixels: ToPixels) -> list[list[Point]] | None:
    """None if they have too many corners. Programs cut a long line into pieces, and these are joined again."""
    lines: list[list[Point]] = []
    ending: dict[tuple[Any, ...], list[Point]] = {}
    corners = 0
    for stroke, box, pen in _strokes(page, to_pixels):
        if not (piece := _showing(stroke, box)):
            continue
        line = ending.get((pen, piece[0]), [])
        # A tick or a pointer that starts where a curve ends does not lead on in the curve's direction.
        if line and all((piece[-1][k] - piece[0][k]) * (line[-1][k] - line[0][k]) >= 0 for k in (0, 1)):
            del ending[pen, piece.pop(0)]
        else:
            lines.append(line := [])
        corners -= len(line) * (len(line) >= _FEWEST_CORNERS)
        line += piece
        corners += len(line) * (len(line) >= _FEWEST_CORNERS)
        if corners > MOST_CORNERS:
            return None
        if piece and piece[-1] == stroke[-1]:
            ending[pen, piece[-1]] = line
    return [line for line in lines if len(line) >= _FEWEST_CORNERS]


def _words(page: Any, to_pixels: ToPixels) -> list[Word]:
    """Those on a line with three numbers or more. Letters are joined by their places, as spaces may be missing."""
    from pypdfium2 import raw

    text, words, last = page.get_textpage(), list[tuple[str, Box]](), None
    for index in range(min(text.count_chars(), _MOST_LETTERS)):
        letter = chr(min(raw.FPDFText_GetUnicode(text, index), sys.maxunicode))
        if letter.isspace() or not letter.isprintable():
            last = None
            continue
        edges = text.get_charbox(index, loose=True)
        box = _bounds([to_pixels(*edges[:2]), to_pixels(*edges[2:])])
        if last and max(abs(box[0] - last[2]), abs(box[3] - last[3])) < 0.2 * (box[3] - box[1]):
            words[-1] = words[-1][0] + letter, (*words[-1][1][:2], *box[2:])
        else:
            words.append((letter, box))
        last = box
    placed = [(round((box[0] + box[2]) / 2, 1), round((box[1] + box[3]) / 2, 1), word[:40]) for word, box in words]
    rows = sorted(row for _, row, word in placed if re.match(r"\d", word))
    near = LONGEST_SIDE / 300
    return [one for one in placed if bisect(rows, one[1] + near) - bisect(rows, one[1] - near) >= 3][:MOST_WORDS]


def _write_page(content: bytes, number: int) -> None:
    import pypdfium2

    document, output = pypdfium2.PdfDocument(content), sys.stdout.buffer
    if not 1 <= number <= len(document):
        problem = f"The PDF has {counted(len(document), 'page')}, and no page {number}."
        output.write(json.dumps({"error": problem}).encode())
        return
    page = document[number - 1]
    picture = page.render(scale=LONGEST_SIDE / max(page.get_size())).to_pil().convert("RGB")
    (left, bottom, right, top), turns = page.get_bbox(), page.get_rotation() // 90

    def to_pixels(x: float, y: float) -> Point:
        across, down = (x - left) / (right - left), (top - y) / (top - bottom)
        for _ in range(turns):
            across, down = 1 - down, across
        return round(across * picture.width, 3), round(down * picture.height, 3)

    about = {"pages": len(document), "paths": _lines(page, to_pixels), "words": _words(page, to_pixels)}
    output.write(json.dumps(about).encode() + b"\n")
    picture.save(output, "PNG", compress_level=3)


if __name__ == "__main__":
    _write_page(sys.stdin.buffer.read(), int(sys.argv[1]))
