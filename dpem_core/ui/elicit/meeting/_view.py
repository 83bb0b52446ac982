"""The meeting's steps, one at a time."""

from dpem_core.trial._summary import TrialSummary
from dpem_core.ui.elicit.meeting._consensus import consensus_step
from dpem_core.ui.elicit.meeting._judgements import judgements, reveal
from dpem_core.ui.elicit.meeting._prior import prior_step
from dpem_core.ui.elicit.meeting._record import record_step
from dpem_core.ui.elicit.meeting._set_up import set_up
from dpem_core.ui.elicit.meeting._state import (
    STEP,
    STEPS,
    meeting_of,
)
from dpem_core.ui.widgets import _basic as ui


def meeting_view(trial: TrialSummary) -> None:
    step = STEPS.index(ui.switch("Step", STEPS, STEP))
    meeting = meeting_of(trial)
    if meeting.blind and step >= 2:
        reveal(trial, meeting)
    else:
        (set_up, judgements, consensus_step, prior_step, record_step)[step](trial, meeting)
