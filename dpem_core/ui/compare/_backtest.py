"""The back-test."""

import streamlit as st

from dpem_core.analysis._results import Results
from dpem_core.report import _check_charts, _tables
from dpem_core.ui._session import analysis, entered, words, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._studies import OUT_OF_DATE, start_backtest, usual_cut


def backtest_view(results: Results) -> None:
    work, already_cut = workspace(), analysis().data.cut
    note = " It uses the follow-up beyond your own cut, too." if already_cut else ""
    st.caption(f"Cuts the data early, fits every model, and scores each against what was held back.{note}")
    usual = usual_cut()
    key = f"backtest-cut-{usual}"
    st.number_input("Cut at year", value=float(usual), step=0.5, format="%g", width=220, key=key)
    ui.job_button("backtest", "Run the back-test", lambda: start_backtest(entered()[key]), "Fitting to the early data")
    if (study := work.project.studies()[1]) is None:
        ui.alerts(st.warning, [OUT_OF_DATE] * bool(work.project.backtest))
        return
    ui.chart(_check_charts.backtest_chart(study, analysis(), words()), "backtest", 460)
    ui.table(_tables.backtest_table(study, words()), "backtest")
