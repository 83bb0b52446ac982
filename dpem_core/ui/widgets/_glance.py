"""The one look at an uploaded file's reading that comes before its first fit."""

from dataclasses import replace
from functools import partial

import streamlit as st

from dpem_core._endpoints import WORDS
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import attempt, link_to, trial_or_stop, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.workspace._endpoints import rows_out_of_order
from dpem_core.workspace._project import Project


def _unseen() -> Project | None:
    project = workspace().project
    return next((one for one in (project, *project.others) if one.trial and not one.confirmed), None)


def glance() -> None:
    work, unseen = workspace(), _unseen()
    if unseen is None or (trial := unseen.trial) is None:
        return
    events, patients = (sum(getattr(arm, name) for arm in trial.arms) for name in ("events", "patients"))
    control = f"'{trial.names[0]}' is the control." if len(trial.arms) > 1 else "They are one group."
    with st.container(border=True, key="glance"):
        st.write(f"**Was {WORDS[unseen.kind].survival if work.project.others else 'the file'} read as you meant?**")
        counts = f"{events:,} of {patients:,} had the event, within {trial.follow_up:.3g} years. {control}"
        ui.belief([counts, *trial.notes[:1]])
        if breaks := rows_out_of_order(work.project):
            ui.alerts(st.warning, breaks)
            st.caption("If those rows are wrong, correct the columns or the file. The report names any that stay.")
        confirm = attempt(work.change_endpoint, unseen.kind, partial(replace, confirmed=True))
        st.button("Yes, keep those rows" if breaks else "Yes, that is right", type="primary", on_click=confirm)


def confirmed_or_stop() -> TrialSummary:
    trial = trial_or_stop()
    if _unseen():
        glance()
        link_to("data", "No: correct it on the Data page")
        st.stop()
    return trial
