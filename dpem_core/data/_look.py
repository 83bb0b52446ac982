"""A table as it was read, with what was left unused, for the checks that look for another meaning."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dpem_core._arrays import Flags, Floats
from dpem_core.data._columns import unused_columns
from dpem_core.data._options import DataOptions
from dpem_core.formats._numbers import if_numbers
from dpem_core.formats._table import Column, Table

_MOST_CELLS_SEARCHED = 3_000_000


@dataclass(frozen=True, eq=False)
class Look:
    table: Table
    options: DataOptions
    event: Flags
    _numbers: dict[Column, Floats | None] = field(default_factory=dict)

    @cached_property
    def unused(self) -> list[Column]:
        return unused_columns(self.table, self.options)

    @cached_property
    def searched(self) -> list[Column]:
        """The unused columns whose values are examined whatever their names: in a huge table, the first."""
        return self.unused[: _MOST_CELLS_SEARCHED // len(self.event)]

    @property
    def time_column(self) -> Column:
        return self.table.column(self.options.time or self.options.end or "")

    @property
    def times(self) -> Floats | None:
        """In the file's unit. None if they are dates."""
        return self.numbers(self.time_column)

    @cached_property
    def arms(self) -> list[Flags]:
        codes = self.table.column(self.options.arm).codes if self.options.arm else np.zeros(len(self.event), int)
        return [codes == code for code in np.unique(codes)]

    def numbers(self, column: Column) -> Floats | None:
        if column not in self._numbers:
            self._numbers[column] = if_numbers(self.table, column, self.options.decimal)
        return self._numbers[column]
