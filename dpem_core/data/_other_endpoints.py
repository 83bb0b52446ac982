"""The other endpoints that a table holds, beside the one that was read."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._endpoints import KINDS, Kind
from dpem_core._errors import InputError
from dpem_core.data._options import DataOptions
from dpem_core.data._roles import unused_columns
from dpem_core.data._times import exit_years
from dpem_core.formats import _names
from dpem_core.formats._labels import categories, find_label
from dpem_core.formats._table import Column, Table

_MOST_COLUMNS, _MOST_ROWS, _MOST_ENDPOINTS = 200, 2_000, 30
_IN_ORDER = 0.9  # of the rows: two times that are so often in one order may be of one patient's course
_STOPPING = {"ttd", "tot", "ttdt", "discontinuation", "discontinued", "disc", "eot"}


class Offer(NamedTuple):
    label: str
    kind: Kind | None  # as its name suggests
    options: DataOptions


def kind_in(name: str) -> Kind | None:
    words = set(_names.words(name))
    if words & _STOPPING or {"on", "treatment"} <= words:
        return "treatment"
    kinds: dict[str | None, Kind] = {"death": "overall", "progression": "progression"}
    return kinds.get(_names.endpoint_in(name))


def other_endpoints(table: Table, options: DataOptions) -> list[Offer]:
    """Those whose names say what they are come first."""
    options = options.replace(rebuilt=())
    offers = [*_stacked(table, options), *_side_by_side(table, options)]
    return sorted(offers, key=lambda offer: KINDS.index(offer.kind) if offer.kind else len(KINDS))


def _stacked(table: Table, options: DataOptions) -> Iterator[Offer]:
    """Rows for each endpoint, told apart by a column such as PARAMCD, or by one that `where` names."""
    names = _names.with_role("endpoint", table.names)
    if names and options.endpoint:
        labels, codes = categories(table.column(names[0]), [])
        for at, label in enumerate(labels[:_MOST_ENDPOINTS]):
            if at != find_label(options.endpoint, labels):
                row = int(np.argmax(codes == at))
                said = [column.texts()[column.codes[row]] for column in map(table.column, names[1:2])]
                kind = next(filter(None, map(kind_in, [*said, label])), None)
                yield Offer(" ".join([label, *(f"({text})" for text in said)]), kind, options.replace(endpoint=label))
    for name, chosen in options.where:
        labels = categories(table.column(name), [])[0]
        for at, label in enumerate(labels[:_MOST_ENDPOINTS]):
            if len(chosen) == 1 and at != find_label(chosen[0], labels) and (kind := kind_in(label)):
                yield Offer(f"{name} = {label}", kind, options.replace(where=dict(options.where) | {name: [label]}))


def _side_by_side(table: Table, options: DataOptions) -> Iterator[Offer]:
    """A time that keeps its order beside the one that was read, with a flag that is named like it."""
    table = table.take(np.arange(0, len(table.lines), max(len(table.lines) // _MOST_ROWS, 1)))
    columns = [one for one in unused_columns(table, options)[:_MOST_COLUMNS] if table.names.count(one.name) == 1]
    flags = [one for one in columns if len(np.unique(one.codes[~one.missing()])) == 2]
    for time in (one for one in columns if one not in flags):
        if flag := _flag_for(time, flags, options):
            changes: dict[str, Any] = {"end" if options.start else "time": time.name}
            unit = None if options.start or _names.unit_in(time.name) else options.unit
            other = options.replace(**changes, event=flag.name, event_value=(), unit=unit)
            if _is_in_order(table, options, other):
                yield Offer(f"{time.name} and {flag.name}", kind_in(time.name) or kind_in(flag.name), other)


def _flag_for(time: Column, flags: list[Column], options: DataOptions) -> Column | None:
    """The one with most in common with its name. Of equals, one named as the flag that was read."""
    own, usual = _stems(time.name), _stems(options.event or "")

    def likeness(flag: Column) -> tuple[int, bool, int]:
        stems = _stems(flag.name)
        return (
            len(stems & own),
            bool(kind_in(time.name)) and kind_in(flag.name) == kind_in(time.name),
            len(stems & usual),
        )

    best = max(flags, key=likeness, default=None)
    return best if best and any(likeness(best)[:2]) else None


def _stems(name: str) -> set[str]:
    return {*_names.words(name), _names.key(name)[:3]}


def _is_in_order(table: Table, first: DataOptions, second: DataOptions) -> bool:
    names = [name for one in (first, second) for name in (one.time, one.start, one.end) if name]
    table = table.take(~np.any([table.column(name).missing() for name in names], axis=0))
    try:
        gaps: Floats = exit_years(table, first, []) - exit_years(table, second, [])
    except InputError:
        return False
    day = 1.5 / 365.25
    return bool(gaps.any() and max(np.mean(gaps < day), np.mean(gaps > -day)) >= _IN_ORDER)
