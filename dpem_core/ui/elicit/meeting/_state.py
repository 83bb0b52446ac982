"""The meeting in hand, the step that it is on, and the quantity being judged."""

from typing import Any

import streamlit as st

from dpem_core.elicitation._record import (
    Elicitation,
    Topic,
    topics,
)
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis, edit
from dpem_core.ui.widgets import _basic as ui

STEPS = "1. Set up", "2. Judgements", "3. Consensus", "4. Prior", "5. Record"
STEP = "meeting-step"


def meeting_of(trial: TrialSummary) -> Elicitation:
    usual = next((year for year in (10, 20, 30, 50) if year > 1.5 * trial.follow_up), analysis().horizon)
    return analysis().elicitation or Elicitation(year=min(usual, analysis().horizon))


def change_meeting(trial: TrialSummary, **changes: Any) -> None:
    edit(elicitation=meeting_of(trial).replace(**changes))


def next_step(step: int) -> None:
    st.button(
        f"Next: {STEPS[step][3:].lower()}",
        icon=":material/arrow_forward:",
        type="tertiary",
        on_click=st.session_state.update,
        args=({STEP: STEPS[step]},),
    )


def topic_labels(trial: TrialSummary, meeting: Elicitation) -> dict[str, Topic]:
    """Each says only what tells it from the others."""
    found = topics(meeting, trial.names)
    years = len({topic.year for topic in found}) > 1
    return {", ".join([topic.who] * (len(trial.arms) > 1) + [f"year {topic.year:g}"] * years): topic for topic in found}


def chosen_topic(trial: TrialSummary, meeting: Elicitation) -> Topic:
    labels = topic_labels(trial, meeting)
    return labels[ui.view(st.selectbox, "Quantity", list(labels), "meeting-topic") if len(labels) > 1 else ""]
