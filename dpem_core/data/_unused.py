"""Unused columns that may change what a row means: weights, counts, times of entry and analysis flags."""

import re
from collections.abc import Iterator

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.data._doubts import Doubt
from dpem_core.data._look import Look
from dpem_core.data._rows import repeated
from dpem_core.formats import _names
from dpem_core.formats._labels import categories
from dpem_core.formats._table import Column

_WEIGHT = re.compile(r"w|sw|wts?|wgts?|wght|\w*weights?|s?ip[tc]?w|maic|gewicht|poids")
_OF_THE_BODY = {"kg", "lb", "lbs", "g", "body", "birth", "loss", "gain", "change", "baseline", "bl", "bodyweight"}
_INTERVAL_START = {"left", "l", "lower", "lo", "low", "lb", "ltime", "lastnegative"}
_ANALYSIS_FLAG = re.compile(r"anl\d+fl")
_SET_FLAG = re.compile(r"(m?itt|fas|rand|eff)\w{0,2}fl|m?itt|fas|included?|eligible|evaluable|st")
_OTHER_SET_FLAG = re.compile(r"(saf|pprot|pps?)fl")
_YES = {"y", "yes", "1", "true"}
_FEWEST_ROWS = 12  # for values alone to be evidence


def column_doubts(look: Look, notes: list[str]) -> Iterator[Doubt]:
    options, searched = look.options, set(look.searched if len(look.event) >= _FEWEST_ROWS else ())
    for column in look.unused:
        weight = any(map(_WEIGHT.fullmatch, _names.words(column.name)))
        count, entry = (bool(_names.with_role(role, [column.name])) for role in ("count", "entry"))
        interval = _is_interval_start(column)
        if not (weight or count or entry or interval or column in searched) or _names.names_a_patient(column.name):
            continue
        values = look.numbers(column)
        if values is None or np.nanmin(values) < 0 or np.nanmin(values) == np.nanmax(values):
            continue
        plain = column in searched and not (weight or count or entry or interval)
        if not options.count and _may_be_counts(look, column, values, count, plain):
            yield _count_doubt(column, values)
        elif not options.entry and _names.key(column.name) == "w" and _may_be_entry(look, column, values, named=True):
            yield _entry_doubt(column, look.time_column)  # textbooks use W for either
        elif not options.weight and (_is_no_body(column, values, notes) if weight else plain and _weighs(look, values)):
            yield _weight_doubt(column, values)
        elif interval and look.times is not None and not np.any(values > look.times):
            yield interval_doubt(column, look.time_column, fatal=False)
        elif not options.entry and (entry or plain) and _may_be_entry(look, column, values, entry):
            yield _entry_doubt(column, look.time_column)


def _weight_doubt(column: Column, values: Floats) -> Doubt:
    problem = (
        f"'{column.name}' may hold analysis weights ({np.nanmin(values):.3g} to {np.nanmax(values):.3g}), and is not "
        "used: every row counts the same."
    )
    return Doubt(
        column.name, problem, {"weight the rows by it": {"weight": column.name}}, "it is not an analysis weight"
    )


def _count_doubt(column: Column, values: Floats) -> Doubt:
    problem = (
        f"'{column.name}' may be a count of patients, {np.nansum(values):,.0f} in all, and is not used: each of the "
        f"{len(values):,} rows is one patient."
    )
    return Doubt(column.name, problem, {"a row is that many patients": {"count": column.name}}, "it is not a count")


def _entry_doubt(column: Column, time: Column) -> Doubt:
    problem = (
        f"'{column.name}' is always below '{time.name}', so it may be a time of delayed entry, and is not used: "
        "everyone is at risk from time zero, which would overstate survival."
    )
    answers = {"patients are at risk only from then": {"entry": column.name}}
    return Doubt(column.name, problem, answers, "it is not a time of entry")


def interval_doubt(start: Column, end: Column, fatal: bool) -> Doubt:
    problem = (
        f"'{start.name}' and '{end.name}' look like the bounds of an interval in which the event fell. Interval "
        "censoring is not modelled: give one time for each patient, such as the interval's middle."
    )
    return Doubt(start.name, problem, {}, "they are not an interval's bounds", fatal=fatal)


def _is_interval_start(column: Column) -> bool:
    words = _names.words(column.name)
    return _names.key(column.name) in _INTERVAL_START or bool(
        {"left", "lower"} & set(words) and "trunc" not in str(words)
    )


def _is_no_body(column: Column, values: Floats, notes: list[str]) -> bool:
    if _OF_THE_BODY & set(_names.words(f"{column.name} {column.label}")) or "birth" in _names.key(column.name):
        return False
    low, middle, high = np.nanquantile(values, [0.02, 0.5, 0.98])
    if 45 < middle < 220 and low > middle / 2.2 and high < middle * 2.2:
        notes.append(f"'{column.name}' is about {middle:.0f}, so was taken for body weight. If not, set 'weight'.")
        return False
    return True


def _weighs(look: Look, values: Floats) -> bool:
    """Weights are scaled to a mean or a sum of one; or leave one arm alone; or make each arm the size of the whole."""
    if np.all(values % 1 == 0) or np.isnan(values).any():
        return False
    by_arm = [values[members] for members in look.arms]
    precision = 0.03 * values.std() / np.sqrt(len(values))
    scaled = any(
        all(abs(part.mean() - 1) < precision or abs(part.sum() - 1) < 1e-3 for part in parts)
        for parts in ([values], by_arm)
    )
    one_alone = any(len(part) > 5 and np.all(part == 1) for part in by_arm)
    inverse = len(by_arm) > 1 and values.min() >= 1 and all(abs(part.sum() / len(values) - 1) < 0.05 for part in by_arm)
    return scaled or one_alone or inverse


def _may_be_counts(look: Look, column: Column, values: Floats, named: bool, plain: bool) -> bool:
    """Rows that were grouped have many ties, yet no two are alike."""
    is_index = not repeated(column.codes).any() and np.ptp(values) < 1.2 * len(values)
    if np.any(values % 1 > 0) or is_index or np.nanmax(values) < 2:
        return False
    is_nodal_stage = column.name == "N" and np.nanmin(values) == 0 and np.nanmax(values) <= 3
    if named or not plain or len(look.unused) > 1:
        return named and not is_nodal_stage
    groups = sum(members * 2 * place for place, members in enumerate(look.arms)) + look.event
    alike = groups * len(look.time_column.cells) + look.time_column.codes
    return len(look.time_column.cells) <= 0.7 * len(values) and not repeated(alike).any()


def _may_be_entry(look: Look, column: Column, values: Floats, named: bool) -> bool:
    if look.times is None or look.options.start or np.any(values > look.times):
        return False
    if named:
        return True
    # Another event's time is also the earlier, but is equal to the last where it never came.
    another_event = _names.endpoint_in(column.name) or any(_names.with_role("event", [c.name]) for c in look.unused)
    if another_event or not np.all(values < look.times) or len(column.cells) < 4:
        return False
    expected_later = np.sum(np.searchsorted(np.sort(look.times), values, side="right")) / len(values)
    a_copy = np.ptp(values / look.times) < 0.1 * np.mean(values / look.times) or np.ptp(look.times - values) <= 1
    return bool(expected_later > 8 and not a_copy)


def start_doubts(look: Look) -> Iterator[Doubt]:
    """Numbers named as a start and an end are subtracted. That is right only if they are on a calendar."""
    if not look.options.start or look.options.entry or look.times is None:
        return
    start, end = look.table.column(look.options.start), look.time_column
    if (values := look.numbers(start)) is None:
        return
    lengths = np.round(look.times - values, 1)[look.event]
    if _is_interval_start(start) or (len(lengths) >= _FEWEST_ROWS and len(set(lengths)) <= 2 < len(start.cells)):
        yield interval_doubt(start, end, fatal=_is_interval_start(start))
    elif values.min() < np.max(look.times - values) and values.any():
        problem = (
            f"'{start.name}' and '{end.name}' look like times of entry and exit on the patient's own clock. "
            "Subtracting them is right only if they are calendar times."
        )
        changes = {"time": end.name, "entry": start.name, "start": None, "end": None}
        answers = {"they are entry and exit": changes}
        yield Doubt(start.name, problem, answers, "they are calendar times", fatal=values.min() == 0)


def flag_doubts(look: Look, notes: list[str]) -> Iterator[Doubt]:
    """ADaM marks the rows to analyse, and the patients in each analysis set. Stata's mark is '_st'."""
    set_chosen = any(
        _SET_FLAG.fullmatch(key) or _OTHER_SET_FLAG.fullmatch(key)
        for key in (_names.key(name) for name, _ in look.options.where)
    )
    for column in (column for column in look.unused if 1 < len(column.cells) <= 4):
        key = _names.key(column.name)
        labels, codes = categories(column, [])
        yes = [at for at, label in enumerate(labels) if label.casefold() in _YES]
        if len(yes) != 1 or (key == "st" and column.name != "_st"):
            continue
        mark = labels[yes[0]]
        outside = f"'{column.name}' is not '{mark}' on {np.sum(codes != yes[0]):,} of {len(codes):,} rows"
        if _ANALYSIS_FLAG.fullmatch(key) or (_SET_FLAG.fullmatch(key) and not set_chosen):
            answers = {"read only the flagged rows": {"where": {column.name: mark}}}
            yield Doubt(column.name, f"{outside}, which marks them as outside the analysis.", answers, "read them all")
        elif _OTHER_SET_FLAG.fullmatch(key) and not set_chosen:
            notes.append(f"{outside}. They were kept, as for intention to treat; 'where' can leave them out.")


def hidden_doubts(look: Look) -> Iterator[Doubt]:
    if (hidden := np.isin(look.table.lines, look.table.hidden)).any():
        problem = (
            f"The sheet hides {look.table.where(hidden)}, as a filter does, but they are read like the rest. To leave "
            "them out, choose rows with 'where', or delete them."
        )
        yield Doubt("hidden", problem, {}, "read the hidden rows too")
