"""Choosing among a file's worksheets or data frames."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from dpem_core import _limits
from dpem_core._errors import InputError, Question, quoted, suggestion
from dpem_core.formats import _names
from dpem_core.formats._table import Table, TooLarge


def check_unpacked(size: int) -> None:
    if size > _limits.UNPACKED_BYTES:
        raise InputError(f"The file unpacks to more than the limit of {_limits.UNPACKED_BYTES // 2**20:,} MB.")


def choose_sheet(
    names: list[str], read: Callable[[str], Table], wanted: str | None, columns: Sequence[str], what: str
) -> Table:
    """The one asked for; or the only one that holds a table of numbers, or the columns that the user named."""

    def named(name: str) -> Table:
        return replace(read(name), sheet=name.strip(), sheets=tuple(one.strip() for one in names))

    if wanted and wanted not in [name.strip() for name in names]:
        raise InputError(f"The file has no {what} '{wanted}'. {suggestion(wanted, names)}")
    if wanted or len(names) == 1:
        return named(next(name for name in names if not wanted or name.strip() == wanted))
    tables, too_large = {}, {}
    for name in names:
        try:
            tables[name] = named(name)
        except TooLarge as error:  # it may well be the one that is meant
            too_large[name] = error
        except InputError:
            continue
    with_numbers = [name for name, table in tables.items() if _has_numbers(table)]
    with_columns = [name for name, table in tables.items() if columns and _has_columns(table, columns)]
    for found, reason in (
        (with_columns, f"the column{'s' * (len(columns) > 1)} {quoted(columns)}"),
        (with_numbers, "a table of numbers"),
    ):
        if len(found) == 1 and not (too_large and found is with_numbers):
            note = f"Read the {what} '{found[0]}', the only one with {reason}"
            note += f", but for {quoted(too_large)}, too large to look into." if too_large else "."
            return replace(table := tables[found[0]], notes=(note, *table.notes))
    if too_large and not with_numbers:
        raise next(iter(too_large.values()))
    choices = [name for name in names if name in (with_columns or with_numbers) or name in too_large]
    raise Question(f"The file has more than one {what}. Which holds the data?", "sheet", choices or names)


def _has_numbers(table: Table) -> bool:
    return len(table.columns) > 1 and any(isinstance(cell, float) for one in table.columns for cell in one.cells)


def _has_columns(table: Table, names: Sequence[str]) -> bool:
    return set(map(_names.key, names)) <= set(map(_names.key, table.names))
