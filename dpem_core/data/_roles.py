"""What each column is taken to be, and how a user's correction changes the options."""

from typing import Any

from dpem_core._errors import quoted
from dpem_core.data._options import DataOptions
from dpem_core.formats import _names
from dpem_core.formats._dates import holds_dates
from dpem_core.formats._table import Column, Table

NOT_USED, COVARIATE = "not used", "covariate"
# By the option that names the column.
ROLES = {
    "time": "time",
    "start": "start date",
    "end": "end date",
    "event": "event",
    "arm": "arm",
    "id": "patient",
    "weight": "weight",
    "count": "count",
    "entry": "entry",
    "age": "age",
    "sex": "sex",
}
_MAY_BE_COVARIATES = "age", "sex"
# What was said of a role's last column does not hold for its next.
_DEPENDENT: dict[str, dict[str, Any]] = {
    "event": {"event_value": ()},
    "arm": {"control": None},
    "sex": {"female": None},
}


def used_columns(table: Table, options: DataOptions) -> list[Column]:
    """Those that every row must fill. A column appears twice only if its two roles conflict."""
    names = [getattr(options, role) for role in ROLES if role not in _MAY_BE_COVARIATES]
    names += dict.fromkeys(options.covariates + options.categorical)
    names += [name for name in (options.age, options.sex) if name not in names]
    return [table.column(name) for name in names if name]


def unused_columns(table: Table, options: DataOptions) -> list[Column]:
    used = used_columns(table, options)
    return [column for column in table.columns if column.name and column not in used]


def roles_of(table: Table, options: DataOptions) -> dict[str, str]:
    """By each column's name, the option that names it. It copes with options that cannot be read yet."""
    named = dict.fromkeys(options.covariates + options.categorical, COVARIATE)
    named |= {name: role for role in reversed(ROLES) if (name := getattr(options, role))}
    loosely = {_names.key(name): role for name, role in named.items() if name not in table.names}
    return {name: named.get(name) or loosely.get(_names.key(name), NOT_USED) for name in table.names}


def side_roles(table: Table, options: DataOptions) -> dict[str, str]:
    """The columns that choose rows, name the patient or give the unit, with words for that."""
    chosen = {_names.key(name) for name, _ in options.where}
    found = {name: "to choose rows" for name in table.names if _names.key(name) in chosen}
    found |= dict.fromkeys(_names.with_role("endpoint", table.names)[:1], "as the endpoint")
    found |= {name: "as the patient" for name in table.names if _names.key(name) == "usubjid" and not options.id}
    for name in _names.with_role("unit", table.names)[:1]:
        if any(map(_names.unit_in, table.column(name).texts()[:20])):
            found[name] = "as the unit"
    return found


def reading_line(table: Table, options: DataOptions) -> str:
    roles = roles_of(table, options)
    said = {name: f"as the {ROLES[role]}" for role in ROLES for name in roles if roles[name] == role}
    said |= {name: "as a covariate" for name, role in roles.items() if role == COVARIATE}
    said |= {name: words for name, words in side_roles(table, options).items() if name not in said}
    *first, last = (f"'{name[:60]}' {words}" for name, words in said.items())
    rest = [name for name in roles if name not in said]
    return f"Read {', '.join(first)} and {last}. " + (
        f"Not used: {quoted(rest, 30)}." if rest else "No column is left."
    )


def with_role(table: Table, options: DataOptions, name: str, role: str) -> DataOptions:
    """The column gives up the role that it had, and takes the new one from any column that had that."""
    old = roles_of(table, options)[name]
    changes: dict[str, Any] = {
        key: [one for one in getattr(options, key) if _names.key(one) != _names.key(name)]
        for key in ("covariates", "categorical")
        if role not in _MAY_BE_COVARIATES
    }
    for changed, column in ((old, None), (role, name)):
        if changed in ROLES:
            changes |= {changed: column} | _DEPENDENT.get(changed, {})
    if role == COVARIATE:
        changes["covariates"].append(name)
    if not changes.get("age", options.age):
        changes |= {"sex": None, "female": None} if role != "sex" else {}
    return options.replace(**changes | _one_way_to_time(table, options, changes, role))


def _one_way_to_time(table: Table, options: DataOptions, changes: dict[str, Any], role: str) -> dict[str, Any]:
    """A time rules out dates, and one date needs the other: until it is chosen, a likely column stands in."""
    start, end = changes.get("start", options.start), changes.get("end", options.end)
    if role not in ("start", "end"):
        return {"start": None, "end": None} if role == "time" or not (start and end) else {}
    roles = roles_of(table, options)
    free = [
        name for name in table.names if name not in (start, end) and roles[name] in (NOT_USED, "time", "start", "end")
    ]
    free.sort(key=lambda name: not holds_dates(next(one for one in table.columns if one.name == name)))
    other = next(iter(free), start or end)
    return {"time": None, "start": start or other, "end": end or other}
