"""Signs that a patient has several rows: one for each endpoint, each period or each analysis."""

import re
from collections.abc import Iterator

import numpy as np

from dpem_core._arrays import Floats, Integers
from dpem_core._errors import quoted
from dpem_core.data._doubts import Doubt
from dpem_core.data._look import Look
from dpem_core.data._rows import repeated
from dpem_core.formats import _names
from dpem_core.formats._labels import categories
from dpem_core.formats._table import Column

_ENDPOINT = re.compile(r"os|[a-z]{0,2}[pdre]fs2?|tt[pdfr]|ttnt|tot|dor|dss|css|\w*survival\w*|timeto\w+")
_PLACE = re.compile("site|cent(er|re)|study|trial|cohort|hospital|clinic|inst|country|region")
_MOST_KINDS, _FEWEST_PATIENTS = 12, 5
_AS_IT_IS = "each row is a different patient"


def repeat_doubts(look: Look, notes: list[str]) -> Iterator[Doubt]:
    """At most one, since each explains the others away."""
    named = [column for column in look.unused if _names.names_a_patient(column.name)]
    named.sort(key=lambda column: _names.key(column.name) != "usubjid")
    if any(not repeated(column.codes).any() for column in named):
        return
    kinds = [column for column in look.unused if 1 < len(column.cells) <= _MOST_KINDS and column not in named]
    others = [column for column in look.searched if len(column.cells) >= _FEWEST_PATIENTS and column not in named]
    keys = named or [column for column in others if len(column.cells) <= len(column.codes) / 2]
    doubt = _periods(look, named or others) or _stacked(look, keys, kinds, bool(named)) or _endpoints(kinds)
    if doubt := doubt or (_unexplained(look, named[0], notes) if named else None):
        yield doubt


def _periods(look: Look, keys: list[Column]) -> Doubt | None:
    """Follow-up split into periods: a row starts where the same patient's last one stopped."""
    if look.times is None:
        return None
    starts = [look.table.column(name) for name in (look.options.start, look.options.entry) if name]
    for start in (*starts, *look.searched):
        values = look.numbers(start)
        if values is None or not np.all(values <= look.times) or np.sum(values > 0) < 2:
            continue
        for key in (*(key for key in keys[:20] if key is not start), None):
            if _follow_on(values, look.times, look, key.codes if key else None):
                whose = f"'{key.name}' shows several" if key else "There are several"
                problem = (
                    f"{whose} rows for each patient: a row's '{start.name}' is where the one before it stopped. "
                    "Keep one row for each patient, with their first entry and their last time and event."
                )
                return Doubt((key or start).name, problem, {}, _AS_IT_IS, fatal=True)
    return None


def _follow_on(starts: Floats, stops: Floats, look: Look, key: Integers | None) -> bool:
    order = np.arange(len(stops)) if key is None else np.lexsort((stops, key))
    before, after = order[:-1], order[1:]
    follows = (starts[after] == stops[before]) & (starts[after] < stops[after])
    if key is None:
        return bool(np.sum(follows & ~look.event[before]) >= max(0.8 * np.sum(starts > 0), 4))
    same = key[before] == key[after]
    return bool(np.sum(follows & same) >= max(0.8 * same.sum(), 2))


def _stacked(look: Look, keys: list[Column], kinds: list[Column], named: bool) -> Doubt | None:
    """A column that tells each patient's rows apart. Without a named patient, each must have a row of every kind."""
    for key in keys[:20]:
        if named and _restarts(look, key):
            continue
        known = ~key.missing()
        for kind in sorted(kinds, key=lambda kind: (not _names_endpoints(kind), len(kind.cells))):
            whole = len(key.codes) == len(key.cells) * len(kind.cells)
            mostly = named and repeated(key.codes[known]).mean() > (0 if _is_flag(kind) else 0.25)
            if kind is not key and (whole or mostly) and not repeated(_crossed(key, kind)[known]).any():
                # Visits, eyes and the sites of an unnamed patient may all be meant.
                fatal = _names_endpoints(kind) or _is_flag(kind) or (named and whole)
                problem = f"'{key.name}' has a row for each '{kind.name}', so a patient would count more than once."
                return _choice_of_rows(kind, problem, fatal)
    return None


def _endpoints(kinds: list[Column]) -> Doubt | None:
    for kind in filter(_names_endpoints, kinds):
        problem = f"'{kind.name}' holds several endpoints, {quoted(sorted(kind.texts()))}, which cannot be pooled."
        return _choice_of_rows(kind, problem, fatal=True)
    return None


def _choice_of_rows(kind: Column, problem: str, fatal: bool) -> Doubt:
    answers = {f"read only '{label}'": {"where": {kind.name: label}} for label in categories(kind, [])[0] if label}
    return Doubt(kind.name, problem, answers, _AS_IT_IS, fatal=fatal)


def _unexplained(look: Look, key: Column, notes: list[str]) -> Doubt | None:
    again = repeated(key.codes) & ~key.missing()
    if not again.any():
        return None
    where = f"'{key.name}' repeats on {look.table.where(again)}"
    if within := _restarts(look, key):
        notes.append(f"{where}, but never within one '{within.name}'. Each row was counted as its own patient.")
        return None
    if _names.key(key.name) == "usubjid":  # CDISC makes it unique
        look.table.refuse(key, again, "which an earlier row has too, and a patient may have only one")
    return Doubt(key.name, f"{where}, so a patient may count more than once.", {}, _AS_IT_IS)


def _restarts(look: Look, key: Column) -> Column | None:
    """The arm or place within which patients are numbered."""
    if _names.key(key.name) == "usubjid":
        return None
    arms = [look.options.arm] if look.options.arm else _names.with_role("arm", look.table.names)
    places = [column for column in look.table.columns if _PLACE.search(_names.key(column.name))]
    for column in (*map(look.table.column, arms), *places):
        if not repeated(_crossed(key, column)).any():
            return column
    return None


def _crossed(first: Column, second: Column) -> Integers:
    return first.codes.astype(np.int64) * len(second.cells) + second.codes


def _names_endpoints(column: Column) -> bool:
    return sum(_ENDPOINT.fullmatch(_names.key(text)) is not None for text in set(column.texts())) > 1


def _is_flag(column: Column) -> bool:
    return re.fullmatch(r"anl\d+fl", _names.key(column.name)) is not None
