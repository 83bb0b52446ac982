"""A file's columns, each with a few of its values and the role that it is read in."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from html import escape

import streamlit as st

from dpem_core._errors import InputError, shortened
from dpem_core.data._columns import obvious_columns
from dpem_core.data._options import DataOptions
from dpem_core.data._roles import COVARIATE, NOT_USED, ROLES, roles_of, side_roles, with_role
from dpem_core.formats._table import Column, Table, as_text
from dpem_core.ui.widgets import _basic as ui

_MOST_UNUSED = 8
_NAMES = {role: words.capitalize() for role, words in (ROLES | {COVARIATE: COVARIATE, NOT_USED: NOT_USED}).items()}


def column_table(table: Table, current: Callable[[], DataOptions], reread: Callable[[DataOptions], object]) -> None:
    options = _with_found(table, current())
    roles, sides = roles_of(table, options), side_roles(table, options)
    unused = [name for name, role in roles.items() if role == NOT_USED and name not in sides]
    folded = unused[_MOST_UNUSED:]

    def give(name: str, role: str) -> None:
        changed = with_role(table, _with_found(table, current()), name, role)
        if roles_of(table, _with_found(table, changed))[name] != role:
            raise InputError(f"The reading needs its {ROLES[roles[name]]}. Give that role to another column instead.")
        reread(changed)

    def row(name: str) -> None:
        column = next(one for one in table.columns if one.name == name)
        about, role = st.columns([3, 2], vertical_alignment="center", gap="small")
        about.html(f"<div class='dpem-column'><b>{escape(name)}</b><span>{escape(_some_values(column))}</span></div>")
        names = _NAMES | ({NOT_USED: f"Read {sides[name]}"} if name in sides else {})
        with role:
            label = ui.escaped(f"Role of {name}")
            ui.choice(label, names, roles[name], partial(give, name), f"role-{name}", label_visibility="collapsed")

    with st.container(key="columns", gap="xsmall"):
        for name in roles:
            if name not in folded:
                row(name)
        if folded:
            st.caption(ui.escaped(shortened(f"Not used either: {', '.join(folded)}.", 400)))
            if chosen := st.selectbox("Another column", folded, index=None, placeholder="Choose one to give it a role"):
                row(chosen)


def _with_found(table: Table, options: DataOptions) -> DataOptions:
    with suppress(InputError):
        return options.replace(**obvious_columns(table, options, with_arm=False))
    return options


def _some_values(column: Column) -> str:
    codes = list(dict.fromkeys(column.codes[:200].tolist()))
    shown = [shortened(as_text(column.cells[code]), 18) or "(empty)" for code in codes[:4]]
    return " · ".join(shown) + " …" * (len(column.cells) > len(shown))
