"""Uploading a small table: its questions, how it was read, and each column's role to correct."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import streamlit as st

from dpem_core import _limits
from dpem_core._errors import InputError, Question
from dpem_core.data._doubts import WARNING, Doubt, warnings_in
from dpem_core.formats._files import EXTENSIONS
from dpem_core.outside._roles import Account, Unassigned
from dpem_core.ui.widgets import _basic as ui

Read = Callable[[list[bytes], dict[str, Any]], list[str]]  # from files and options to notes
_MOST_COLUMNS = 40


class _Upload(NamedTuple):
    contents: list[bytes]
    answers: dict[str, Any]
    accounts: list[Account]
    notes: list[str]
    problem: InputError | None = None


def table_upload(label: str, key: str, read: Read, several: bool = False, with_roles: bool = False) -> None:
    """`with_roles` says that `read` takes the option `columns`."""

    def uploaded(files: Any) -> None:
        read_upload(key, read, [file.getvalue() for file in (files if several else [files])])

    ui.upload(
        label, EXTENSIONS, uploaded, key, accept_multiple_files=several, max_upload_size=_limits.FILE_BYTES // 2**20
    )
    show_reading(key, read, with_roles)


def read_upload(key: str, read: Read, contents: list[bytes]) -> None:
    _try(key, read, _Upload(contents, {}, [], []))


def forget_upload(key: str) -> None:
    st.session_state[key] = None


def _try(key: str, read: Read, upload: _Upload) -> None:
    """A refusal is kept beside the roles, since one correction may need another before the file can be read."""
    try:
        notes = read(upload.contents, upload.answers)
    except InputError as problem:
        accounts = [problem.account] if isinstance(problem, Unassigned) else upload.accounts
        st.session_state[key] = upload._replace(accounts=accounts, notes=[], problem=problem)
    else:
        accounts = [note for note in notes if isinstance(note, Account)]
        st.session_state[key] = upload._replace(accounts=accounts, notes=notes, problem=None)


def _answer(key: str, read: Read, changes: dict[str, Any]) -> None:
    upload = st.session_state[key]
    answers = upload.answers | changes
    for option in {"where", "columns"} & set(changes):
        answers[option] = upload.answers.get(option, {}) | changes[option]
    if "dismiss" in changes:
        answers["dismiss"] = (*upload.answers.get("dismiss", ()), changes["dismiss"])
    _try(key, read, upload._replace(answers=answers))


def show_reading(key: str, read: Read, with_roles: bool = True) -> None:
    if not (upload := st.session_state.get(key)):
        return
    answer, problem = partial(_answer, key, read), upload.problem
    if isinstance(problem, Question | Doubt):
        ui.question(problem, answer, f"{key}-answer")
    elif problem:
        text = f"{problem.problem} Set the roles below." if isinstance(problem, Unassigned) and with_roles else problem
        st.error(ui.escaped(f"{text} Nothing was changed."))
    ui.bullets([note for note in upload.notes if not note.startswith(WARNING)])
    ui.alerts(st.warning, warnings_in(upload.notes))
    if with_roles and upload.accounts:
        with st.expander("Correct a column's role", expanded=bool(problem or "columns" in upload.answers)):
            _roles(upload, answer, key)


def _roles(upload: _Upload, answer: Callable[[dict[str, Any]], None], key: str) -> None:
    def correct(heading: str, role: str) -> None:
        answer({"columns": {heading: role}})

    columns = {one.heading: (one, account.meanings) for account in upload.accounts for one in account.columns}
    for heading, (taken, meanings) in list(columns.items())[:_MOST_COLUMNS]:
        role = upload.answers.get("columns", {}).get(heading, taken.role)
        options = {name: words[0].upper() + words[1:] for name, words in meanings.items()}
        label = f"**{ui.escaped(heading)}** :gray[{ui.escaped(taken.values or 'empty')}]"
        ui.choice(label, options, role, partial(correct, heading), f"{key}-role-{heading}")
    if len(columns) > _MOST_COLUMNS:
        st.caption(f"Only the first {_MOST_COLUMNS} columns are shown.")
