"""Choosing the base case, and saying why."""

from functools import partial

import streamlit as st

from dpem_core.report import _base_case
from dpem_core.ui._session import analysis, edit, words, workspace
from dpem_core.ui.widgets import _basic as ui


def base_case_view() -> None:
    project = workspace().project
    results, base = project.results, analysis().base_case
    choice, reason = st.columns([1, 2], gap="large")
    with choice:
        models = {"": "(none yet)"} | {name: name for name in results.whole_models()}
        ui.choice("The base case is", models, base or "", lambda name: edit(base_case=name or None))
        of_which = f" It is for {words().survival}: choose the others' with the switch above." * bool(project.others)
        st.caption(f"This page, the slides and the exports lead with it.{of_which}")
    with reason:
        why = partial(st.text_area, height=90, max_chars=2_000, disabled=not base)
        ui.bound(
            why,
            "Why this model",
            analysis().base_case_reason or "",
            lambda text: edit(base_case_reason=text.strip() or None),
        )
    ui.table(_base_case.checklist(results, project.studies()[1]), "checklist")
