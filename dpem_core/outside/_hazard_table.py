"""A table of hazards over time, for a centred drift."""

import numpy as np

from dpem_core._errors import InputError, Question, quoted
from dpem_core.data._options import YEARS_IN
from dpem_core.formats import _names
from dpem_core.formats._files import read_table
from dpem_core.formats._numbers import numbers
from dpem_core.formats._options import FileOptions
from dpem_core.formats._table import Table
from dpem_core.outside._hazards import HazardTable


def read_hazard_table(content: bytes, options: FileOptions, unit: str | None) -> tuple[HazardTable, list[str]]:
    """Times in the unit given or named in their column, and hazards for that same unit. Returns notes too."""
    table = read_table(content, options)
    notes = list(table.notes)
    return hazard_table(table, options, unit, notes), notes


def _columns(table: Table) -> tuple[list[str], list[str]]:
    times = _names.with_role("time", table.names) or [name for name in table.names if _names.key(name) in ("year", "t")]
    return times, [name for name in table.names if _names.with_role("hazard", [name, *_names.words(name)[:1]])]


def is_hazard_table(table: Table) -> bool:
    return all(len(names) == 1 for names in _columns(table))


def hazard_table(table: Table, options: FileOptions, unit: str | None, notes: list[str]) -> HazardTable:
    times, hazards = _columns(table)
    if len(times) != 1 or len(hazards) != 1:
        raise InputError(
            f"A hazard table needs one column 'years' and one 'hazard'. This file has {quoted(table.names)}."
        )
    time_column, hazard_column = table.column(times[0]), table.column(hazards[0])
    unit = unit or _names.unit_in(time_column.name)
    if unit not in YEARS_IN:
        raise Question(f"What unit is '{time_column.name}' in the hazard table?", "unit", YEARS_IN)
    per = _names.unit_in(hazard_column.name) or unit
    notes.append(f"The table's times were read as {unit}, and its hazards as events a {per[:-1]}.")
    years = numbers(table, time_column, options.decimal, notes) * YEARS_IN[unit]
    rates = numbers(table, hazard_column, options.decimal, notes) / YEARS_IN[per]
    table.refuse(time_column, (years < 0) | (years > 1000), "which is not a time since the start of follow-up")
    table.refuse(
        hazard_column, (rates < 1e-9) | (rates > 1e4), "but a hazard must be above zero and under 10,000 a year"
    )
    order = np.argsort(years, kind="stable")
    repeated = np.zeros(len(years), bool)
    repeated[order[1:]] = np.diff(years[order]) == 0
    table.refuse(time_column, repeated, "which an earlier row has too")
    return HazardTable(times=tuple(years[order].tolist()), hazards=tuple(rates[order].tolist()))
