"""The one look at an uploaded file's reading that comes before its first fit."""

from dataclasses import replace
from functools import partial

import streamlit as st

from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import link_to, trial_or_stop, workspace
from dpem_core.ui.widgets import _basic as ui


def glance(trial: TrialSummary) -> None:
    work = workspace()
    if work.project.confirmed:
        return
    events, patients = (sum(getattr(arm, name) for arm in trial.arms) for name in ("events", "patients"))
    control = f"'{trial.names[0]}' is the control." if len(trial.arms) > 1 else "They are one group."
    with st.container(border=True, key="glance"):
        st.write("**Was the file read as you meant?**")
        counts = f"{events:,} of {patients:,} had the event, within {trial.follow_up:.3g} years. {control}"
        ui.belief([counts, *trial.notes[:1]])
        st.button("Yes, that is right", type="primary", on_click=work.change, args=(partial(replace, confirmed=True),))


def confirmed_or_stop() -> TrialSummary:
    trial = trial_or_stop()
    if not workspace().project.confirmed:
        glance(trial)
        link_to("data", "No: correct it on the Data page")
        st.stop()
    return trial
