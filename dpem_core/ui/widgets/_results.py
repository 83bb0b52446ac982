"""What stands above the results, on each page that shows them."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from dpem_core._endpoints import WORDS
from dpem_core._errors import counted
from dpem_core.analysis._results import Results
from dpem_core.report import _base_case, _tables
from dpem_core.report._methods import adjustments
from dpem_core.ui._session import analysis, attempt, edit, trial_or_stop, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._settings import floor_toggle

_EFFECTS = {
    "continues": "As each model has it",
    "lasts": "Lasts, as the trial left it",
    "stops": "Stops",
    "wanes": "Wanes",
}


def scenario_controls() -> None:
    """These act on the draws, so they need no refit."""
    effect, trial = analysis().treatment_effect, trial_or_stop()

    def set_kind(kind: str) -> None:
        start = None if kind in ("continues", "lasts") else effect.start or float(round(trial.follow_up + 2))
        edit(treatment_effect={"kind": kind, "start": start, "end": start + 5 if start and kind == "wanes" else None})

    def set_time(**changes: Any) -> None:
        edit(treatment_effect=effect.replace(**changes))

    with st.popover("Scenario and discounting", icon=":material/tune:"):
        ui.number(
            "Discount rate, % a year",
            round(100 * analysis().discount_rate, 8),
            lambda rate: edit(discount_rate=rate / 100),
            step=0.5,
            required=True,
        )
        floor_toggle("floor-on-results")
        if len(trial.arms) > 1 or analysis().comparators or effect.kind != "continues":
            ui.choice("The treatment's effect", _EFFECTS, effect.kind, set_kind, "scenario-kind")
        if effect.start is not None:
            ui.number("From year", effect.start, lambda year: set_time(start=year), required=True)
        if effect.end is not None:
            ui.number("Gone by year", effect.end, lambda year: set_time(end=year), required=True)


def lead() -> None:
    results, base = workspace().project.results, analysis().base_case
    if base and results.lead():
        ui.belief([" ".join([_base_case.lead_sentence(results, base), *_base_case.result_sentences(results, base)])])
    elif base:
        st.warning(ui.escaped(f"The base case, '{base}', is out of date, or failed on an arm."))


def _unfitted() -> list[str]:
    project = workspace().project
    others = [f"models of {WORDS[one.kind].survival}" for one in project.others if one.data and one.unfitted()]
    return [model.name for model in project.unfitted()] + others


def notices(results: Results, more_warnings: Sequence[str] = ()) -> None:
    work = workspace()
    if (waiting := _unfitted()) and not work.busy():
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.warning(ui.escaped(f"Out of date or not yet fitted, and so not shown: {', '.join(waiting)}."))
            st.button("Fit now", type="primary", on_click=attempt(work.start_fit))
    if applied := adjustments(results.analysis):
        st.caption(ui.escaped(" ".join(applied)))
    errors, warnings = _tables.problems(results)
    warnings = [*more_warnings, *warnings]
    ui.alerts(st.error, [f"Failed. {error}" for error in errors])
    if warnings:
        with st.expander(counted(len(warnings), "warning"), icon=":material/warning:", key="warnings"):
            ui.bullets(warnings)
