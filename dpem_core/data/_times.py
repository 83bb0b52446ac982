"""A file's times, in years."""

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Floats
from dpem_core._errors import InputError, Question
from dpem_core.data._options import YEARS_IN, DataOptions
from dpem_core.formats import _names
from dpem_core.formats._dates import days_between, holds_dates
from dpem_core.formats._numbers import numbers
from dpem_core.formats._table import Column, Table

# Times are rounded far below any real precision, so that days, months and years give the very same numbers.
_DECIMALS = 9


def exit_years(table: Table, options: DataOptions, notes: list[str]) -> Floats:
    column = table.column(options.time or options.end or "")
    if not options.start:
        if holds_dates(column):
            raise InputError(f"'{column.name}' holds dates, not durations. Name a start and an end column instead.")
        years = numbers(table, column, options.decimal, notes) * _years_a_unit(table, column, options.unit, notes)
        table.refuse(column, years < 0, "and a time cannot be negative")
    else:
        years = _since_start(table, column, options, notes)
    table.refuse(
        column, years > _limits.HORIZON_YEARS, f"which is over {_limits.HORIZON_YEARS} years: check it and the unit"
    )
    if years.max() < 1e-4:
        raise InputError(f"Every time in '{column.name}' is zero, or under an hour. Check the column and the unit.")
    return np.round(years, _DECIMALS) + 0.0


def entry_years(table: Table, options: DataOptions, exits: Floats, notes: list[str]) -> Floats | None:
    """In the unit of the times; or, with dates, a date. None if everyone is followed from zero."""
    if not options.entry:
        return None
    column, end = table.column(options.entry), table.column(options.time or options.end or "")
    if options.start:
        years = _since_start(table, column, options, [])
    else:
        unit = YEARS_IN["days"] if column.is_duration else _years_a_unit(table, end, options.unit, [])
        if end.is_duration and not column.is_duration:
            unit = _years_a_unit(table, column, options.unit, notes)
        if (named := _names.unit_in(column.name)) and np.any(YEARS_IN[named] != unit):
            raise InputError(f"'{column.name}' is named as {named}, but an entry must be in the unit of '{end.name}'.")
        years = numbers(table, column, options.decimal, notes) * unit
        table.refuse(column, years < 0, "and a time of entry cannot be negative")
    years = np.round(years, _DECIMALS) + 0.0
    table.refuse(column, years > exits, f"but a patient must enter before their exit in '{end.name}'")
    if (at_once := (years == exits) & (years > 0)).any():
        notes.append(f"Entry and exit are at one time on {table.where(at_once)}. That counts as half a day at risk.")
        years = np.where(at_once, np.maximum(years - YEARS_IN["days"] / 2, years / 2), years)
    if not years.any():
        return None
    notes.append(f"Delayed entry: {np.sum(years > 0):,} patients are at risk only from their '{column.name}'.")
    return years


def _since_start(table: Table, column: Column, options: DataOptions, notes: list[str]) -> Floats:
    start = table.column(options.start or "")
    if holds_dates(start) or holds_dates(column):
        years = days_between(table, start, column, options.date_order, notes) * YEARS_IN["days"]
    else:
        if start.is_duration != column.is_duration:
            raise InputError(f"Only one of '{start.name}' and '{column.name}' holds durations. Save both as numbers.")
        first, last = (numbers(table, one, options.decimal, notes) for one in (start, column))
        years = (last - first) * _years_a_unit(table, column, options.unit, notes)
    table.refuse(column, years < 0, f"which comes before its '{start.name}'")
    return years


def _years_a_unit(table: Table, column: Column, unit: str | None, notes: list[str]) -> Floats | float:
    """From the option or from what the file says, and never from the size of the numbers."""
    if column.is_duration:
        return _years_a_duration(column, unit, notes)
    for stated in map(table.column, _names.with_role("unit", table.names)[:1]):
        units = np.array([_names.unit_in(text) or "" for text in stated.texts()])[stated.codes]
        if np.any(units != "") and (_names.key(stated.name) != "avalu" or _names.key(column.name) == "aval"):
            if unit:
                table.refuse(stated, (units != unit) & (units != ""), f"but the unit was given as {unit}")
                return YEARS_IN[unit]
            table.refuse(stated, units == "", "which is not a unit of time")
            notes.append(f"The times are in {' and '.join(np.unique(units))}, as '{stated.name}' says.")
            return np.select([units == name for name in YEARS_IN], list(YEARS_IN.values()))
    named, source = named_unit(table, column)
    if not (unit or named):
        raise Question(f"What unit is '{column.name}' in? It is never guessed from the numbers.", "unit", YEARS_IN)
    if not unit:
        notes.append(f"The times are in {named}, as {source} says.")
    return YEARS_IN[unit or named]


def _years_a_duration(column: Column, unit: str | None, notes: list[str]) -> float:
    """A duration that was divided by 30.44 is still a duration, so another unit is a contradiction."""
    if (said := unit or _names.unit_in(column.name)) not in (None, "days"):
        problem = (
            f"'{column.name}' holds durations, which have their own unit and are read in days, but it is "
            f"{'given' if unit else 'named'} as {said}. If they were scaled to stand for {said}, save them as numbers."
        )
        raise Question(problem, "unit", ["days"])
    notes.append(f"'{column.name}' holds durations, which have their own unit.")
    return YEARS_IN["days"]


def named_unit(table: Table, column: Column) -> tuple[str, str]:
    """The unit in the column's name, its label or ADaM's PARAM, and which of these; or nothing."""
    if unit := _names.unit_in(column.name):
        return unit, f"the name '{column.name}'"
    parameters = [
        c.texts() for c in table.columns if (_names.key(c.name), _names.key(column.name)) == ("param", "aval")
    ]
    for label in (column.label, *(texts[0] for texts in parameters if len(texts) == 1)):
        if unit := _names.stated_unit(label):
            return unit, f"'{label[:80]}'"
    return "", ""
