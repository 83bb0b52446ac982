"""Choosing among a file's worksheets or data frames."""

import contextlib
from collections.abc import Callable
from dataclasses import replace

from dpem_core import _limits
from dpem_core._errors import InputError, Question, suggestion
from dpem_core.formats._table import Table


def check_unpacked(size: int) -> None:
    if size > _limits.UNPACKED_BYTES:
        raise InputError(f"The file unpacks to more than the limit of {_limits.UNPACKED_BYTES // 2**20:,} MB.")


def choose_sheet(names: list[str], read: Callable[[str], Table], wanted: str | None, what: str) -> Table:
    """The one asked for, or the only one that holds a table of numbers."""

    def named(name: str) -> Table:
        return replace(read(name), sheet=name.strip(), sheets=tuple(one.strip() for one in names))

    if wanted and wanted not in [name.strip() for name in names]:
        raise InputError(f"The file has no {what} '{wanted}'. {suggestion(wanted, names)}")
    if wanted or len(names) == 1:
        return named(next(name for name in names if not wanted or name.strip() == wanted))
    tables = {}
    for name in names:
        with contextlib.suppress(InputError):
            table = named(name)
            if len(table.columns) > 1 and any(isinstance(c, float) for column in table.columns for c in column.cells):
                tables[name] = table
    if len(tables) != 1:
        raise Question(f"The file has more than one {what}. Which holds the data?", "sheet", tables or names)
    [(name, table)] = tables.items()
    return replace(table, notes=(f"Read the {what} '{name}', the only one with a table of numbers.", *table.notes))
