"""Sensitivity analysis of a prior."""

from functools import partial

import streamlit as st

from dpem_core.analysis._analysis import priors_of
from dpem_core.analysis._sensitivity import sensitivity
from dpem_core.report import _check_charts, _tables
from dpem_core.ui._session import analysis, data_or_refuse, words, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._studies import OUT_OF_DATE, start_study


def sensitivity_view() -> None:
    work = workspace()
    names = sorted((model.name for model in priors_of(analysis())), key=lambda name: name != analysis().base_case)
    if not names:
        st.info("Sensitivity analysis varies a prior. Add one on the Elicit page.")
        return
    st.caption(
        "Refits a prior with its knot rate, step size and belief each moved down and up, beside the structural choices."
    )
    name = ui.view(st.selectbox, "Prior", names, "varied-prior", width=360)

    def start() -> None:
        start_study("sensitivity", partial(sensitivity, analysis(), data_or_refuse(), name))

    ui.job_button("sensitivity", "Run the sensitivity analysis", start, "Refitting")
    if (study := work.project.studies()[0]) is None:
        ui.alerts(st.warning, [OUT_OF_DATE] * bool(work.project.sensitivity))
        return
    outcomes = {f"{words().gained.capitalize()}: {arm}": (arm, True) for arm in study.base.life_years_gained}
    outcomes |= {f"{words().mean.capitalize()}: {arm}": (arm, False) for arm in study.base.mean_survival}
    shown = (
        ui.view(st.selectbox, "Outcome", list(outcomes), "varied-outcome", width=360)
        if len(outcomes) > 1
        else next(iter(outcomes))
    )
    ui.chart(_check_charts.tornado_chart(study, *outcomes[shown], work.project.results), "tornado")
    ui.table(_tables.sensitivity_table(study, words()), "sensitivity")
