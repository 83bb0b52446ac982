"""The list of a person's saved projects."""

import time
from html import escape

import streamlit as st

from dpem_core._errors import counted
from dpem_core.ui._session import attempt, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.workspace._shelf import Entry


def saved_projects() -> list[Entry]:
    work = workspace()
    work.save()
    return work.shelf.entries() if work.shelf else []


def project_list(entries: list[Entry], manage: bool) -> None:
    work = workspace()
    for entry in entries:
        is_open = entry.key == work.key
        with st.container(horizontal=True, vertical_alignment="center", border=True, key=f"project-{entry.key}"):
            state = "open now" if is_open else f"last used {_ago(time.time() - entry.used)}"
            st.html(f"<b>{escape(entry.name)}</b> <span class='dpem-note'>{escape(entry.contents)}; {state}</span>")
            st.button("Open", key=f"open-{entry.key}", on_click=attempt(work.reopen, entry.key), disabled=is_open)
            if manage:
                st.button("Copy", key=f"copy-{entry.key}", on_click=attempt(work.copy, entry.key))
                with st.popover("Delete", key=f"ask-{entry.key}"):
                    st.write(
                        ui.escaped(f"Delete '{entry.name}', with its patients and results? This cannot be undone.")
                    )
                    st.button("Delete it for good", key=f"delete-{entry.key}", on_click=attempt(work.delete, entry.key))


def _ago(seconds: float) -> str:
    for unit, length in (("day", 86_400), ("hour", 3_600), ("minute", 60)):
        if seconds >= length:
            return f"{counted(int(seconds // length), unit)} ago"
    return "just now"
