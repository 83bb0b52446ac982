import streamlit as st

from dpem_core.ui._session import workspace
from dpem_core.ui.fit import _view as view
from dpem_core.ui.widgets._basic import heading
from dpem_core.ui.widgets._facts import facts_or_stop
from dpem_core.ui.widgets._glance import confirmed_or_stop

heading("Fit", "Fit your priors and the standard models to the trial.")
trial = confirmed_or_stop()
facts_or_stop()
choices, run = st.columns(2, gap="large")
with choices:
    view.model_choices(trial)
with run:
    view.run_controls()
if (project := workspace().project).current:
    with run:
        view.verdict(project.results)
    view.diagnostics(project.results)
