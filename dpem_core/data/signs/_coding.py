"""Signs that the event is read the wrong way round, or on some rows wrongly."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Flags, Floats
from dpem_core._errors import Answers
from dpem_core.data._doubts import Doubt
from dpem_core.data._events import Meaning, may_be_reversed, meaning_of, yes_or_no
from dpem_core.data.signs._look import FEWEST_ROWS, Look, nearly_all
from dpem_core.formats import _names
from dpem_core.formats._dates import holds_dates
from dpem_core.formats._labels import canonical
from dpem_core.formats._table import Column, is_missing

_CODE_FIRST = re.compile(r"(?<![\w.])(\d) ?(?:[=:]|-(?= ?[^\W\d])|if\b) ?([^\W\d][^\d=:,;|)\]]*)")
_CODE_LAST = re.compile(r"([^\W\d][^\d=:,;|(\[]*?) ?= ?(\d)(?![\w.])")
_OF_CENSORING = re.compile("cens|cnsr|cnsd|last|lost|seen|contact|visit|follow|fu$|^fu|cut|withdr|drop")
_MOST_DESCRIPTIONS = 50


def coding_doubts(look: Look) -> Iterator[Doubt]:
    """The first that is found, since one slip in the coding shows in many places."""
    stated = _heading(look)
    witnesses = [(column, found) for column in look.unused if (found := _testimony(look, column))]
    doubts = [
        _against_heading(look, stated),
        *(_against_witness(look, *one) for one in witnesses),
        *(_against_a_near_copy(look, column) for column in look.unused if all(column is not c for c, _ in witnesses)),
    ]
    borne_out = any(stated.values()) or any(
        nearly_all(one.happened[one.speaks] == look.event[one.speaks]) for _, one in witnesses
    )
    doubts += [] if borne_out else [_usual_slips(look)]
    yield from list(filter(None, doubts))[:1]


def _codes(look: Look) -> dict[str, bool]:
    """Each of the event column's codes, and whether it was read as the event."""
    column = look.event_column
    read = np.bincount(column.codes, look.event) > 0
    return dict(sorted((canonical(text), bool(one)) for text, one in zip(column.texts(), read, strict=True)))


def _each_code(look: Look) -> Answers:
    codes = _codes(look)
    return {f"'{code}' is the event": {"event_value": code} for code in codes} if len(codes) == 2 else {}


def _heading(look: Look) -> dict[str, Meaning | None]:
    """What the heading says of each code, as in 'Status (0=death)'. None for words that we do not know."""
    text, codes = f"{look.event_column.name} {look.event_column.label}", _codes(look)
    pairs = _CODE_FIRST.findall(text) or [(code, words) for words, code in _CODE_LAST.findall(text)]
    subject = meaning_of(re.split(r"[(\[\d]", text)[0])

    def meant(words: str) -> Meaning | None:
        if (answer := yes_or_no(words.strip(" /_"))) is None:
            return meaning_of(words)
        return subject and subject._replace(happened=answer == subject.happened)

    return {code: meant(words) for code, words in pairs if code in codes}


def _against_heading(look: Look, stated: dict[str, Meaning | None]) -> Doubt | None:
    if not stated or look.options.event_value:
        return None
    name, codes = look.event_column.name, _codes(look)
    taken = next((code for code, is_event in codes.items() if is_event), "no value")
    wrong = any(meaning and meaning.happened != codes[code] for code, meaning in stated.items())
    if wrong or not any(stated.values()):
        problem = f"'{name}' was read with {taken} as the event, " + (
            "but its heading says otherwise." if wrong else "and its heading gives a coding. Check that they agree."
        )
        return Doubt(name, problem, _each_code(look), "", fatal=wrong)
    return None


class _Testimony(NamedTuple):
    speaks: Flags
    happened: Flags
    endpoints: list[str | None]  # of each of the column's cells


def _testimony(look: Look, column: Column) -> _Testimony | None:
    """What a column says of each row's event: in words, by yes and no, or by being filled in."""
    named = meaning_of(f"{column.name} {column.label}")
    texts = column.texts()
    filled = [not is_missing(cell) for cell in column.cells]
    few = len(texts) <= _MOST_DESCRIPTIONS
    said: list[Meaning | None] = [meaning_of(text) for text in texts] if few else []
    answers = [yes_or_no(text) for text, there in zip(texts, filled, strict=True) if there] if few else [None]
    if answers and None not in answers:
        if not named or may_be_reversed(column.name):
            return None
        blank = None if False in answers else named._replace(happened=False)  # as ADaM's flags are 'Y' or empty
        said = [
            named._replace(happened=bool(yes_or_no(t))) if there else blank
            for t, there in zip(texts, filled, strict=True)
        ]
    elif not any(said) or (named and named.endpoint == "death" and not all(filled)):
        said = _by_being_filled(look, column, named, filled)
    if not any(said) or len(said) < 2:
        return None
    speaks, happened = (
        np.array(one)[column.codes] for one in zip(*((bool(m), bool(m and m.happened)) for m in said), strict=True)
    )
    bears_on_it = any(_go_together(2.0 * happened[rows] - speaks[rows], look.event[rows]) for rows in look.arms)
    return _Testimony(speaks, happened, [meaning and meaning.endpoint for meaning in said]) if bears_on_it else None


def _go_together(said: Floats, event: Flags) -> bool:
    """Either way round. A column that has nothing to do with the event is of something else."""
    return bool(np.ptp(said) > 0 and (event.all() or not event.any() or abs(np.corrcoef(said, event)[0, 1]) > 0.5))


def _by_being_filled(look: Look, column: Column, named: Meaning | None, filled: list[bool]) -> list[Meaning | None]:
    """A date of death is there only for the dead. So, it is assumed, is any date that stands just on the censored."""
    there = np.array(filled)[column.codes]
    if there.all() or not there.any() or _OF_CENSORING.search(_names.key(column.name)):
        return []
    is_dated = holds_dates(column)
    if named and named.happened and (is_dated or (named.endpoint == "death" and not there[look.event].any())):
        return [Meaning(one, named.endpoint) for one in filled]
    if not named and is_dated and len(there) >= FEWEST_ROWS and nearly_all(there != look.event):
        return [Meaning(one, None) for one in filled]
    return []


def _against_witness(look: Look, column: Column, said: _Testimony) -> Doubt | None:
    wrong = said.speaks & (said.happened != look.event)
    is_reversed = nearly_all(wrong[said.speaks], 0.9) and nearly_all(said.speaks[~look.event], 0.8)
    is_reversed |= nearly_all(wrong[said.speaks], 0.9) and not said.happened[said.speaks].any()
    if not is_reversed:
        wrong &= _of_this_event(look, column, said) & ~_may_have_died_first(look, column)
    return _disagreement(look, column, wrong, is_reversed) if wrong.any() else None


def _of_this_event(look: Look, column: Column, said: _Testimony) -> Flags:
    """The rows on which the column speaks of the event that was read, and not of another."""
    own = _names.endpoint_in(column.name)
    of_cells = [endpoint or own for endpoint in said.endpoints]
    if look.endpoint:
        is_same = [one == look.endpoint or (one is None and not look.other_times) for one in of_cells]
        return np.array(is_same)[column.codes] & (not _has_its_own_time(look, column))
    if look.other_times or _has_its_own_time(look, column):
        return np.zeros(len(look.event), bool)
    of_death, of_any = (np.array([one == kind for one in of_cells])[column.codes] for kind in ("death", None))
    # If many events are said to be alive, the event is something other than death.
    is_death = np.sum(of_death & said.speaks & look.event & ~said.happened) <= max(1, 0.1 * look.event.sum())
    return of_any | (of_death & is_death)


def _may_have_died_first(look: Look, flag: Column) -> Flags:
    """A death without progression is an event too, yet a flag of progression alone is not set for it."""
    died = np.zeros(len(look.event), bool)
    if _names.endpoint_in(flag.name) == "progression" and look.times is not None:
        for _, values in look.other_times:
            died |= (values == look.times) & (np.sum(values > look.times) > np.sum(values < look.times))
        for column in look.unused:
            if (
                _names.endpoint_in(column.name) == "death"
                and not may_be_reversed(column.name)
                and len(column.cells) < 4
            ):
                died |= np.array([bool(yes_or_no(text)) for text in column.texts()])[column.codes]
    return died & look.event


def _has_its_own_time(look: Look, flag: Column) -> bool:
    """As 'DSS_STATUS' has 'DSS_MONTHS'."""
    prefix = _names.words(flag.name)[:1]
    times = [one for one in look.unused if one is not flag and len(one.cells) > 3 and not one.missing().any()]
    return prefix != _names.words(look.time_column.name)[:1] and any(
        _names.words(one.name)[:1] == prefix and look.numbers(one) is not None for one in times
    )


def _against_a_near_copy(look: Look, column: Column) -> Doubt | None:
    """Whatever its words, a flag that is the event's own on all but a few rows, or in all but one arm."""
    known = ~column.missing()
    if len(np.unique(column.codes[known])) != 2 or known.sum() < FEWEST_ROWS or look.other_times:
        return None
    own = _names.endpoint_in(column.name)
    if (own and look.endpoint and own != look.endpoint) or _has_its_own_time(look, column):
        return None
    marked = column.codes == column.codes[known][0]
    for flag in (marked, ~marked):
        wrong = known & (flag != look.event)
        rarer = min(np.sum(look.event & known), np.sum(~look.event & known))
        is_named = bool(_names.with_role("event", [column.name]))
        nearly = rarer >= 10 and wrong.sum() <= (0.5 if is_named else 0.2) * rarer
        in_one_arm = any(
            not wrong[arm].any() and min(np.sum(look.event & arm & known), np.sum(~look.event & arm & known)) >= 5
            for arm in look.arms
        )
        if wrong.any() and (nearly or in_one_arm):
            return _disagreement(look, column, wrong, False)
    return None


def _disagreement(look: Look, column: Column, wrong: Flags, is_reversed: bool) -> Doubt:
    event, first = look.event_column, int(np.argmax(wrong))
    value = column.texts()[column.codes[first]][:60]
    problem = (
        f"'{column.name}' disagrees with '{event.name}' on {look.how_many(wrong)}: {look.table.first(wrong)} is read "
        f"as {'an event' if look.event[first] else 'censored'}, and " + (f"has '{value}'." if value else "has none.")
    ) + " The codes may be the other way round." * is_reversed
    opposite = [code for code, is_event in _codes(look).items() if not is_event]
    answers: Answers = {}
    if is_reversed:
        answers[f"'{opposite[0]}' is the event"] = {"event_value": opposite[0] if len(opposite) == 1 else opposite}
    if len(column.cells) <= _MOST_DESCRIPTIONS and not column.missing().any():
        answers[f"the event is '{column.name}'"] = {"event": column.name, "event_value": ()}
    return Doubt(column.name, problem, answers, f"'{event.name}' is right")


def _usual_slips(look: Look) -> Doubt | None:
    column, codes = look.event_column, _codes(look)
    if look.options.event_value or len(codes) != 2 or not all(code.isdigit() for code in codes):
        return None
    last = look.times == look.times.max() if look.times is not None else np.zeros(len(look.event), bool)
    if list(codes) == ["1", "2"] and "stat" not in _names.key(column.name):
        problem = f"'{column.name}' was read as in R, with 2 the event, but may be 1 for yes and 2 for no."
    elif last.sum() >= max(5, 0.05 * len(last)) and nearly_all(look.event[last], 0.99) and not look.event.all():
        problem = (
            f"'{column.name}' was read with {max(codes, key=codes.__getitem__)} as the event. Of the {last.sum():,} "
            f"patients at the last time, which is where a trial censors them, {look.event[last].sum():,} then have "
            "the event: the codes may be the other way round."
        )
    else:
        return None
    return Doubt(column.name, problem, _each_code(look), "")
