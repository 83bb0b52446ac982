"""The net benefit, following the sliders. It is off until asked for, and out of experts' sight."""

import streamlit as st

from dpem_core._errors import FitError, InputError
from dpem_core.analysis._results import Results
from dpem_core.appraisal.economics._inputs import cost_inputs
from dpem_core.report.economics._words import at_threshold, money
from dpem_core.ui._session import workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.workspace._endpoints import is_appraisal, previewed


def _is_offered() -> bool:
    """A meeting is under way from when it is set up until a prior is adopted."""
    project = workspace().project
    meetings = [one.analysis.elicitation for one in project.endpoints]
    if any(meeting and (meeting.blind or not meeting.adoptions) for meeting in meetings):
        return False
    return is_appraisal(project) and bool(cost_inputs(project.appraisal.costs))


def net_benefit_beside(preview: Results) -> None:
    if not _is_offered() or not st.toggle("Show the net benefit", help="Experts must not steer by it."):
        return
    try:
        economics = previewed(workspace().project, preview)
        economics.benefits()  # which says what is lacking, even with one arm
        each = [f"{money(economics, economics.net_benefit(arm).interval())} with {arm}" for arm in economics.arms[1:]]
    except (InputError, FitError) as error:
        st.info(ui.escaped(f"{error} See the Decide page."))
        return
    ui.belief([f"The screen's net benefit over {economics.arms[0]}, {at_threshold(economics)}, is {'; '.join(each)}."])
