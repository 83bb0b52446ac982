"""Setting up: the years, the experts and blind mode."""

from functools import partial

import streamlit as st

from dpem_core._errors import InputError
from dpem_core.elicitation._record import (
    Elicitation,
    now,
)
from dpem_core.report import _charts
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis, words
from dpem_core.ui.elicit.meeting._state import (
    change_meeting,
    next_step,
)
from dpem_core.ui.widgets import _basic as ui


def set_up(trial: TrialSummary, meeting: Elicitation) -> None:
    def set_year(name: str, year: float | None) -> None:
        if year is not None and not trial.follow_up < year <= analysis().horizon:
            raise InputError(
                f"The target year must be after follow-up ({trial.follow_up:.3g}), and within the horizon "
                f"({analysis().horizon:g})."
            )
        change_meeting(trial, **{name: year})

    def set_experts(text: str) -> None:
        change_meeting(trial, experts=tuple(dict.fromkeys(name.strip() for name in text.splitlines() if name.strip())))

    form, evidence = st.columns([1, 2], gap="large")
    with form:
        ui.number(
            "Target year",
            meeting.year,
            partial(set_year, "year"),
            required=True,
            help=f"The experts judge {words().survival} at this year.",
        )
        ui.number(
            "Second year",
            meeting.second_year,
            partial(set_year, "second_year"),
            placeholder="None",
            help="Two years tie down the shape of the curve too.",
        )
        if len(trial.arms) > 1:
            ui.bound(
                st.toggle,
                "Judge the difference between arms",
                meeting.differences,
                lambda on: change_meeting(trial, differences=on),
                help="The control is judged first, and each treated arm by how far it is above that.",
            )
        ui.bound(
            st.text_input,
            "Facilitator",
            meeting.facilitator,
            lambda name: change_meeting(trial, facilitator=name),
            max_chars=200,
        )
        ui.bound(st.text_area, "Experts, one to a line", "\n".join(meeting.experts), set_experts)
        ui.bound(
            st.toggle,
            "Blind mode",
            meeting.blind,
            lambda on: change_meeting(trial, blind=on, revealed=None if on else now()),
            help=(
                "Hides every extrapolation, on every page, and the other experts' answers, so that none anchors a "
                "judgement."
            ),
        )
        next_step(1)
    with evidence:
        ui.chart(_charts.kaplan_meier_chart(trial, words()), "evidence")
