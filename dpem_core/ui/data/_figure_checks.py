"""Setting rebuilt arms beside what was published, and taking them into the trial."""

from contextlib import suppress
from functools import lru_cache

import streamlit as st

from dpem_core._errors import FitError, InputError
from dpem_core.data._options import DataOptions
from dpem_core.data._published import PublishedArm
from dpem_core.figures._agreement import disagreements
from dpem_core.figures._rebuilt_arms import rebuilt_alone
from dpem_core.figures._trace_doubts import INCIDENCE
from dpem_core.figures._tracing import Figure, published, trace_doubts
from dpem_core.report._listing import written
from dpem_core.report._rebuilt import Checked, at_risk_table, check_chart, check_table, checked
from dpem_core.trial._cox import cox
from dpem_core.ui._session import attempt, check_still_there, workspace
from dpem_core.ui.data._figure_edits import change, in_hand
from dpem_core.ui.widgets import _basic as ui

_checked = lru_cache(32)(checked)
_OTHER_RATIO = 1.1


def rebuilt_arms(figure: Figure) -> tuple[list[Checked], list[str]]:
    """Those that can be rebuilt, and what stops each of the others that has a curve."""
    arms, problems = [], []
    for arm in (arm for arm in figure.tracing.arms if arm.points):
        try:
            arms.append(_checked(published(figure, arm), arm.median))
        except InputError as error:
            problems.append(f"{arm.name}: {error}")
    return arms, problems


@lru_cache(8)
def _ratio_sentences(first: PublishedArm, second: PublishedArm, printed: float | None) -> tuple[list[str], list[str]]:
    with suppress(FitError, InputError):
        ratio = cox(rebuilt_alone(DataOptions(rebuilt=(first, second), control=first.name))).ratios[second.name]
        beside = f", and the published one is {printed:g}" if printed else ""
        found = f"The rebuilt hazard ratio of {second.name} to {first.name} is {written(ratio)}{beside}."
        if not printed or 1 / _OTHER_RATIO < ratio.estimate / printed < _OTHER_RATIO:
            return [found], []
        swapped = 1 / _OTHER_RATIO < ratio.estimate * printed < _OTHER_RATIO
        cause = "It may be the other way round." if swapped else "Check the traces, unless it was adjusted."
        return [found], [f"The published hazard ratio is not the rebuilt one. {cause}"]
    return [], []


def checks(figure: Figure, arms: list[Checked], problems: list[str]) -> None:
    tracing = figure.tracing
    if figure.picture:
        with suppress(InputError):  # the axes are not marked yet
            ui.alerts(st.warning, trace_doubts(tracing))
    ui.alerts(st.info, [INCIDENCE] * any(arm.incidence for arm in tracing.arms))
    ui.alerts(st.warning, problems)
    if not arms:
        return
    if figure.picture is None:
        ui.chart(check_chart(arms), "rebuilt", 380)
    warnings = [f"{one.arm.name}: {text}" for one in arms for text in disagreements(one.arm, one.found, one.median)]
    ui.table(check_table(arms), "rebuilt")
    ui.table(at_risk_table(arms), "rebuilt-at-risk")
    notes = [note for one in arms for note in one.data.notes]
    if len(arms) > 1:
        label = "These arms are a randomised comparison, from one trial"
        ui.bound(st.checkbox, label, tracing.randomised, lambda ticked: change(randomised=ticked))
        label = "Published hazard ratio, second arm to first"
        ui.number(label, tracing.hazard_ratio, lambda ratio: change(hazard_ratio=ratio), width=320)
        found, doubts = _ratio_sentences(arms[0].arm, arms[1].arm, tracing.hazard_ratio)
        notes, warnings = notes + found, warnings + doubts
    ui.bullets(notes)
    ui.alerts(st.warning, warnings)
    work = workspace()

    def use(beside: bool) -> None:
        rebuilt, refusals = rebuilt_arms(in_hand())
        if refusals:
            raise InputError(refusals[0])
        check_still_there(rebuilt)
        work.use_rebuilt([one.arm for one in rebuilt], tracing.title, beside)
        st.session_state["data-tab"] = "Trial"

    with st.container(horizontal=True):
        if work.project.data:
            st.button("Add to the trial", on_click=attempt(use, True), type="primary", disabled=bool(problems))
        label = "Use alone, as a new project" if work.project.trial else "Use these patients"
        kind = "secondary" if work.project.data else "primary"
        st.button(label, on_click=attempt(use, False), type=kind, disabled=bool(problems))  # type: ignore[arg-type]
