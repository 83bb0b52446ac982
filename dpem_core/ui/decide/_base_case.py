"""Choosing the base case, and saying why."""

from functools import partial

import streamlit as st

from dpem_core.report._checklist import checklist
from dpem_core.ui._session import analysis, edit, go_to, words, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._studies import start_backtest, usual_cut
from dpem_core.workspace._project import Project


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
    ui.table(checklist(results, project.studies()[1]), "checklist")
    _further_checks(project)


def _further_checks(project: Project) -> None:
    meeting = project.analysis.elicitation
    with st.container(horizontal=True):
        if not project.analysis.population and st.button("Add a life table", icon=":material/groups:"):
            go_to("data", tab="General population")
        if not (meeting and meeting.consensus) and st.button("Ask the experts", icon=":material/forum:"):
            go_to("elicit", tab="Expert meeting")
        if project.data and not project.studies()[1]:
            start = partial(start_backtest, usual_cut())
            ui.job_button(
                "backtest",
                "Run the back-test",
                start,
                "Fitting to the early data",
                type="secondary",
                icon=":material/history:",
            )
