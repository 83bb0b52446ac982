"""A table of hazards over time, for a centred drift."""

import numpy as np

from dpem_core import _limits
from dpem_core._errors import Question
from dpem_core.data._doubts import weigh
from dpem_core.data._options import YEARS_IN
from dpem_core.data._rows import chosen_rows
from dpem_core.formats import _names
from dpem_core.formats._files import read_table
from dpem_core.formats._numbers import numbers
from dpem_core.formats._options import FileOptions
from dpem_core.outside._hazards import HazardTable
from dpem_core.outside._headings import LIMIT_WORDS, Period, per_in, period_in, unit_doubts, unit_named
from dpem_core.outside._roles import RoleOptions, Roles, to_keep, without_per_cent

HAZARD_ROLES = {"time": "the time", "hazard": "the hazard"}
_NOT_A_HAZARD = LIMIT_WORDS | {"cumulative", "cum", "ratio", "log", "ln"}


def read_hazard_table(content: bytes, options: FileOptions, unit: str | None) -> tuple[HazardTable, list[str]]:
    """Times in the unit given or named in their column, and hazards for that same unit. Returns notes too."""
    options = options if isinstance(options, RoleOptions) else RoleOptions(**dict(options))
    table = read_table(content, options, None if options.where else _limits.TABLE_ROWS)
    notes = list(table.notes)
    roles = Roles(chosen_rows(table, options, notes), HAZARD_ROLES, options)
    return hazard_table(roles, options, unit, notes).replace(notes=to_keep(notes)), notes


def hazard_columns(roles: Roles) -> tuple[list[int], list[int]]:
    """Those that may be the time, and the hazard."""
    free = roles.free()
    rates = [
        at for at in free if _names.with_role("hazard", [*roles.words(at)]) and not roles.words(at) & _NOT_A_HAZARD
    ]
    leading = [at for at in rates if _names.with_role("hazard", _names.words(roles.name(at))[:1])]
    times = [at for at in free if _names.with_role("time", [roles.name(at)])]
    times = times or [
        at for at in free if at not in rates and (roles.words(at) & {"t", "time"} or unit_named(roles.name(at)))
    ]
    return roles.of("time") or times, roles.of("hazard") or leading or rates


def hazard_table(
    roles: Roles, options: RoleOptions, unit: str | None, notes: list[str], ask: bool = False
) -> HazardTable:
    for role, places in zip(HAZARD_ROLES, hazard_columns(roles), strict=True):
        roles.take(role, places)
    table, time_column, hazard_column = roles.table, roles.column(roles.one("time")), roles.column(roles.one("hazard"))
    notes.append(roles.account())
    named = unit_named(time_column.name)
    weigh(unit_doubts(time_column.name, named, unit), options, ask, notes)
    unit = unit or named
    if unit not in YEARS_IN:
        raise Question(f"What unit is '{time_column.name}' in the hazard table?", "unit", YEARS_IN)
    period = period_in(hazard_column.name) or Period(1, unit)
    per = 100 if any(text.endswith("%") for text in hazard_column.texts()) else per_in(hazard_column.name)
    scale = f", per {per:,} patients" * (per > 1)
    notes.append(f"The table's times were read as {unit}, and its hazards as events in {period}{scale}.")
    years = numbers(table, time_column, options.decimal, notes) * YEARS_IN[unit]
    rates = numbers(table, without_per_cent(hazard_column), options.decimal, notes) / period.years / per
    table.refuse(time_column, (years < 0) | (years > 1000), "which is not a time since the start of follow-up")
    table.refuse(
        hazard_column, (rates < 1e-9) | (rates > 1e4), "but a hazard must be above zero and under 10,000 a year"
    )
    order = np.argsort(years, kind="stable")
    repeated = np.zeros(len(years), bool)
    repeated[order[1:]] = np.diff(years[order]) == 0
    table.refuse(time_column, repeated, "which an earlier row has too")
    return HazardTable(times=tuple(years[order].tolist()), hazards=tuple(rates[order].tolist()))
