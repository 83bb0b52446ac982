"""Sensitivity analysis and the back-test."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from dpem_core._progress import Progress
from dpem_core.analysis._analysis import priors_of
from dpem_core.analysis._backtest import backtest
from dpem_core.analysis._patients import survival_data
from dpem_core.analysis._results import Results
from dpem_core.analysis._sensitivity import sensitivity
from dpem_core.report import _check_charts, _tables
from dpem_core.ui._session import analysis, data_or_refuse, words, workspace
from dpem_core.ui.widgets import _basic as ui

_OUT_OF_DATE = "The last one is out of date, since the data or settings have changed. Run it again."


def _start(name: str, study: Callable[..., Any]) -> None:
    """Run a study in the background, and keep it in the project's field of that name."""
    keep = workspace().keeper()

    def run(progress: Progress) -> None:
        found = study(progress=progress)
        keep(lambda project: replace(project, **{name: found}))

    workspace().start(name, run)


def sensitivity_view(results: Results) -> None:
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
        _start("sensitivity", partial(sensitivity, analysis(), data_or_refuse(), name))

    ui.job_button("sensitivity", "Run the sensitivity analysis", start, "Refitting")
    if (study := work.project.studies()[0]) is None:
        ui.alerts(st.warning, [_OUT_OF_DATE] * bool(work.project.sensitivity))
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


def backtest_view(results: Results) -> None:
    work, already_cut = workspace(), analysis().data.cut
    note = " It uses the follow-up beyond your own cut, too." if already_cut else ""
    st.caption(f"Cuts the data early, fits every model, and scores each against what was held back.{note}")
    usual = already_cut or float(f"{results.trial.follow_up / 2:.2g}")
    cut = st.number_input(
        "Cut at year", value=float(usual), step=0.5, format="%g", width=220, key=f"backtest-cut-{usual}"
    )

    def start() -> None:
        options = analysis().data
        data = data_or_refuse()
        source = work.project.source
        if already_cut and source:
            data = survival_data(work.table(source, options), options.replace(cut=None))
        _start("backtest", partial(backtest, analysis(), data, cut))

    ui.job_button("backtest", "Run the back-test", start, "Fitting to the early data")
    if (study := work.project.studies()[1]) is None:
        ui.alerts(st.warning, [_OUT_OF_DATE] * bool(work.project.backtest))
        return
    ui.chart(_check_charts.backtest_chart(study, analysis(), words()), "backtest", 460)
    ui.table(_tables.backtest_table(study, words()), "backtest")
