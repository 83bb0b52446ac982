"""Widths for a table's columns, on a page or a slide. Lengths are in inches."""

from typing import NamedTuple

from dpem_core.report._fonts import lines_of, width_of
from dpem_core.report._listing import Listing

_LONGEST_WORD, _LONGEST_LINE = 12, 24  # in the type's own size


class Laid(NamedTuple):
    cells: list[list[str]]  # the headings first
    points: float
    widths: list[float]
    lines: list[int]  # that each row wraps to


def laid_out(listing: Listing, across: float, sizes: tuple[float, ...], margins: float) -> Laid:
    """In the largest type that breaks no word or number. If need be, each interval goes under its estimate."""
    names, rows = [heading.name for heading in listing.headings], listing.text_rows()
    is_number = [bool(heading.style) for heading in listing.headings]
    stacked = [
        [text.replace(" (", "\n(", int(flag)) for text, flag in zip(row, is_number, strict=True)] for row in rows
    ]
    options = [(points, body) for points in sizes for body in (rows, stacked)]
    for points, body in options:
        least, wanted = _needs(names, body, is_number, points, margins)
        if sum(least) <= across:
            break
    share = min(max(across - sum(least), 0) / max(sum(wanted) - sum(least), 1e-9), 1)
    needs = [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]
    widths, cells = [across * need / sum(needs) for need in needs], [names, *body]
    lines = [
        max(
            lines_of(text, max(width - margins, 0.1) + 1e-6, points, not at)
            for text, width in zip(row, widths, strict=True)
        )
        for at, row in enumerate(cells)
    ]
    return Laid(cells, points, widths, lines)


def _needs(
    names: list[str], rows: list[list[str]], is_number: list[bool], points: float, margins: float
) -> tuple[list[float], list[float]]:
    """The least for each column, and what it would take to wrap nothing."""
    least, wanted, em = [], [], points / 72
    for name, flag, *texts in zip(names, is_number, *rows, strict=True):
        word = max(
            [width_of(one, points, True) for one in name.split()]
            + [width_of(one, points) for one in " ".join(texts).split()]
            + [em]
        )
        line = max(width_of(one, points) for one in "\n".join(texts).split("\n"))
        low = max(min(word, _LONGEST_WORD * em), min(line, _LONGEST_LINE * em) if flag else min(line / 3, 9 * em))
        least.append(low + margins + em / 4)
        wanted.append(
            max(low, min(max(line, width_of(name, points, True) / 1.8), _LONGEST_LINE * em)) + margins + em / 4
        )
    return least, wanted
