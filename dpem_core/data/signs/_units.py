"""Signs that the times are in another unit."""

from collections.abc import Iterator

import numpy as np

from dpem_core.data._doubts import Doubt
from dpem_core.data._options import YEARS_IN
from dpem_core.data._times import named_unit
from dpem_core.data.signs._look import Look, nearly_all
from dpem_core.formats import _names


def unit_doubts(look: Look) -> Iterator[Doubt]:
    if look.times is None or look.by_dates:
        return
    named = named_unit(look.table, look.time_column)
    read = look.options.unit or named[0]
    for unit, source in (named, *_shown_by_copies(look)):
        if read and unit and unit != read:
            problem = f"The times are read as {read}, although {source} suggests {unit}."
            yield Doubt("unit", problem, {f"they are {unit}": {"unit": unit}}, f"they are {read}")
            return


def _shown_by_copies(look: Look) -> Iterator[tuple[str, str]]:
    """The same times in a column that names its unit."""
    assert look.times is not None
    for column in look.unused:
        if (
            (own := _names.unit_in(column.name))
            and len(column.cells) > 3
            and (values := look.numbers(column)) is not None
        ):
            for unit, years in YEARS_IN.items():
                copy = values * YEARS_IN[own] / years
                if nearly_all(np.abs(copy - look.times) <= 0.03 * np.maximum(look.times, np.median(look.times)), 0.9):
                    yield unit, f"'{column.name}', which has the same times,"
