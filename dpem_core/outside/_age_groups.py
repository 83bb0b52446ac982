"""A table's ages: single years, or groups that are smoothed to them."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.formats._numbers import numbers
from dpem_core.formats._table import Table

OLDEST = 130
_YEARS = r"(?: ?(?:years?|yrs?|ans?|y))?"
_AGE = re.compile(
    rf"(?:age[sd]? )?(?:(?:<|under|less than) ?(?P<under>\d+)|(?P<above>≥|>=)? ?\[?(?P<first>\d+)"
    rf"(?:(?: ?(?:[-–—]|to) ?<?|(?<=\d), ?(?=\d+\)))(?P<last>\d+)\)?)?){_YEARS}"
    rf"(?P<open> ?\+| (?:and|or|&) (?:over|older|more|above))?{_YEARS}",
    re.IGNORECASE,
)
_HIGHEST_HAZARD = 1.0  # a year: about where that of the very old levels off


class Ages(NamedTuple):
    """For each row of a table."""

    first: Floats
    width: Floats
    open_ended: bool  # whether the oldest is for all later ages too

    @property
    def middle(self) -> Floats:
        return self.first + (self.width - 1) / 2

    @property
    def grouped(self) -> bool:
        return bool(np.any(self.width > 1))


def read_ages(table: Table, decimal: str | None, starts_groups: bool, notes: list[str]) -> Ages:
    """From a first column of such as '7', '7 years', '7–8', '50-54', '<1' and '110+'.

    Bare ages that skip are the starts of groups only if that is known, or they begin as an abridged table's do.
    """
    column = table.columns[0]
    found = [_AGE.fullmatch(text) for text in column.texts()]
    cells = [one["first"] or "0" if one else cell for one, cell in zip(found, column.cells, strict=True)]
    first = numbers(table, replace(column, cells=cells), decimal, notes)
    table.refuse(column, (first % 1 != 0) | (first < 0) | (first > OLDEST), f"which is not a whole age up to {OLDEST}")
    last = np.array([float((one and (one["last"] or one["under"])) or "nan") for one in found])[column.codes]
    order = np.argsort(first, kind="stable")
    first, last, steps = first[order], last[order], np.diff(first[order])
    # A group's last age is in it, as in 50-54, or starts the next, as in 50-55.
    spans, stated = (last - first)[:-1], np.isfinite(last[:-1])
    starts_next = (steps == spans) & ~np.array([bool(one and one["under"]) for one in found])[column.codes][order][:-1]
    is_inside = np.sum(steps == spans + 1) > np.sum(starts_next) or (len(first) == 1 and last[0] > first[0] + 1)
    meets = (steps == spans + is_inside) | ((first[:-1] == 0) & (steps == spans))
    starts_groups |= first[:3].tolist() == [0, 1, 5]
    out_of_step = np.zeros(len(first), bool)
    out_of_step[order[1:]] = (steps == 0) | ~np.where(stated, meets, (steps == 1) | starts_groups)
    problem = "but the table needs each age once, with none skipped. Write a group of ages as 60-64"
    table.refuse(column, out_of_step, problem)
    final = last[-1] - first[-1] + is_inside if np.isfinite(last[-1]) else steps[-1] if len(steps) else 1
    widths, back = np.append(steps, np.clip(final, 1, OLDEST + 1 - first[-1])), np.argsort(order)
    return Ages(first[back], widths[back], any(one and (one["open"] or one["above"]) for one in found))


def smoothed(ages: Ages, risks: Floats, notes: list[str]) -> Floats:
    """Yearly risks at each single age. The log hazard is a broken line, and each group keeps its mean hazard."""
    order = np.argsort(ages.first)
    first, width, middle, risks = (values[order] for values in (ages.first, ages.width, ages.middle, risks))
    said = "The age groups were smoothed to single years, each keeping its mean hazard."
    end = first[-1] + width[-1]
    if len(first) > 2 and (ages.open_ended or risks[-1] == 1):  # such a group has no middle, and all in it die
        said += f" From age {first[-1]:g} the rise of the two groups before goes on, and the last row is not used."
        first, width, middle, risks, end = first[:-1], width[:-1], middle[:-1], risks[:-1], OLDEST + 1
    notes.append(said)
    wanted = np.log(-np.log1p(-np.clip(risks, 1e-9, 1 - 1e-9)))
    years, group = np.arange(first[0], end), np.repeat(np.arange(len(first)), width.astype(int))
    knots = wanted.copy()
    for _ in range(30):
        line = _broken_line(years, middle, knots)
        miss = wanted - np.log(np.bincount(group, np.exp(line[: len(group)])) / width)
        knots += miss
    within, beyond = np.exp(line[: len(group)] + miss[group]), np.exp(line[len(group) :])
    return -np.expm1(-np.append(within, np.clip(beyond, within[-1], max(within[-1], _HIGHEST_HAZARD))))


def _broken_line(at: Floats, places: Floats, heights: Floats) -> Floats:
    """It goes straight on past either end."""
    if len(places) == 1:
        return np.full(len(at), heights[0])
    piece = np.clip(np.searchsorted(places, at) - 1, 0, len(places) - 2)
    return heights[piece] + (np.diff(heights) / np.diff(places))[piece] * (at - places[piece])
