import streamlit as st

from dpem_core.ui.elicit._belief import belief_view
from dpem_core.ui.elicit.meeting._view import meeting_view
from dpem_core.ui.widgets._basic import heading
from dpem_core.ui.widgets._facts import facts_or_stop
from dpem_core.ui.widgets._glance import confirmed_or_stop

heading("Elicit", "Say what is believed about the years after the trial, and see what that implies.")
trial = confirmed_or_stop()
facts_or_stop()
tabs = st.tabs(["Belief", "Expert meeting"], key="elicit-tab", on_change="rerun")
for tab, show in zip(tabs, (belief_view, meeting_view), strict=True):
    if tab.open:
        with tab:
            show(trial)
