"""What each column of a small table is taken to be: as the user says, or else as its reader finds."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, NamedTuple, NoReturn

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer

from dpem_core._arrays import Floats
from dpem_core._errors import InputError, quoted, shortened, suggestion
from dpem_core._settings import Name
from dpem_core.data._options import TableOptions
from dpem_core.formats import _names
from dpem_core.formats._numbers import maybe_numbers
from dpem_core.formats._table import Column, Table, as_text

UNUSED = "unused"
_LONGEST_NOTE, _MOST_NOTES, _SHOWN_VALUES = 2_000, 30, 3

# How a file was read, kept with its numbers for the report. It is not in the repr, which fits are matched on.
Notes = Annotated[
    tuple[Annotated[str, Field(max_length=_LONGEST_NOTE)], ...], Field(max_length=_MOST_NOTES, repr=False)
]


def to_keep(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(shortened(str(note), _LONGEST_NOTE) for note in dict.fromkeys(notes))[-_MOST_NOTES:]


def _as_pairs(value: Any) -> Any:
    if not isinstance(value, Mapping | tuple):
        raise ValueError('It should be a table of headings and roles, such as { w = "lost" }.')
    return tuple(value.items()) if isinstance(value, Mapping) else value


class RoleOptions(TableOptions):
    columns: Annotated[tuple[tuple[Name, Name], ...], BeforeValidator(_as_pairs), PlainSerializer(dict)] = ()


class Taken(NamedTuple):
    heading: str
    values: str  # the first few
    role: str


class Account(str):
    """The note that says what each column was taken to be. It holds the same as a table, for a page to show."""

    columns: list[Taken]
    meanings: dict[str, str]


class Unassigned(InputError):
    """No column has a role that is needed, or too many have. A page shows the account, to be corrected."""

    def __init__(self, problem: str, account: Account) -> None:
        self.problem = problem
        self.account = account
        super().__init__(
            f"{problem} This file has {quoted(one.heading for one in account.columns)}. Say which is which with the "
            f"key 'columns' (for dpem rebuild, --columns HEADING=ROLE). The roles are {quoted(account.meanings)}."
        )


class Roles:
    """Columns are known by their place, since headings may repeat. `meanings` has each role's words."""

    def __init__(self, table: Table, meanings: dict[str, str], options: RoleOptions, alone: bool = True) -> None:
        """Unless the table is `alone`, the options may name columns of another."""
        self.table = table
        self.meanings = meanings | {UNUSED: "not used"}
        self.headings = _headings(table)
        self.given: dict[int, str] = {}
        self._decimal = options.decimal
        for heading, role in options.columns:
            if role not in self.meanings:
                raise InputError(f"'{role}' is not a role for '{heading}'. {suggestion(role, self.meanings)}")
            places = [at for at, own in self.headings.items() if own == heading]
            places = places or [at for at in self.headings if _names.key(self.name(at)) == _names.key(heading)]
            if not places and alone:
                raise InputError(f"The file has no column '{heading}'. {suggestion(heading, self.headings.values())}")
            self.given |= dict.fromkeys(places, role)
        choosers = [table.columns.index(table.column(name)) for name, _ in options.where]
        self._choosers = set(choosers)
        self._roles = dict(self.given)

    def name(self, at: int) -> str:
        return self.table.columns[at].name

    def words(self, at: int) -> set[str]:
        return {*_names.words(self.name(at)), _names.key(self.name(at))}

    def column(self, at: int) -> Column:
        return replace(self.table.columns[at], name=self.headings[at])

    @cached_property
    def values(self) -> dict[int, Floats]:
        """Of the columns that are mostly numbers, to be looked at. A cell that is not one is NaN."""
        found = {}
        for at in self.headings:
            column = without_per_cent(self.column(at))
            for decimal in (self._decimal, "point"):  # a doubtful mark is asked about if the column is used
                try:
                    values = maybe_numbers(self.table, column, decimal, [])
                except InputError:
                    continue
                if np.isfinite(values).sum() > (~column.missing()).sum() / 2:
                    found[at] = values
                break
        return found

    def free(self) -> list[int]:
        return [at for at in self.headings if at not in self._roles]

    def of(self, *roles: str) -> list[int]:
        return sorted(at for at, role in self._roles.items() if role in roles)

    def take(self, role: str, places: Iterable[int]) -> list[int]:
        """Give free columns the role, unless some have it already. Returns those that have it."""
        if not self.of(role):
            self.add(role, places)
        return self.of(role)

    def add(self, role: str, places: Iterable[int]) -> None:
        self._roles = dict.fromkeys(places, role) | self._roles

    def set(self, role: str, places: Iterable[int]) -> None:
        self._roles |= dict.fromkeys(places, role)

    def one(self, role: str) -> int:
        places = self.of(role)
        if len(places) != 1:
            self.refuse(f"{'More than one' if places else 'No'} column was found for {self.meanings[role]}.")
        return places[0]

    def refuse(self, problem: str) -> NoReturn:
        raise Unassigned(problem, self.account())

    def account(self, said: Mapping[int, str] | None = None) -> Account:
        """`said` has other words for what some columns are."""
        roles = {at: self._roles.get(at, UNUSED) for at in self.headings}
        words = dict.fromkeys(self._choosers, "the choice of rows")
        words |= {at: self.meanings[role] for at, role in roles.items() if role != UNUSED} | dict(said or {})
        read = [f"{quoted([self.headings[at]])} as {words[at]}" for at in sorted(words)]
        unused = [heading for at, heading in self.headings.items() if at not in words]
        listed = " and ".join(filter(None, [", ".join(read[:-1]), *read[-1:]]))
        account = Account(f"Read {listed or 'no column'}." + f" Not used: {quoted(unused, 40)}." * bool(unused))
        account.columns = [Taken(self.headings[at], _first_values(self.column(at)), roles[at]) for at in roles]
        account.meanings = self.meanings
        return account


def _headings(table: Table) -> dict[int, str]:
    """One of its own for each column that has a heading or a value."""
    uses = Counter(column.name for column in table.columns)
    return {
        at: name if name and uses[name] == 1 else f"{name} (column {at + 1})" if name else f"column {at + 1}"
        for at, column in enumerate(table.columns)
        if (name := column.name[:150]) or not column.missing().all()
    }


def _first_values(column: Column) -> str:
    cells = [column.cells[code] for code in column.codes[~column.missing()][:_SHOWN_VALUES]]
    return ", ".join(shortened(cell, 14) if isinstance(cell, str) else f"{cell:.5g}" for cell in cells)


def without_per_cent(column: Column) -> Column:
    return replace(column, cells=[text[:-1].strip() if (text := as_text(c)).endswith("%") else c for c in column.cells])
