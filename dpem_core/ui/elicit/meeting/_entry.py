"""Entering a judgement, and seeing it as a distribution."""

import streamlit as st

from dpem_core._errors import InputError
from dpem_core._interval import Interval
from dpem_core.elicitation._judgements import (
    check_possible,
)
from dpem_core.elicitation._record import (
    POINT_LABELS,
    Elicitation,
    Judgement,
    Topic,
    five_points,
)
from dpem_core.report import _elicitation
from dpem_core.report._listing import written
from dpem_core.trial._summary import TrialSummary, last_firm_estimate
from dpem_core.ui._session import attempt, words
from dpem_core.ui.elicit.meeting._state import (
    change_meeting,
    meeting_of,
)
from dpem_core.ui.widgets import _basic as ui


def _ask(trial: TrialSummary, topic: Topic) -> None:
    more = f" more with {topic.arm} than with {topic.against}" if topic.against else ""
    question = f"Of 100 such patients, how many{more} will be {words().alive} at year {topic.year:g}?"
    st.markdown(f"**{ui.escaped(question)}**")
    for arm in filter(None, (topic.arm, topic.against)):
        year, seen = last_firm_estimate(trial.arm(arm))
        whose = f" with {arm}" * bool(topic.against)
        number = written(Interval(*(100 * share for share in seen)), ".0f")
        st.caption(ui.escaped(f"In the trial, {number}{whose} were at year {year:.3g}."))


def entry_form(
    trial: TrialSummary, meeting: Elicitation, who: str, topic: Topic, start: Judgement | None, field: str
) -> None:
    """Limits first, then the median, then the quartiles: the order that anchors least."""
    key = f"{field}-{trial.checksum}-{who}-{topic}-{start and five_points(start)}"
    lowest = -100 if topic.against else 0

    def record() -> None:
        points = [st.session_state[f"{key}-{label}"] for label in POINT_LABELS]
        if None in points or not all(lowest <= point <= 100 for point in points):
            raise InputError(f"Give all five values, as percentages between {lowest} and 100.")
        lower, first, median, third, upper = (point / 100 for point in points)
        reason = st.session_state[f"{key}-reason"]
        made = Judgement(
            expert=who,
            **topic._asdict(),
            lower=lower,
            quartiles=(first, median, third),
            upper=upper,
            reason=reason,
            blind=meeting.blind,
        )
        check_possible(made, trial)
        change_meeting(trial, **{field: (*getattr(meeting_of(trial), field), made)})

    with st.form(key):
        _ask(trial, topic)
        for row in ((0, 4), (2,), (1, 3)):
            for column, index in zip(st.columns(2), row, strict=False):
                value = round(100 * five_points(start)[index], 1) if start else None
                column.number_input(
                    f"{POINT_LABELS[index].capitalize()}, %",
                    value=value,
                    step=1.0,
                    format="%g",
                    key=f"{key}-{POINT_LABELS[index]}",
                )
        st.text_area("Reasons", start.reason if start else "", height=68, max_chars=5_000, key=f"{key}-reason")
        st.form_submit_button(
            "Record the consensus" if field == "consensus" else "Record the judgement",
            type="primary",
            on_click=attempt(record),
        )


def distributions(meeting: Elicitation, topic: Topic) -> None:
    ui.chart(_elicitation.judgements_chart(meeting, topic, words()), "judgements", 320)
    ui.table(_elicitation.feedback_table(meeting, topic), "feedback")
