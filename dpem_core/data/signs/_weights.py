"""Signs that the rows do not count the same: an unused column of weights, or of counts."""

import re
from collections.abc import Iterator

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.data._doubts import Doubt
from dpem_core.data._rows import repeated
from dpem_core.data.signs._look import FEWEST_ROWS, Look, chance_alike, crossed, nearly_all
from dpem_core.formats import _names
from dpem_core.formats._table import Column

_WEIGHT = re.compile(r"s?w|\w*(wts?|wgts?|wght|weights?|ip[tc]?w)\d*|maic|gewicht|poids")
_OF_THE_BODY = {"kg", "lb", "lbs", "g", "body", "birth", "loss", "gain", "change", "baseline", "bl", "bodyweight"}
_HAS_A_UNIT = re.compile(r"[(\[].*/.*[)\]]")
_MOST_COMPUTED = 4  # more such columns are a panel of measurements
_MOST_STRATA = 12


def weight_doubts(look: Look, notes: list[str]) -> Iterator[Doubt]:
    if look.options.weight:
        return
    amounts = _amounts(look)
    computed = [column for column, values in amounts if _is_computed(look, column, values)]
    for column, values in amounts:
        if any(map(_WEIGHT.fullmatch, _names.words(f"{column.name} {column.label}"))):
            weighs = not set(np.unique(values)) <= {0, 1} and _is_no_body(look, column, values, notes)
        else:
            weighs = _is_scaled(look, values) or (column in computed and len(computed) <= _MOST_COMPUTED)
        if weighs:
            problem = f"'{column.name}' may hold analysis weights, and is not used: every row counts the same."
            answers = {"weight the rows by it": {"weight": column.name}}
            yield Doubt(column.name, problem, answers, "it is not an analysis weight")


def _amounts(look: Look) -> list[tuple[Column, Floats]]:
    """The columns of numbers that vary, and are hardly ever negative."""
    found = [(column, look.numbers(column)) for column in look.unused if not _names.names_a_patient(column.name)]
    return [
        (column, values)
        for column, values in found
        if values is not None and nearly_all(~(values < 0), 0.99) and np.nanmin(values) < np.nanmax(values)
    ]


def _is_no_body(look: Look, column: Column, values: Floats, notes: list[str]) -> bool:
    if _OF_THE_BODY & set(_names.words(f"{column.name} {column.label}")) or "birth" in _names.key(column.name):
        return False
    low, middle, high = np.nanquantile(values, [0.02, 0.5, 0.98])
    of_adults = 45 < middle < 220 and low > middle / 2.2 and high < middle * 2.2
    if of_adults or any(_is_a_height(look.numbers(other), values) for other in look.unused if other is not column):
        notes.append(f"'{column.name}' is about {middle:.0f}, so was taken for body weight. If not, set 'weight'.")
        return False
    return True


def _is_a_height(centimetres: Floats | None, kilograms: Floats) -> bool:
    """Children's weights vary as widely as an analysis's, but rise with a height, and give a human body mass index."""
    if centimetres is None or (known := (centimetres > 0) & (kilograms > 0)).sum() < FEWEST_ROWS:
        return False
    height, weight = centimetres[known] / 100, kilograms[known]
    if not 1 < np.median(height) < 2 or not np.ptp(height) or not np.ptp(weight):
        return False
    return nearly_all((weight > 10 * height**2) & (weight < 50 * height**2)) and np.corrcoef(height, weight)[0, 1] > 0.5


def _is_scaled(look: Look, values: Floats) -> bool:
    """Weights are scaled to a mean or a sum of one; or leave one arm alone; or make each arm the size of the whole."""
    known = ~np.isnan(values)
    if len(values) < FEWEST_ROWS or not nearly_all(known) or np.all(values[known] % 1 == 0):
        return False
    whole, by_arm = values[known], [values[members & known] for members in look.arms if np.any(members & known)]
    precision = 0.03 * whole.std() / np.sqrt(len(whole))
    scaled = any(
        all(abs(part.mean() - 1) < precision or abs(part.sum() - 1) < 1e-3 for part in parts)
        for parts in ([whole], by_arm)
    )
    one_alone = len(by_arm) > 1 and any(len(part) > 5 and nearly_all(part == 1, 0.99) for part in by_arm)
    sized = len(by_arm) > 1 and all(abs(part.sum() / len(whole) - 1) < 0.05 for part in by_arm)
    return scaled or one_alone or (sized and nearly_all(whole >= 1, 0.99))


def _is_computed(look: Look, column: Column, values: Floats) -> bool:
    """A measurement is written to a decimal or two. A weight has more, lies about one, and has a long upper tail."""
    known = ~np.isnan(values)
    if len(values) < FEWEST_ROWS or not nearly_all(known) or _is_a_time(look, column, values):
        return False
    values = values[known]
    hundredths = 100 * values
    is_fine = np.abs(hundredths - np.round(hundredths)) > 1e-3
    near_one = 0.1 < np.median(values) < 10 and values.std() > 0.15 * values.mean()
    skewed = np.mean((values - values.mean()) ** 3) > 0.3 * values.std() ** 3
    return bool(is_fine.mean() > 0.75 and near_one and skewed and not _HAS_A_UNIT.search(column.name + column.label))


def _is_a_time(look: Look, column: Column, values: Floats) -> bool:
    if _names.unit_in(column.name) or any(column is other for other, _ in look.other_times):
        return True
    if look.times is None or np.ptp(look.times) == 0:
        return False
    known = ~np.isnan(values) & ~np.isnan(look.times)
    return abs(np.corrcoef(values[known], look.times[known])[0, 1]) > 0.95


def count_doubts(look: Look) -> Iterator[Doubt]:
    if look.options.count:
        return
    counts = [(column, values) for column, values in _amounts(look) if _could_count(column, values)]
    named = [(column, values) for column, values in counts if _is_named_a_count(column, values)]
    # Of the columns that could be the count, it is the one that is most often small and sometimes large.
    grouped = [(column, values) for column, values in counts if not named and _is_grouped(look, column)]
    grouped.sort(key=lambda pair: -np.nanstd(pair[1]) / np.nanmean(pair[1]))
    for column, values in named or grouped[:1]:
        in_all = "" if look.is_sample else f", {np.nansum(values):,.0f} in all"
        problem = f"'{column.name}' may be a count of patients{in_all}, and is not used: each row is one patient."
        yield Doubt(column.name, problem, {"a row is that many patients": {"count": column.name}}, "it is not a count")


def _could_count(column: Column, values: Floats) -> bool:
    is_index = len(column.cells) == len(values) and np.nanmax(values) - np.nanmin(values) < 1.2 * len(values)
    return nearly_all(values % 1 == 0) and not is_index and bool(np.nanmax(values) >= 2)


def _is_named_a_count(column: Column, values: Floats) -> bool:
    is_nodal_stage = column.name == "N" and np.nanmin(values) == 0 and np.nanmax(values) <= 3
    return bool(_names.with_role("count", [column.name])) and not is_nodal_stage


def _is_grouped(look: Look, count: Column) -> bool:
    """Rows that were grouped have so many ties that chance would make some alike, yet next to none are."""
    keys = [look.time_column.codes, look.event.astype(np.int64), look.arm]
    strata = [one.codes for one in look.unused if one is not count and 1 < len(one.cells) <= _MOST_STRATA][:8]
    rows = len(look.event)
    for extra in ([], *([one] for one in strata), strata):
        expected = rows * (rows - 1) / 2 * np.prod([chance_alike(codes) for codes in keys + extra])
        if expected >= 3 and repeated(crossed(*keys, *extra)).sum() <= (expected >= 7):
            return True
    return False
