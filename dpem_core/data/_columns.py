"""The columns whose names make their role plain."""

from dpem_core._errors import Question, quoted
from dpem_core.data._options import DataOptions
from dpem_core.data._roles import NOT_USED, roles_of
from dpem_core.formats import _names
from dpem_core.formats._table import Table

_ADAM = "aval", "cnsr", "trtp", "trt01p"


def obvious_columns(table: Table, options: DataOptions, with_arm: bool) -> dict[str, str]:
    """For each role that the options leave open, the column whose name makes it plain."""
    found: dict[str, str] = {}
    free = [name for name, role in roles_of(table, options).items() if role == NOT_USED]
    for role in ("time", "event", "arm"):
        if getattr(options, role) or (role == "time" and options.start) or (role == "arm" and not with_arm):
            continue
        names = _names.with_role(role, free)
        if role == "event" and len(names) > 1:
            names = _of_one_endpoint(names, options.time or found.get("time", "")) or names
        adam = [name for name in names if _names.key(name) in _ADAM]
        if adam or len(names) == 1:
            found[role] = (adam or names)[0]
        elif names and role == "arm":
            raise Question(f"Several columns may hold the arm: {quoted(names)}.", "arm", names)
    return found | _set_by_stata(table, options.replace(**found), options)


def _of_one_endpoint(events: list[str], time: str) -> list[str]:
    """As 'OS_STATUS' goes with 'OS_MONTHS'."""
    prefix = _names.words(time)[:1]
    return [name for name in events if _names.endpoint_in(time) and _names.words(name)[:1] == prefix]


def _set_by_stata(table: Table, so_far: DataOptions, given: DataOptions) -> dict[str, str]:
    """The columns that `stset` adds, unless other names have settled it."""
    if not {"_t", "_d"} <= set(table.names) or given.start or (so_far.time and so_far.event):
        return {}
    found = {role: name for role, name in (("time", "_t"), ("event", "_d")) if not getattr(given, role)}
    late = "_t0" in table.names and set(table.column("_t0").texts()) - {"0", ""}
    return found | ({"entry": "_t0"} if late and not given.entry and given.time in (None, "_t") else {})
