"""A table described once, for the page, the terminal, CSV, Excel and Word."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from dpem_core._interval import Interval
from dpem_core.data._doubts import WARNING

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Heading(NamedTuple):
    """A column. One with a `style`, which is a format specification, holds numbers or intervals."""

    name: str
    style: str = ""


@dataclass(frozen=True)
class Listing:
    title: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Any]]
    note: str = ""

    def text_rows(self) -> list[list[str]]:
        return [[written(cell, h.style) for cell, h in zip(row, self.headings, strict=True)] for row in self.rows]

    def flat(self) -> tuple[list[Heading], list[list[Any]]]:
        """With each interval as three columns of numbers."""
        wide = [any(isinstance(row[at], Interval) for row in self.rows) for at in range(len(self.headings))]
        headings = [
            Heading(heading.name + suffix, heading.style)
            for heading, is_wide in zip(self.headings, wide, strict=True)
            for suffix in (("", ", lower 95%", ", upper 95%") if is_wide else ("",))
        ]
        rows = [
            [
                _plain(part)
                for cell, is_wide in zip(row, wide, strict=True)
                for part in (cell if isinstance(cell, Interval) else (cell, None, None) if is_wide else (cell,))
            ]
            for row in self.rows
        ]
        return headings, rows

    def csv(self) -> bytes:
        headings, rows = self.flat()
        return csv_bytes([[heading.name for heading in headings], *rows])

    def text(self) -> str:
        rows = [[heading.name for heading in self.headings], *self.text_rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
        return "\n".join([self.title, "", lines[0], "  ".join("-" * width for width in widths), *lines[1:]])


def written(cell: Any, style: str = ".2f") -> str:
    if isinstance(cell, Interval):
        if math.isnan(cell.lower) or cell.lower == math.inf:
            return written(cell.estimate, style)
        return f"{written(cell.estimate, style)} ({_limit(cell.lower, style)} to {_limit(cell.upper, style)})"
    cell = _plain(cell)
    if cell is None or isinstance(cell, str):
        return cell or ""
    text = (
        format(cell, re.sub(r"^\+?", r"\g<0>z", style) if isinstance(cell, float) else style)
        if abs(cell) < 1e9
        else f"{cell:.2g}"
    )
    return text.replace("-", "−")


def _limit(value: float, style: str) -> str:
    """One just under zero keeps its sign, so that an interval which includes a loss never seems not to."""
    return "−" + written(-value, style.lstrip("+")) if -math.inf < value < -1e-6 else written(value, style)


def in_years(interval: Interval, unit: str = "years") -> str:
    return written(interval, ".1f").replace(" (", f" {unit} (")


def _plain(cell: Any) -> Any:
    """Only a median is ever infinite."""
    if isinstance(cell, float) and not math.isfinite(cell):
        return None if math.isnan(cell) else "not reached"
    return cell


def as_lines(notes: Sequence[str]) -> str:
    """The warnings last, and set apart."""
    ordered = sorted(notes, key=lambda note: note.startswith(WARNING))
    return "\n".join(f"\n{note}" if note.startswith(WARNING) else note for note in ordered)


def for_xml(text: str) -> str:
    """With a space for each character that would corrupt an Office file or an SVG."""
    return _NOT_IN_XML.sub(" ", text)


def one_line(text: str) -> str:
    return " ".join(for_xml(text).split())


def csv_bytes(rows: Iterable[Sequence[Any]]) -> bytes:
    """For a spreadsheet: marked as UTF-8, with an apostrophe before any text that it would run as a formula."""
    output = io.StringIO()
    csv.writer(output).writerows(
        ["'" + cell if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell for cell in row]
        for row in rows
    )
    return output.getvalue().encode("utf-8-sig")
