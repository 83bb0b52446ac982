"""Finding the prior that matches the consensus, and adopting it."""

from functools import partial

import streamlit as st

from dpem_core.analysis._analysis import priors_of
from dpem_core.elicitation._calibration import TOLERANCE, calibrate
from dpem_core.elicitation._record import (
    Adoption,
    Calibration,
    Elicitation,
    agreed_judgement,
    topic_of,
)
from dpem_core.elicitation._sentences import belief_in_words
from dpem_core.model._dpem import Dpem
from dpem_core.report import _elicitation
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis, attempt, data_or_refuse, link_to, words, workspace
from dpem_core.ui.elicit._priors import SELECTED, add_prior, unused_name
from dpem_core.ui.elicit.meeting._state import (
    change_meeting,
    meeting_of,
    topic_labels,
)
from dpem_core.ui.widgets import _basic as ui


def prior_step(trial: TrialSummary, meeting: Elicitation) -> None:
    consensus = {label: agreed_judgement(meeting, topic) for label, topic in topic_labels(trial, meeting).items()}
    if missing := [label for label, one in consensus.items() if one is None]:
        st.info(ui.escaped(f"Record a consensus first{' for ' + '; '.join(missing) if len(consensus) > 1 else ''}."))
        return
    agreed, work = list(filter(None, consensus.values())), workspace()
    chosen = next((model for model in priors_of(analysis()) if model.name == st.session_state.get(SELECTED)), Dpem())
    base = Dpem(name=unused_name("Expert consensus"), knot_rate=chosen.knot_rate, sigma=chosen.sigma, after_trial=True)
    basis = agreed, trial.checksum, analysis().population

    def start() -> None:
        search = partial(
            calibrate, agreed, data_or_refuse(), base, seed=analysis().seed, population=analysis().population
        )
        work.start("calibration", lambda progress: (basis, search(progress=progress)))

    st.caption(
        "Searches for the belief whose prediction, given the trial, has the consensus quartiles to within "
        f"{100 * TOLERANCE:g} percentage points."
    )
    ui.job_button("calibration", "Find the prior that matches", start, "Calibrating")
    if (job := work.jobs.get("calibration")) and job.result and job.result[0] == basis:
        _offer(trial, job.result[1])
    elif meeting.adoptions:
        st.success(ui.escaped(f"Adopted '{meeting.adoptions[-1].model.name}'. It is now one of your priors."))
        link_to("fit", "Next: fit the models")


def _offer(trial: TrialSummary, found: Calibration) -> None:
    def adopt() -> None:
        model = found.model.replace(name=unused_name(found.model.name))
        adoption = Adoption(model=model, matches=found.matches, reason=st.session_state["adoption-reason"])
        add_prior(model)
        change_meeting(trial, adoptions=(*meeting_of(trial).adoptions, adoption))
        workspace().jobs.pop("calibration", None)

    left, right = st.columns(2, gap="large")
    with left:
        ui.table(_elicitation.match_table(found.matches, words()), "match")
    with right:
        misses = [
            f"{topic_of(m).who}, year {m.year:g}: "
            * (len(found.matches) > 1)
            + f"The nearest prior misses by {100 * m.miss:.1f} "
            f"percentage points. {m.explanation}"
            for m in found.matches
            if m.explanation
        ]
        ui.alerts(st.warning, misses)
        if not misses:
            st.success(
                f"Every quartile is matched to within {100 * max(match.miss for match in found.matches):.1f} "
                "percentage points."
            )
        ui.belief(belief_in_words(found.model))
        st.caption("The judgements leave later years loosely tied. Check the whole curve under Belief.")
        st.text_area("Why this prior is adopted", height=68, max_chars=5_000, key="adoption-reason")
        st.button(
            "Adopt it despite the miss" if misses else "Adopt this prior", type="primary", on_click=attempt(adopt)
        )
