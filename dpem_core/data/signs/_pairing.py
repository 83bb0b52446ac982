"""Signs that the time is of one endpoint, and the event of another."""

from collections.abc import Collection, Iterator

import numpy as np

from dpem_core._arrays import Flags
from dpem_core._errors import Answers
from dpem_core.data._doubts import Doubt
from dpem_core.data._events import may_be_reversed, yes_or_no
from dpem_core.data.signs._look import BY_CHANCE, Look, nearly_all
from dpem_core.formats import _names
from dpem_core.formats._table import Column

_AS_IT_IS = "they belong together"


def pairing_doubts(look: Look, found: Collection[str]) -> Iterator[Doubt]:
    """`found` has the roles whose columns were taken from their names."""
    if doubt := _by_names(look, found) or _by_values(look):
        yield doubt


def _offers(look: Look, flags: list[Column], times: list[Column]) -> Answers:
    flagged: Answers = {f"the event is '{c.name}'": {"event": c.name, "event_value": ()} for c in flags[:3]}
    as_time = "end" if look.options.start else "time"
    return flagged | {f"the time is '{c.name}'": {as_time: c.name} for c in times[:3]}


def _by_values(look: Look) -> Doubt | None:
    """Where one endpoint's time is the earlier, its event came: so its flag is the one that is set on those rows."""
    time, event = look.time_column, look.event_column
    flags = {column: flag for column in look.unused if (flag := _as_a_flag(column)) is not None}
    for other, values in look.other_times:
        assert look.times is not None
        apart, is_later = np.abs(values - look.times) > 0, np.sum(values > look.times) > np.sum(values < look.times)
        if is_later:
            rivals = [column for column, flag in flags.items() if _explains(flag, apart)]
            lives_on = _names.endpoint_in(event.name) == "death" and np.mean(apart[look.event]) > 0.2
            crossed = lives_on or (bool(rivals) and not nearly_all(look.event[apart], 0.9))
        else:
            rivals = [column for column, flag in flags.items() if _is_of_death(column, flag, look.event, apart)]
            crossed = bool(rivals) and _explains(look.event, apart) and _names.endpoint_in(event.name) != "death"
        if crossed and not nearly_all(~apart[look.event]):
            problem = (
                f"'{event.name}' may be the flag for '{other.name}', and not for '{time.name}': '{other.name}' is "
                f"{'later' if is_later else 'earlier'} on {look.how_many(apart & look.event)}, each with the event."
            )
            return Doubt(event.name, problem, _offers(look, rivals, [other]), _AS_IT_IS)
    return None


def _as_a_flag(column: Column) -> Flags | None:
    answers = [yes_or_no(text) for text in column.texts()] if len(column.cells) <= 3 else []
    if not {True, False} <= set(answers):
        return None
    return np.array([answer is not may_be_reversed(column.name) and answer is not None for answer in answers])[
        column.codes
    ]


def _explains(flag: Flags, apart: Flags) -> bool:
    """The times differ only where the flag is set, and not by chance."""
    from scipy.special import bdtr

    if not (~flag).any():
        return False
    unexplained = int(np.sum(apart & ~flag))
    return (
        unexplained <= max(1, 0.1 * np.sum(~flag)) and bdtr(unexplained, int(np.sum(~flag)), apart.mean()) < BY_CHANCE
    )


def _is_of_death(column: Column, flag: Flags, event: Flags, apart: Flags) -> bool:
    """Beside progression, death comes mostly to those who had that, and not to them all."""
    from scipy.special import bdtr

    goes_with = bdtr(int(np.sum(flag & ~event)), int(np.sum(~event)), flag.mean()) < BY_CHANCE
    return bool((goes_with and np.sum(apart & ~flag) >= 3) or _names.endpoint_in(column.name) == "death")


def _by_names(look: Look, found: Collection[str]) -> Doubt | None:
    time, event = look.time_column, look.event_column
    of_time, of_event = _names.endpoint_in(time.name), _names.endpoint_in(event.name)
    named = [column for column in look.unused if _names.endpoint_in(column.name)]
    flags = [column for column in named if len(set(column.texts()) - {""}) == 2]
    times = [column for column in named if len(column.cells) > 3 and look.numbers(column) is not None]
    times = times if not look.by_dates else []

    def of_kind(columns: list[Column], kind: str | None, same: bool = True) -> list[Column]:
        return [column for column in columns if (_names.endpoint_in(column.name) == kind) == same]

    if of_time and of_event and of_time != of_event:
        own_times, own_flags = of_kind(times, of_event), of_kind(flags, of_time)
        if not any(_agree_at_events(look, column) for column in own_times):
            problem = f"'{time.name}' is a time for {of_time}, but '{event.name}' is a flag for {of_event}."
            fatal = bool(own_times or own_flags)
            return Doubt(event.name, problem, _offers(look, own_flags, own_times), _AS_IT_IS, fatal=fatal)
    elif "event" in found and not (of_time and of_event):
        other_flags = of_kind(flags, of_event, same=False) if of_event and not times else []
        other_times = of_kind(times, of_time, same=False) if of_time and not flags else []
        if rivals := other_flags + other_times:
            problem = f"'{time.name}' was paired with '{event.name}', but the file also has '{rivals[0].name}'."
            return Doubt(event.name, problem, _offers(look, other_flags, other_times), _AS_IT_IS)
    return None


def _agree_at_events(look: Look, other: Column) -> bool:
    values = look.numbers(other)
    return look.times is not None and values is not None and np.allclose(values[look.event], look.times[look.event])
