"""Signs that patients were not at risk from time zero, or that the event fell somewhere in an interval."""

from collections.abc import Iterator

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._errors import InputError
from dpem_core.data._doubts import Doubt
from dpem_core.data._options import YEARS_IN
from dpem_core.data._times import named_unit
from dpem_core.data.signs._look import FEWEST_ROWS, Look, nearly_all
from dpem_core.formats import _names
from dpem_core.formats._dates import days_between
from dpem_core.formats._table import Column

_INTERVAL_START = {"left", "l", "lower", "lo", "low", "lb", "ltime", "lastnegative"}
_FEWEST_CROSSINGS = 8


def entry_doubts(look: Look) -> Iterator[Doubt]:
    if (times := look.times) is None or (look.options.start and not look.by_dates):
        return
    for column in look.unused:
        values = None if _names.names_a_patient(column.name) else _in_the_times_unit(look, column)
        if values is None or np.nanmin(values) == np.nanmax(values) or not nearly_all(~(values < 0)):
            continue
        # Textbooks use W for a time of entry.
        named = bool(_names.with_role("entry", [column.name])) or _names.key(column.name) == "w"
        if not nearly_all(~(values > times), 0.8 if named else 0.95):
            continue
        if _is_interval_start(column) or _is_one_visit_before(look, values, times):
            yield _interval_doubt(column, look.time_column, fatal=False)
        elif not look.options.entry and (named or _is_below_beyond_chance(column, values, times)):
            problem = (
                f"'{column.name}' is below '{look.time_column.name}' on {look.how_many(values < times)}, so it may be "
                "a time of delayed entry, and is not used: everyone is at risk from time zero, which would overstate "
                "survival."
            )
            answers = {"patients are at risk only from then": {"entry": column.name}}
            yield Doubt(column.name, problem, answers, "it is not a time of entry")


def _in_the_times_unit(look: Look, column: Column) -> Floats | None:
    values = look.on_the_clock(column)
    own, unit = _names.unit_in(column.name), look.options.unit or named_unit(look.table, look.time_column)[0]
    return values if values is None or look.by_dates or not (own and unit) else values * YEARS_IN[own] / YEARS_IN[unit]


def _is_below_beyond_chance(column: Column, values: Floats, times: Floats) -> bool:
    """Another event's time is also the earlier, but is the last time, or is missing, where that event never came."""
    if len(values) < FEWEST_ROWS or len(column.cells) < 4 or _names.endpoint_in(column.name):
        return False
    if not nearly_all(values < times) or np.all(np.diff(values) == 1):  # or the rows' own numbers
        return False
    below = (values < times) & (times > 0)
    shares, gaps = values[below] / times[below], times[below] - values[below]
    a_copy = _spread(shares) < 0.1 * np.mean(shares) or _spread(gaps) <= 1
    crossings = np.sum(np.searchsorted(np.sort(times), values[~np.isnan(values)], side="right")) / len(values)
    return bool(crossings > max(_FEWEST_CROSSINGS, 5 * int(np.sum(values >= times))) and not a_copy)


def _spread(values: Floats) -> float:
    return float(np.diff(np.quantile(values, [0.05, 0.95]))[0])


def _is_one_visit_before(look: Look, values: Floats, times: Floats) -> bool:
    """Events are a like gap after it. A copy with a day added is that gap after it on the censored rows too."""
    gaps = times - values
    return _is_one_gap(gaps[look.event], times[look.event]) and not nearly_all(np.isclose(gaps, np.nanmedian(gaps)))


def _is_one_gap(gaps: Floats, places: Floats) -> bool:
    if len(gaps) < FEWEST_ROWS or np.isnan(gaps).any() or (usual := float(np.median(gaps))) <= 0:
        return False
    low, high = np.quantile(gaps, [0.15, 0.85])
    two_schedules = np.sort(np.unique(np.round(gaps, 1), return_counts=True)[1])[-2:].sum() > 0.95 * len(gaps)
    return (high - low < 0.4 * usual or (two_schedules and low > 0)) and _spread(places) > 2 * usual


def _is_interval_start(column: Column) -> bool:
    words = _names.words(column.name)
    return _names.key(column.name) in _INTERVAL_START or bool(
        {"left", "lower"} & set(words) and "trunc" not in str(words)
    )


def _interval_doubt(start: Column, end: Column, fatal: bool) -> Doubt:
    problem = (
        f"'{start.name}' and '{end.name}' look like the bounds of an interval in which the event fell. Interval "
        "censoring is not modelled: give one time for each patient, such as the interval's middle."
    )
    return Doubt(start.name, problem, {}, "they are not an interval's bounds", fatal=fatal)


def start_doubts(look: Look) -> Iterator[Doubt]:
    """A start is taken from an end. That is right only if both are on a calendar, and the start is time zero."""
    if not look.options.start or look.options.entry or look.times is None:
        return
    start, end = look.table.column(look.options.start), look.time_column
    if look.by_dates:
        starts, lengths = _on_the_calendar(look, start), look.times
    elif (values := look.numbers(start)) is not None:
        starts, lengths = values, look.times - values
    else:
        return
    if _is_interval_start(start) or _is_one_gap(lengths[look.event], starts[look.event]):
        yield _interval_doubt(start, end, fatal=_is_interval_start(start))
    elif not look.by_dates and starts.min() < lengths.max() and starts.any():
        problem = (
            f"'{start.name}' and '{end.name}' look like times of entry and exit on the patient's own clock. "
            "Subtracting them is right only if they are calendar times."
        )
        changes = {"time": end.name, "entry": start.name, "start": None, "end": None}
        answers = {"they are entry and exit": changes}
        yield Doubt(start.name, problem, answers, "they are calendar times", fatal=starts.min() == 0)


def _on_the_calendar(look: Look, dates: Column) -> Floats:
    """Days from the first row's date. Only their spread is wanted, so either order of day and month will do."""
    first = Column("", [dates.cells[dates.codes[0]]], np.zeros_like(dates.codes))
    try:
        return days_between(look.table, first, dates, "day-first", [])
    except InputError:
        return days_between(look.table, first, dates, "month-first", [])
