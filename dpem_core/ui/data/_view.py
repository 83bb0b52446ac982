"""Choosing a file, and seeing how it was read."""

from functools import partial
from typing import Any

import streamlit as st

from dpem_core import _limits
from dpem_core._assets import ASSETS
from dpem_core.data._examples import EXAMPLES, OFFERED
from dpem_core.formats._files import EXTENSIONS
from dpem_core.report import _charts, _check_charts, _fit_tables, _tables
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import (
    analysis,
    attempt,
    check_still_there,
    data_or_refuse,
    fit_example,
    link_to,
    words,
    workspace,
)
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._projects import project_list, saved_projects
from dpem_core.workspace._project import Source

_RECENT = 4


def welcome() -> None:
    words, picture = st.columns(2, gap="large", vertical_alignment="center")
    words.header("From a few years of trial to a lifetime of survival", anchor=False)
    words.write(
        "DPEM extrapolates a trial's survival as past trials and your clinicians suggest, sets that beside the usual "
        "models, and carries its doubt through to QALYs, cost-effectiveness and whether to wait for more data."
    )
    picture.image(ASSETS / "welcome.svg", width="stretch")


def choose_source(offer_figure: bool = False) -> None:
    work = workspace()
    is_added = bool(work.project.others) and not work.project.trial
    own, examples = st.columns(2, gap="large")
    with own:
        st.subheader(f"The trial's {words().survival}" if is_added else "Your trial")
        ui.upload(
            "One row for each patient, with a time and whether the event happened",
            EXTENSIONS,
            lambda file: work.upload(Source(file.name, file.getvalue())),
            "data-file",
            max_upload_size=_limits.FILE_BYTES // 2**20,
        )
        st.caption(
            "CSV, Excel, SAS, Stata, SPSS, R, Parquet or CDISC Dataset-JSON. It stays on the machine that runs dpem."
        )
        if offer_figure:
            start = partial(st.session_state.__setitem__, "from-a-figure", True)
            st.button("No patients' rows? Start from a published figure", icon=":material/show_chart:", on_click=start)
    with examples:
        if is_added:
            st.subheader("The same arms, by the same names")
            st.write("If a column names the patients in both files, give it the role Patient in each, to pair them.")
            st.button("Cancel", on_click=attempt(work.remove_endpoint, work.project.kind))
            return
        st.subheader("Or an example")
        for name in OFFERED:
            if st.button(EXAMPLES[name].title, type="primary" if name == OFFERED[0] else "secondary"):
                fit_example(name)
            st.caption(EXAMPLES[name].description)


def earlier_work() -> None:
    if not workspace().project.others and (entries := saved_projects()):
        st.subheader("Or pick up a project")
        project_list(entries[:_RECENT], manage=False)
        link_to("project", "All your projects")


def inherited_settings() -> None:
    work = workspace()
    if not work.inherited:
        return
    st.warning(f"Are the last project's settings right for this trial too? It has {', '.join(work.inherited)}.")
    with st.container(horizontal=True):
        st.button("Start afresh", on_click=attempt(work.settle_inherited, False))
        st.button("Keep them", on_click=attempt(work.settle_inherited, True))


def rebuilt_controls(trial: TrialSummary) -> None:
    work, options = workspace(), analysis().data
    if not options.rebuilt or not work.project.data:
        return
    if not options.arm and len(trial.arms) > 1:
        arms = {arm: arm for arm in sorted(trial.names)}
        ui.choice("Control arm", arms, trial.names[0], lambda arm: _reread(control=arm))
    for arm in options.rebuilt if len(trial.arms) > 1 else ():
        st.button(ui.escaped(f"Leave out {arm.name}"), on_click=attempt(_leave_out, arm.name))


def _reread(**changes: Any) -> None:
    workspace().read(workspace().project.source, analysis().data.replace(**changes))


def _leave_out(arm: str) -> None:
    options, trial = analysis().data, workspace().project.trial
    check_still_there(trial and len(trial.arms) > 1)
    control = None if options.control == arm else options.control
    _reread(rebuilt=[other for other in options.rebuilt if other.name != arm], control=control)


def overview(trial: TrialSummary) -> None:
    ui.chart(_charts.kaplan_meier_chart(trial, words()), "kaplan-meier", 390)
    ui.table(_tables.trial_table(trial, words()))
    if project_source := workspace().project.source:
        st.subheader(ui.escaped(f"How {project_source.name} was read"))
        ui.bullets(trial.notes)
    elif workspace().project.data:
        ui.bullets(trial.notes)
    link_to("elicit", "Next: see the forecast, or set a belief")


def hazard_checks(trial: TrialSummary) -> None:
    smoothed, cumulative = st.columns(2, gap="large")
    with cumulative:
        ui.chart(_check_charts.log_cumulative_hazard_chart(trial), "log-cumulative")
        st.caption("Straight lines suggest a Weibull model, and parallel ones proportional hazards.")
    with smoothed:
        ui.chart(_check_charts.smoothed_hazard_chart(data_or_refuse()), "smoothed")
        st.caption("Events over time at risk in a moving window, with 95% bands.")
    if len(trial.arms) > 1:
        ui.belief([_fit_tables.cox_sentence(data_or_refuse()), _fit_tables.schoenfeld_sentence(data_or_refuse())])
