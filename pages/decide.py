import streamlit as st

from dpem_core.ui._session import link_to, results_or_stop
from dpem_core.ui.decide._view import VIEWS, summary
from dpem_core.ui.widgets._basic import heading
from dpem_core.ui.widgets._facts import facts_or_stop
from dpem_core.ui.widgets._glance import confirmed_or_stop
from dpem_core.ui.widgets._results import scenario_controls

bar = st.container(horizontal=True, vertical_alignment="center")
with bar.container():
    heading("Decide", "Choose the base case, test it, and take it to the economic model.")
confirmed_or_stop()
facts_or_stop()
with bar:
    scenario_controls()
results = results_or_stop()
with st.container():
    summary(results)
for tab, show in zip(st.tabs(list(VIEWS), key="decide-tab", on_change="rerun"), VIEWS.values(), strict=True):
    if tab.open:
        with tab:
            show()
link_to("present", "Next: present to a committee")
