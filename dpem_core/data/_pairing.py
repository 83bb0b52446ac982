"""Signs that the time and the event do not belong together, or that either is read wrongly."""

from collections.abc import Collection, Iterator

import numpy as np

from dpem_core._errors import Answers
from dpem_core.data._doubts import Doubt
from dpem_core.data._look import Look
from dpem_core.data._times import named_unit
from dpem_core.formats import _names
from dpem_core.formats._labels import canonical
from dpem_core.formats._table import Column

_AS_IT_IS = "they belong together"


def pairing_doubts(look: Look, found: Collection[str]) -> Iterator[Doubt]:
    """`found` has the roles whose columns were taken from their names."""
    time, event = look.time_column, look.table.column(look.options.event or "")
    of_time, of_event = _names.endpoint_in(time.name), _names.endpoint_in(event.name)
    flags = [c for c in look.unused if _names.endpoint_in(c.name) and len(set(c.texts()) - {""}) == 2]
    times = [c for c in look.unused if _names.endpoint_in(c.name) and len(c.cells) > 3 and look.numbers(c) is not None]

    def of_kind(columns: list[Column], kind: str | None, same: bool = True) -> list[Column]:
        return [column for column in columns if (_names.endpoint_in(column.name) == kind) == same][:3]

    def offers(other_flags: list[Column], other_times: list[Column]) -> Answers:
        flagged: Answers = {f"the event is '{c.name}'": {"event": c.name, "event_value": ()} for c in other_flags}
        return flagged | {f"the time is '{c.name}'": {"time": c.name, "start": None, "end": None} for c in other_times}

    if of_time and of_event and of_time != of_event:
        own_times, own_flags = of_kind(times, of_event), of_kind(flags, of_time)
        if not any(_agree_at_events(look, column) for column in own_times):
            problem = f"'{time.name}' is a time for {of_time}, but '{event.name}' is a flag for {of_event}."
            fatal = bool(own_times or own_flags)
            yield Doubt(event.name, problem, offers(own_flags, own_times), _AS_IT_IS, fatal=fatal)
    elif "event" in found and not (of_time and of_event):
        other_flags = of_kind(flags, of_event, same=False) if of_event and not times else []
        other_times = of_kind(times, of_time, same=False) if of_time and not flags else []
        if rivals := other_flags + other_times:
            problem = f"'{time.name}' was paired with '{event.name}', but the file also has '{rivals[0].name}'."
            yield Doubt(event.name, problem, offers(other_flags, other_times), _AS_IT_IS)


def _agree_at_events(look: Look, other: Column) -> bool:
    values = look.numbers(other)
    return look.times is not None and values is not None and np.allclose(values[look.event], look.times[look.event])


def coding_doubts(look: Look) -> Iterator[Doubt]:
    column = look.table.column(look.options.event or "")
    codes = sorted({canonical(text) for text in column.texts()})
    if look.options.event_value or len(codes) != 2 or not all(code.isdigit() for code in codes):
        return
    taken = canonical(column.texts()[column.codes[np.argmax(look.event)]])
    answers = {f"'{code}' is the event": {"event_value": code} for code in codes}
    last = look.times == look.times.max() if look.times is not None else np.zeros(len(look.event), bool)
    if codes == ["1", "2"] and "stat" not in _names.key(column.name):
        problem = f"'{column.name}' was read as in R, with 2 the event, but may be 1 for yes and 2 for no."
    elif last.sum() >= max(5, 0.05 * len(last)) and look.event[last].all() and not look.event.all():
        problem = (
            f"'{column.name}' was read with {taken} as the event. All {last.sum():,} patients at the last time "
            "then have the event, which is where a trial censors them: the codes may be the other way round."
        )
    else:
        return
    yield Doubt(column.name, problem, answers, "")


def unit_doubts(look: Look) -> Iterator[Doubt]:
    named, source = named_unit(look.table, look.time_column)
    if look.times is not None and named and look.options.unit not in (None, named):
        problem = f"The times are read as {look.options.unit}, as asked, although {source} suggests {named}."
        yield Doubt("unit", problem, {f"they are {named}": {"unit": named}}, f"they are {look.options.unit}")
