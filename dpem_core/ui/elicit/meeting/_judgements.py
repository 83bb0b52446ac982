"""Each expert's own judgement, and revealing them."""

import streamlit as st

from dpem_core.elicitation._record import (
    Elicitation,
    now,
    standing_judgements,
)
from dpem_core.report import _charts
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import attempt, words
from dpem_core.ui.elicit.meeting._entry import distributions, entry_form
from dpem_core.ui.elicit.meeting._state import (
    change_meeting,
    chosen_topic,
    next_step,
    topic_labels,
)
from dpem_core.ui.widgets import _basic as ui


def judgements(trial: TrialSummary, meeting: Elicitation) -> None:
    if not meeting.experts:
        st.info("List the experts under 'Set up' first.")
        return
    form, picture = st.columns([1, 2], gap="large")
    with form:
        who = ui.view(st.selectbox, "Expert", meeting.experts, "meeting-expert")
        topic = chosen_topic(trial, meeting)
        # In blind mode the form empties once recorded, since the next expert sees the same screen.
        if (
            meeting.blind
            and who in standing_judgements(meeting, topic)
            and not st.toggle("Revise this judgement", key=f"revise-{who}-{topic}-{len(meeting.judgements)}")
        ):
            st.success("Recorded.")
        else:
            entry_form(trial, meeting, who, topic, standing_judgements(meeting, topic).get(who), "judgements")
    with picture:
        if meeting.blind or not standing_judgements(meeting, topic):
            ui.chart(_charts.kaplan_meier_chart(trial, words()), "evidence", 340)
        else:
            distributions(meeting, topic)
        if meeting.blind:
            reveal(trial, meeting)
        else:
            next_step(2)


def reveal(trial: TrialSummary, meeting: Elicitation) -> None:
    awaited = [
        who + f" ({label})" * bool(label)
        for who in meeting.experts
        for label, topic in topic_labels(trial, meeting).items()
        if who not in standing_judgements(meeting, topic)
    ]
    st.info(
        ui.escaped(
            f"Blind mode is on. Still to judge: {', '.join(awaited)}."
            if awaited
            else "Blind mode is on, and every judgement is in."
        )
    )
    st.button(
        "Reveal the judgements",
        type="primary",
        disabled=bool(awaited),
        on_click=attempt(change_meeting, trial, blind=False, revealed=now()),
        help="To reveal sooner, turn blind mode off under 'Set up'." if awaited else None,
    )
