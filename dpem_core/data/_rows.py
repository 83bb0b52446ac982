"""Which of a table's rows are read."""

import numpy as np

from dpem_core import _limits
from dpem_core._arrays import Flags, Integers
from dpem_core._errors import InputError, Question, counted, quoted, suggestion
from dpem_core.data._options import DataOptions, TableOptions
from dpem_core.data._roles import used_columns
from dpem_core.formats import _names
from dpem_core.formats._labels import categories, find_label
from dpem_core.formats._numbers import numbers
from dpem_core.formats._table import Table, is_error


def chosen_rows(table: Table, options: TableOptions, notes: list[str]) -> Table:
    for name, wanted in options.where:
        column = table.column(name)
        labels, codes = categories(column, [])
        places = [find_label(value, labels) for value in wanted]
        if None in places:
            absent = wanted[places.index(None)]
            raise InputError(f"No row has '{absent}' in '{column.name}'. {suggestion(absent, labels)}")
        kept = np.isin(codes, np.array(places))
        notes.append(f"Kept the rows where '{column.name}' is {quoted(wanted)}: {kept.sum():,} of {len(kept):,}.")
        table = table.take(kept)
    return table


def one_endpoint(table: Table, wanted: str | None, notes: list[str]) -> Table:
    names = _names.with_role("endpoint", table.names)
    if not names:
        if wanted:
            raise InputError(
                f"The endpoint '{wanted}' was asked for, but the file has no column such as PARAMCD. Use 'where'."
            )
        return table
    column = table.column(names[0])
    table.refuse(column, column.missing(), "so the row's endpoint is missing")
    labels, codes = categories(column, [])
    index = find_label(wanted, labels) if wanted else 0 if len(labels) == 1 else None
    if index is None:
        problem = f"has no endpoint '{wanted}'" if wanted else "holds several endpoints, which cannot be pooled"
        raise Question(f"'{column.name}' {problem}.", "endpoint", labels)
    others = f" The rest are {quoted(labels[:index] + labels[index + 1 :])}." * (len(labels) > 1)
    notes.append(f"Read the endpoint '{labels[index]}': {np.sum(codes == index):,} of {len(codes):,} rows.{others}")
    return table.take(codes == index)


def complete_rows(table: Table, options: DataOptions, notes: list[str]) -> Table:
    used = used_columns(table, options)
    for column in used:
        if used.count(column) > 1:
            raise InputError(f"The column '{column.name}' is used for two purposes. Choose a different one for each.")
    incomplete = np.zeros(len(table.lines), bool)
    for column in used:
        missing = column.missing()
        if missing.all():
            raise InputError(f"Every value of '{column.name}' is missing.")
        if missing.any() and not options.drop_incomplete:
            errors = sorted(str(cell) for cell in column.cells if is_error(cell))
            state = f"is missing, or shows an error such as {errors[0]}," if errors else "is missing"
            problem = f"'{column.name}' {state} on {table.where(missing)}. Fill it in, or drop the incomplete rows."
            question = Question(problem, "drop_incomplete", ())
            question.answers = {"Drop the incomplete rows": {"drop_incomplete": True}}
            raise question
        incomplete |= missing
    if incomplete.all():
        raise InputError("Every row has a missing value, so no patient is left.")
    if incomplete.any():
        notes.append(
            f"Dropped {counted(int(incomplete.sum()), 'incomplete row')}, as asked: {table.where(incomplete)}."
        )
    return table.take(~incomplete)


def row_for_each_patient(table: Table, options: DataOptions, notes: list[str]) -> Table:
    """With each row repeated as often as its count says."""
    if not options.count:
        return table
    column = table.column(options.count)
    counts = numbers(table, column, options.decimal, notes)
    table.refuse(column, (counts < 0) | (counts % 1 != 0), "but a count is a whole number. For weights, use 'weight'")
    if not 0 < counts.sum() <= _limits.ROWS:
        raise InputError(f"'{column.name}' sums to {counts.sum():,.0f}, and must be from 1 to {_limits.ROWS:,}.")
    notes.append(f"Each row stands for as many patients as '{column.name}' says: {counts.sum():,.0f} in all.")
    return table.take(np.repeat(np.arange(len(counts)), counts.astype(np.int64)))


def repeated(codes: Integers) -> Flags:
    """The rows whose code an earlier row has too."""
    again = np.ones(len(codes), bool)
    again[np.unique(codes, return_index=True)[1]] = False
    return again
