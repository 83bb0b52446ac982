"""A table as it was read, with what was left unused, for the checks that look for another meaning."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dpem_core._arrays import Flags, Floats, Integers
from dpem_core._errors import InputError
from dpem_core.data._options import DataOptions
from dpem_core.data._roles import unused_columns
from dpem_core.formats import _names
from dpem_core.formats._dates import days_between, holds_dates
from dpem_core.formats._labels import categories
from dpem_core.formats._numbers import if_numbers
from dpem_core.formats._table import Column, Table

FEWEST_ROWS = 12  # for values alone to be evidence
BY_CHANCE = 1e-3
_MOST_ROWS, _MOST_COLUMNS = 20_000, 200


def nearly_all(holds: Flags, share: float = 0.95) -> bool:
    """One bad row never decides it."""
    return bool(holds.any() and np.sum(~holds) <= max((1 - share) * len(holds), len(holds) >= 5))


@dataclass(frozen=True, eq=False)
class Look:
    table: Table
    options: DataOptions
    event: Flags
    is_sample: bool = False
    _numbers: dict[Column, Floats | None] = field(default_factory=dict)

    @cached_property
    def sample(self) -> "Look":
        """Of a huge table, ten runs of rows, so that a patient's rows stay together."""
        if len(self.event) <= _MOST_ROWS:
            return self
        run = _MOST_ROWS // 10
        rows = np.unique(np.linspace(0, len(self.event) - run, 10).astype(np.int64)[:, None] + np.arange(run))
        return Look(self.table.take(rows), self.options, self.event[rows], is_sample=True)

    def how_many(self, rows: Flags) -> str:
        return f"{rows.sum():,} of {'the ' * self.is_sample}{len(rows):,} rows{' examined' * self.is_sample}"

    @cached_property
    def unused(self) -> list[Column]:
        """In a very wide table, the first, and any with a telling name."""
        columns = unused_columns(self.table, self.options)
        return [one for at, one in enumerate(columns) if at < _MOST_COLUMNS or _names.is_known(one.name)]

    @property
    def time_column(self) -> Column:
        return self.table.column(self.options.time or self.options.end or "")

    @property
    def event_column(self) -> Column:
        return self.table.column(self.options.event or "")

    @cached_property
    def endpoint(self) -> str | None:
        """What the event is of, as its name, the time's name or the parameter's code says."""
        codes = [self.table.column(name).texts()[0] for name in _names.with_role("endpoint", self.table.names)]
        names = [self.event_column.name, self.time_column.name, *codes]
        return next(filter(None, map(_names.endpoint_in, names)), None)

    @cached_property
    def by_dates(self) -> bool:
        return bool(self.options.start) and holds_dates(self.time_column)

    @cached_property
    def times(self) -> Floats | None:
        """In the file's unit; or, with dates, in days since the start."""
        return self.on_the_clock(self.time_column)

    def on_the_clock(self, column: Column) -> Floats | None:
        if not self.by_dates:
            return self.numbers(column)
        if holds_dates(column):
            with suppress(InputError):
                start = self.table.column(self.options.start or "")
                return days_between(self.table, start, column, self.options.date_order, [])
        return None

    @cached_property
    def arm(self) -> Integers:
        if not self.options.arm:
            return np.zeros(len(self.event), np.int64)
        return categories(self.table.column(self.options.arm), [])[1]

    @cached_property
    def arms(self) -> list[Flags]:
        return [self.arm == code for code in np.unique(self.arm)[:20]]

    @cached_property
    def other_times(self) -> list[tuple[Column, Floats]]:
        """Times of another endpoint: each lies on one side of this time, and meets it where neither event came."""
        found = []
        for column in self.unused if self.times is not None else ():
            if len(column.cells) > 3 and (values := self.on_the_clock(column)) is not None:
                assert self.times is not None
                earlier, later, same = values < self.times, values > self.times, values == self.times
                if (nearly_all(~earlier) or nearly_all(~later)) and min(same.sum(), np.sum(earlier | later)) >= 2:
                    found.append((column, values))
        return found

    def numbers(self, column: Column) -> Floats | None:
        if column not in self._numbers:
            self._numbers[column] = if_numbers(self.table, column, self.options.decimal)
        return self._numbers[column]


def crossed(*codes: Integers) -> Integers:
    """One code for each combination."""
    joint = np.zeros(len(codes[0]), np.int64)
    for one in codes:
        joint = np.unique(joint * (int(one.max()) + 1) + one, return_inverse=True)[1]
    return joint


def pairs_alike(codes: Integers) -> float:
    counts = np.bincount(codes).astype(float)
    return float(counts @ (counts - 1) / 2)


def chance_alike(codes: Integers) -> float:
    """That two rows, taken at random, have the same code."""
    return pairs_alike(codes) / max(len(codes) * (len(codes) - 1) / 2, 1)
