"""Which rows are events, and which are censored."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Flags
from dpem_core._errors import InputError, Question, quoted
from dpem_core.formats import _names
from dpem_core.formats._labels import canonical
from dpem_core.formats._table import Column, Table

_YES = {"1", "true", "t", "yes", "y", "ja", "wahr", "oui", "vrai"}
_NO = {"0", "false", "f", "no", "n", "nein", "falsch", "non", "faux"}
# Words in one set name the same event. Words from two sets may be competing risks.
_EVENT_WORDS = [
    {"dead", "died", "death", "deceased", "event", "failed", "failure", "tot", "verstorben", "decede", "ereignis"},
    {"progressed", "progression", "relapse", "relapsed", "recurred", "recurrence", "event"},
]
_CENSORED_WORDS = {
    *("alive", "living", "censored", "censor", "noevent", "eventfree", "lost", "losttofollowup", "ongoing"),
    *("withdrawn", "diseasefree", "lebend", "lebt", "zensiert", "vivant", "censure"),
}
_MAY_BE_REVERSED = re.compile("cens|cnsr|zens|alive|living|survived|survivor|free")
_MOST_CODES = 20
_NEGATIONS = {"no", "not", "non", "without", "free", "kein", "ohne", "sans", "sin"}
_OF_ANY_EVENT = {"event", "events", "failed", "failure", "ereignis", "uncensored", "observed"}
_OF_LIFE = {"alive", "living", "lebend", "lebt", "vivant", "vivo", "survived", "survivor"}


class Meaning(NamedTuple):
    """That an event happened, or did not."""

    happened: bool
    endpoint: str | None  # None for any


def meaning_of(text: str) -> Meaning | None:
    """Of a description or a name, such as 'Alive at last contact' or 'death_date'."""
    words = set(_names.words(text))
    endpoint = _names.endpoint_in(text)
    if words & _OF_LIFE:
        return None if endpoint and not words & _NEGATIONS else Meaning(False, "death")
    if (words | {_names.key(text)}) & _CENSORED_WORDS or any(word.startswith(("censor", "cnsr")) for word in words):
        return Meaning(False, None)
    if endpoint or words & _OF_ANY_EVENT:
        return Meaning(not words & _NEGATIONS, endpoint)
    return None


def yes_or_no(text: str) -> bool | None:
    code = canonical(text).casefold()
    return code in _YES if code in _YES | _NO else None


def may_be_reversed(name: str) -> bool:
    return _MAY_BE_REVERSED.search(_names.key(name)) is not None


def events(table: Table, column: Column, wanted: Sequence[str], notes: list[str]) -> Flags:
    codes = [canonical(text).casefold() for text in column.texts()]
    distinct = sorted(set(codes))
    if len(distinct) > _MOST_CODES:
        raise InputError(f"'{column.name}' has {len(distinct):,} different values, so it is not a column of events.")
    if wanted:
        chosen = {canonical(value).casefold() for value in wanted}
        if absent := chosen - set(distinct):
            raise Question(f"No row of '{column.name}' has the value {quoted(absent)}.", "event_value", distinct)
    else:
        chosen = _event_codes(table, column, codes)
    if chosen != {"1"} or distinct != ["0", "1"]:
        said = [f"{quoted(group)} as {meaning}" for group, meaning in _meanings(distinct, chosen) if group]
        notes.append(f"In '{column.name}', read {' and '.join(said)}.")
    return np.array([code in chosen for code in codes])[column.codes]


def _meanings(distinct: list[str], chosen: set[str]) -> list[tuple[list[str], str]]:
    return [([c for c in distinct if c in chosen], "the event"), ([c for c in distinct if c not in chosen], "censored")]


def _event_codes(table: Table, column: Column, codes: list[str]) -> set[str]:
    distinct, name = set(codes), _names.key(column.name)
    if name == "cnsr" and all(code.isdigit() for code in distinct):  # CDISC fixes its meaning
        return {"0"}
    words = {code: _names.key(re.sub(r"^\d ?[:=] ?", "", code)) for code in distinct}  # as in "1:DECEASED"
    for event_words in _EVENT_WORDS:
        if set(words.values()) <= event_words | _CENSORED_WORDS:
            return {code for code, word in words.items() if word in event_words}
    if distinct <= _YES | _NO or distinct == {"1", "2"}:
        if may_be_reversed(column.name):
            problem = f"A column named '{column.name}' is coded both ways in practice. Which value marks the event?"
            raise Question(problem, "event_value", sorted(distinct))
        return {"2"} if "2" in distinct else distinct & _YES
    counts = {code: np.isin(column.codes, [i for i, c in enumerate(codes) if c == code]) for code in sorted(distinct)}
    rarest = min(counts, key=lambda code: counts[code].sum())
    problem = (
        f"'{column.name}' has the values {quoted(counts)}; '{rarest[:60]}' is on {table.where(counts[rarest], 3)}. "
        "Which marks the event? The rest will count as censored."
    )
    raise Question(problem, "event_value", counts)
