"""Signs that a patient has several rows: one for each endpoint, each period or each analysis."""

import re
from collections.abc import Iterator

import numpy as np

from dpem_core._arrays import Flags, Floats, Integers
from dpem_core.data._doubts import Doubt
from dpem_core.data._rows import repeated
from dpem_core.data.signs._look import BY_CHANCE, Look, chance_alike, crossed, nearly_all
from dpem_core.data.signs._stacked import AS_IT_IS, stacked_under, stacked_without_a_key
from dpem_core.formats import _names
from dpem_core.formats._dates import holds_dates
from dpem_core.formats._table import Column

_PLACE = re.compile("site|cent(er|re)|study|trial|cohort|hospital|clinic|inst|country|region")
_CODE = re.compile(r"(?=.*\d)[\w./#-]{2,40}")
_FEWEST_PATIENTS, _MOST_KEYS = 5, 20


def repeat_doubts(whole: Look, notes: list[str]) -> Iterator[Doubt]:
    """At most one, since each explains the others away."""
    named = _named_keys(whole)
    if named and _is_certain(whole, named[0]) and _is_unique(named[0]):
        return
    has_a_rival = any(map(_is_unique, named))  # then the one that repeats may be of a family, or a matched set
    named = [column for column in named if not _is_unique(column)]
    look = whole.sample
    others = [c for c in look.unused if len(c.cells) >= _FEWEST_PATIENTS and not _names.names_a_patient(c.name)]
    doubt = _periods(look, [look.table.column(column.name) for column in named] or others)
    keys = named or [whole.table.column(c.name) for c in others if _could_be_a_key(look, c)][:_MOST_KEYS]
    keys = [key for key in keys if not _is_unique(key)]
    within = {key: _restarts(whole, key) if named or _is_a_code(key) else None for key in keys}
    doubt = doubt or stacked_under(whole, [key for key in keys if not within[key]], bool(named))
    doubt = doubt or stacked_without_a_key(whole)
    for key in keys if not doubt else ():
        where = f"'{key.name}' repeats on {whole.table.where(_again(key))}"
        if place := within[key]:
            notes += [f"{where}, but never within one '{place.name}'. Each row was counted as its own patient."] * bool(
                named
            )
        elif (named and not has_a_rival) or _is_a_code(key) or _ties_rows_together(whole, key):
            if _names.key(key.name) == "usubjid":  # CDISC makes it unique
                whole.table.refuse(key, _again(key), "which an earlier row has too, and a patient may have only one")
            fatal = _is_certain(whole, key)
            doubt = Doubt(key.name, f"{where}, so a patient may count more than once.", {}, AS_IT_IS, fatal=fatal)
            break
    if doubt:
        yield doubt


def _named_keys(look: Look) -> list[Column]:
    if look.options.id:
        return [look.table.column(look.options.id)]
    named = [column for column in look.unused if _names.names_a_patient(column.name)]
    return sorted(named, key=lambda column: _names.key(column.name) != "usubjid")


def _is_certain(look: Look, key: Column) -> bool:
    """Any other name, such as 'id', may be only the row's."""
    return bool(look.options.id) or _names.key(key.name) == "usubjid"


def _is_unique(key: Column) -> bool:
    return len(key.cells) == len(key.codes) or not _again(key).any()


def _again(key: Column) -> Flags:
    return repeated(key.codes) & ~key.missing()


def _could_be_a_key(look: Look, column: Column) -> bool:
    """Whole numbers or text, of many values, that are not dates or the times over again."""
    if len(column.cells) < len(column.codes) / 30 or holds_dates(column):
        return False
    if (values := look.numbers(column)) is None:
        return True
    known = ~np.isnan(values)
    if np.any(values[known] % 1) or np.ptp(values[known]) == 0:
        return False
    is_a_time = look.times is not None and np.ptp(look.times[known]) > 0
    return not (is_a_time and abs(np.corrcoef(values[known], look.times[known])[0, 1]) > 0.9)  # type: ignore[index]


def _is_a_code(key: Column) -> bool:
    """Text such as 'A-017', of which most rows have their own."""
    texts = [cell for cell in key.cells[:200] if isinstance(cell, str) and cell and re.search(r"[^\d.]", cell)]
    are_codes = sum(_CODE.fullmatch(text) is not None for text in texts) > 0.9 * len(key.cells[:200])
    return are_codes and len(key.cells) > 0.6 * len(key.codes)


def _ties_rows_together(look: Look, key: Column) -> bool:
    """Beyond chance, rows that share it share a time, share an arm, or have no event until the last."""
    from scipy.special import bdtrc

    known = np.flatnonzero(~key.missing())
    times = look.times if look.times is not None else np.zeros(len(key.codes))
    order = known[np.lexsort((times[known], key.codes[known]))]
    same = key.codes[order[:-1]] == key.codes[order[1:]]
    before, after = order[:-1][same], order[1:][same]
    if np.bincount(key.codes[known]).max() > max(40, 0.05 * len(known)) or not len(before):
        return False
    codes = look.time_column.codes
    for holds, chance in (  # among the rows that have it, as a column may be filled in one arm alone
        (codes[before] == codes[after], chance_alike(codes[known])),
        (look.arm[before] == look.arm[after], chance_alike(look.arm[known])),
        (~look.event[before], np.mean(~look.event[known])),
    ):
        if nearly_all(holds) and bdtrc(int(holds.sum()) - 1, len(holds), chance) < BY_CHANCE / 10:
            return True
    return False


def _periods(look: Look, keys: list[Column]) -> Doubt | None:
    """Follow-up split into periods: a row starts where the same patient's last one stopped."""
    if look.times is None or look.by_dates:
        return None
    starts = [look.table.column(name) for name in (look.options.start, look.options.entry) if name]
    for start in (*starts, *look.unused):
        values = look.numbers(start)
        if values is None or not nearly_all(values <= look.times) or np.sum(values > 0) < 2:
            continue
        for key in (*(key for key in keys[:_MOST_KEYS] if key is not start), None):
            if _follow_on(values, look.times, look, key.codes if key else None):
                whose = f"'{key.name}' shows several" if key else "There are several"
                problem = (
                    f"{whose} rows for each patient: a row's '{start.name}' is where the one before it stopped. "
                    "Keep one row for each patient, with their first entry and their last time and event."
                )
                return Doubt((key or start).name, problem, {}, AS_IT_IS, fatal=True)
    return None


def _follow_on(starts: Floats, stops: Floats, look: Look, key: Integers | None) -> bool:
    order = np.arange(len(stops)) if key is None else np.lexsort((stops, key))
    before, after = order[:-1], order[1:]
    follows = (starts[after] == stops[before]) & (starts[after] < stops[after])
    if key is None:
        return bool(np.sum(follows & ~look.event[before]) >= max(0.8 * np.sum(starts > 0), 4))
    same = key[before] == key[after]
    return bool(np.sum(follows & same) >= max(0.8 * same.sum(), 2))


def _restarts(look: Look, key: Column) -> Column | None:
    """The arm or place within which patients are numbered."""
    if _names.key(key.name) == "usubjid":
        return None
    arms = [look.options.arm] if look.options.arm else _names.with_role("arm", look.table.names)
    places = [column for column in look.table.columns if _PLACE.search(_names.key(column.name))]
    for column in (*map(look.table.column, arms), *places):
        if not repeated(crossed(key.codes, column.codes)).any():
            return column
    return None
