"""Uploading a life table or a hazard table."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from dpem_core import _limits
from dpem_core._errors import Question
from dpem_core.data._doubts import Doubt
from dpem_core.formats._files import EXTENSIONS
from dpem_core.ui.widgets import _basic as ui


def table_upload(
    label: str, key: str, read: Callable[[list[bytes], dict[str, Any]], list[str]], several: bool = False
) -> None:
    """An upload of a life table or hazard table, which may raise questions of its own. `read` returns notes."""

    def receive(contents: list[bytes], answers: dict[str, Any]) -> None:
        st.session_state[key] = None
        try:
            st.session_state[f"{key}-notes"] = read(contents, answers)
        except (Question, Doubt) as question:
            st.session_state[key] = contents, answers, question

    def uploaded(files: Any) -> None:
        receive([file.getvalue() for file in (files if several else [files])], {})

    ui.upload(
        label, EXTENSIONS, uploaded, key, accept_multiple_files=several, max_upload_size=_limits.FILE_BYTES // 2**20
    )
    if pending := st.session_state.get(key):
        contents, answers, question = pending
        ui.question(question, lambda changes: receive(contents, answers | changes), f"{key}-answer")
    ui.bullets(st.session_state.get(f"{key}-notes", []))
