"""The record of the meeting."""

from functools import partial

import streamlit as st

from dpem_core.elicitation._record import (
    Elicitation,
)
from dpem_core.elicitation._sentences import belief_in_words
from dpem_core.report import _elicitation
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis, words
from dpem_core.ui.widgets import _basic as ui


def record_step(trial: TrialSummary, meeting: Elicitation) -> None:
    if not meeting.judgements and not meeting.consensus:
        st.info("Nothing has been recorded yet.")
        return
    from dpem_core.exports._word import record_content

    ui.download(
        st,
        "Download the record (Word)",
        partial(record_content, analysis()),
        "elicitation-record.docx",
        "record",
        type="primary",
    )
    ui.table(_elicitation.record_table(meeting, words()), "record-table")
    for number, adoption in enumerate(meeting.adoptions):
        ui.belief(
            [
                f"Adopted at {_elicitation.when(adoption.made)}: {adoption.model.name}.",
                *belief_in_words(adoption.model),
                adoption.reason,
            ]
        )
        ui.table(_elicitation.match_table(adoption.matches, words()), f"adopted-{number}")
