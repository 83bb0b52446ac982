"""Durations from two columns of dates."""

import math
import re
from datetime import date

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._errors import Question
from dpem_core.formats._table import Column, Table, as_text

_CLOCK = r"(?:[T :,]+\d{1,2}:\d\d.*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:[-/.] ?(\d\d?)[-/.] ?(\d\d?)|(\d\d)(\d\d))\.?{_CLOCK}")
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{{4}}|\d\d){_CLOCK}")
_DAY_NAME = re.compile(
    rf"(?:[a-z]+,? )?(\d\d?)(?:st|nd|rd|th)?[-/. ]*([^\W\d]{{3,}})[-/., ]*(\d{{4}}|\d\d){_CLOCK}", re.I
)
_NAME_DAY = re.compile(
    rf"(?:[a-z]+,? )?([^\W\d]{{3,}})[-/. ]*(\d\d?)(?:st|nd|rd|th)?[-/., ]+(\d{{4}}|\d\d){_CLOCK}", re.I
)
_MONTHS = {
    spelling: number
    for number, spellings in enumerate(
        ["jan", "feb", "mar mär mrz", "apr", "may mai", "jun", "jul", "aug", "sep", "oct okt", "nov", "dec dez"], 1
    )
    for spelling in spellings.split()
}
_ORDERS = "day-first", "month-first"
_CENTURY_PIVOT = 60  # a two-digit year from here on is 19xx


def holds_dates(column: Column) -> bool:
    sample = [as_text(cell) for cell in column.cells[:50]]
    return sum(any(not math.isnan(_day(text, order)) for order in _ORDERS) for text in sample) > len(sample) / 2


def days_between(table: Table, start: Column, end: Column, order: str | None, notes: list[str]) -> Floats:
    """End less start, in whole days. The order of day and month is one for the file, and is never assumed."""
    readings = {
        name: np.array([np.array([_day(text, name) for text in c.texts()])[c.codes] for c in (start, end)])
        for name in ([order] if order else _ORDERS)
    }
    chosen = min(readings, key=lambda name: np.isnan(readings[name]).sum())
    days = readings[chosen]
    other = readings[max(reversed(readings), key=lambda name: np.isnan(readings[name]).sum())]
    differ = (days != other) & ~np.isnan(days)
    for column, values in zip((start, end), days, strict=True):
        table.refuse(
            column, np.isnan(values), "which is not a full date" + f" ({chosen})" * bool(order or differ.any())
        )
    if differ.any():
        if not np.isnan(other).any():
            column, rows = (start, differ[0]) if differ[0].any() else (end, differ[1])
            example = column.cells[column.codes[np.argmax(rows)]]
            problem = f"On {table.first(rows)}, '{column.name}' has '{example}'. Does the day or the month come first?"
            raise Question(problem, "date_order", _ORDERS)
        notes.append(f"The dates were read {chosen}, the only order that fits them all.")
    return days[1] - days[0]


def _day(text: str, order: str) -> float:
    """The date's ordinal, or NaN."""
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = (part for part in found.groups() if part)
    elif found := _YEAR_LAST.fullmatch(text):
        day, month, year = found.groups() if order == "day-first" else found.group(2, 1, 3)
    elif found := _DAY_NAME.fullmatch(text):
        day, month, year = found.groups()
    elif found := _NAME_DAY.fullmatch(text):
        month, day, year = found.groups()
    else:
        return math.nan
    century = 0 if len(year) == 4 else 1900 if int(year) >= _CENTURY_PIVOT else 2000
    try:
        return date(
            century + int(year), int(month) if month.isdigit() else _MONTHS[month[:3].lower()], int(day)
        ).toordinal()
    except (KeyError, ValueError):
        return math.nan
