"""Signs that two endpoints, or two analyses, of the same patients are one above the other."""

import re

import numpy as np

from dpem_core._errors import quoted
from dpem_core.data._doubts import Doubt
from dpem_core.data._rows import repeated
from dpem_core.data.signs._look import Look, crossed, nearly_all, pairs_alike
from dpem_core.formats import _names
from dpem_core.formats._labels import categories
from dpem_core.formats._table import Column

AS_IT_IS = "each row is a different patient"
_ENDPOINT = re.compile(r"os|[a-z]{0,2}[pdre]fs2?|tt[pdfr]|ttnt|tot|dor|dss|css|\w*survival\w*|timeto\w+")
_MOST_KINDS, _FEWEST_PAIRS = 12, 20


def _kinds(look: Look) -> list[Column]:
    few = [column for column in look.unused if 1 < len(column.cells) <= _MOST_KINDS]
    return [column for column in few if not _names.names_a_patient(column.name)]


def stacked_under(look: Look, keys: list[Column], named: bool) -> Doubt | None:
    """A column that tells each patient's rows apart. Without a named patient, each must have a row of every kind."""
    kinds = sorted(_kinds(look), key=lambda kind: (not _lists_endpoints(look, kind), len(kind.cells))) if keys else []
    for key in keys:
        known = ~key.missing()
        share_repeated = repeated(key.codes[known]).mean() if named else 0
        for kind in kinds:
            rows, every_pair = len(key.codes), len(key.cells) * len(kind.cells)
            whole = abs(rows - every_pair) <= (0.02 * rows + 1 if rows > 2 * _FEWEST_PAIRS else 0)
            mostly = share_repeated > (0 if _is_flag(kind) else 0.25)
            if (
                kind is not key
                and (whole or mostly)
                and nearly_all(~repeated(crossed(key.codes, kind.codes)[known]), 0.99)
            ):
                # Visits, eyes and the sites of an unnamed patient may all be meant.
                fatal = _lists_endpoints(look, kind) or _is_flag(kind) or (named and rows == every_pair)
                problem = f"'{key.name}' has a row for each '{kind.name}', so a patient would count more than once."
                return _choice_of_rows(kind, problem, fatal)
    return None


def stacked_without_a_key(look: Look) -> Doubt | None:
    for kind in _kinds(look):
        sizes = np.sort(np.bincount(kind.codes))
        balanced = sizes[-2] >= 0.9 * sizes[-1]
        same_patients, listed = balanced and _holds_the_same_patients(look, kind), _lists_endpoints(look, kind)
        if listed:
            problem = f"'{kind.name}' holds several endpoints, {quoted(sorted(kind.texts()))}, which cannot be pooled."
            return _choice_of_rows(kind, problem, fatal=same_patients or _abbreviations(kind) > 1)
        if same_patients:
            problem = f"The times under each '{kind.name}' match up, as if the same patients had a row for each."
            return _choice_of_rows(kind, problem, fatal=False)
    return None


def _holds_the_same_patients(look: Look, kind: Column) -> bool:
    """Of two endpoints, one never ends after the other, and both end together for those who had neither."""
    first, second = (np.flatnonzero(kind.codes == code) for code in np.argsort(np.bincount(kind.codes))[-2:])
    if look.times is None or len(first) < _FEWEST_PAIRS:
        return False
    codes = look.time_column.codes
    within = pairs_alike(codes[first]) + pairs_alike(codes[second])
    across = pairs_alike(codes[np.append(first, second)]) - within
    if across > max(3 * within + 8, 0.1 * len(first)):
        return True
    if len(first) != len(second) or np.mean(np.diff(look.times[first]) >= 0) > 0.8:  # sorted rows line up anyway
        return False
    gaps = look.times[first] - look.times[second]
    by_chance = look.times[first] - np.roll(look.times[second], len(second) // 3)
    return any(nearly_all(sign * gaps >= 0, 0.97) and np.mean(sign * by_chance < 0) > 0.2 for sign in (1, -1))


def _lists_endpoints(look: Look, kind: Column) -> bool:
    """A reason for leaving has such words too, but each of its values is all events, or all censored."""
    events, rows = np.bincount(kind.codes, look.event), np.bincount(kind.codes)
    mixed = (events > 0.02 * rows) & (events < rows)
    if len(set(map(_names.key, kind.texts()))) < 2 or not (mixed.any() or look.event.all()):
        return False
    keys = [_names.key(text) for text in kind.texts()]
    spoken = np.array(
        [
            bool(_ENDPOINT.fullmatch(key) or _names.endpoint_in(text))
            for key, text in zip(keys, kind.texts(), strict=True)
        ]
    )
    return _abbreviations(kind) > 1 or len({key for key, one in zip(keys, spoken & mixed, strict=True) if one}) > 1


def _abbreviations(kind: Column) -> int:
    return sum(len(key) <= 5 and _ENDPOINT.fullmatch(key) is not None for key in set(map(_names.key, kind.texts())))


def _choice_of_rows(kind: Column, problem: str, fatal: bool) -> Doubt:
    answers = {f"read only '{label}'": {"where": {kind.name: label}} for label in categories(kind, [])[0] if label}
    return Doubt(kind.name, problem, answers, AS_IT_IS, fatal=fatal)


def _is_flag(column: Column) -> bool:
    return re.fullmatch(r"anl\d+fl", _names.key(column.name)) is not None
