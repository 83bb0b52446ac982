import streamlit as st

from dpem_core.ui._session import link_to, results_or_stop, words
from dpem_core.ui.compare import _view as view
from dpem_core.ui.compare._backtest import backtest_view
from dpem_core.ui.widgets._basic import heading
from dpem_core.ui.widgets._facts import facts_or_stop
from dpem_core.ui.widgets._glance import confirmed_or_stop
from dpem_core.ui.widgets._results import lead, notices, scenario_controls

VIEWS = {
    words().mean.capitalize(): view.mean_survival,
    "Curves": view.curves,
    words().gained.capitalize(): view.gains,
    "Fit to the trial": view.fit_to_trial,
    "Back-test": backtest_view,
}

bar = st.container(horizontal=True, vertical_alignment="center")
with bar.container():
    heading("Compare", "See how far the models part after the trial.")
confirmed_or_stop()
facts_or_stop()
with bar:
    scenario_controls()
results = results_or_stop()
with bar:
    results = view.chosen_models(results)
with st.container():
    lead()
    notices(results)
for tab, show in zip(st.tabs(list(VIEWS), key="compare-tab", on_change="rerun"), VIEWS.values(), strict=True):
    if tab.open:
        with tab:
            show(results)
link_to("decide", "Next: choose the base case")
