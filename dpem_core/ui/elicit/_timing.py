"""By when a belief should hold."""

import streamlit as st

from dpem_core.model._dpem import belief_start
from dpem_core.model.drifts._base import DriftWithCentre
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui.elicit._priors import Editor
from dpem_core.ui.elicit._stops import SPANS
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._slider import slider

_USUAL_WAIT = 5  # years after follow-up by which a new belief holds


def _start(editor: Editor, trial: TrialSummary) -> float:
    arms = [editor.arm] if editor.arm else trial.names
    return max(belief_start(editor.model, arm, trial.names, trial.follow_up) for arm in arms)


def usual_year(editor: Editor, trial: TrialSummary) -> int:
    return round(_start(editor, trial) + _USUAL_WAIT)


def hold_by_slider(editor: Editor, trial: TrialSummary) -> None:
    def set_year(year: float | None) -> None:
        own = editor.own
        editor.believe(hold_by=year, pace=None if isinstance(own.drift, DriftWithCentre) else own.pace)

    hold_by = editor.own.hold_by
    if not (hold_by and editor.model.after_trial):
        ui.bound(
            st.toggle,
            "Say by when it should hold",
            bool(hold_by),
            lambda on: set_year(usual_year(editor, trial) if on else None),
            help="Otherwise it acts at the pace set under Advanced, or else as fast as the risk varied in the trial.",
        )
    if hold_by:
        later = [year for year in (*SPANS, 60, 80, 100, 125) if year > _start(editor, trial) + 0.25]
        slider("It should hold by year", later, hold_by, "{:.3g}".format, set_year)
