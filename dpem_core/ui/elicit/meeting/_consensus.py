"""Agreeing a consensus, and testing whether it is plausible."""

import streamlit as st

from dpem_core.elicitation._judgements import (
    QUARTILES,
    constant_hazard_scenario,
    judged_quantity,
    pooled_quantiles,
)
from dpem_core.elicitation._record import (
    Elicitation,
    Judgement,
    Topic,
    agreed_judgement,
    standing_judgements,
)
from dpem_core.model._dpem import Dpem
from dpem_core.model.drifts._words import risk_of
from dpem_core.report._listing import written
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis, data_or_refuse, words, workspace
from dpem_core.ui.elicit.meeting._entry import distributions, entry_form
from dpem_core.ui.elicit.meeting._state import (
    chosen_topic,
    next_step,
)
from dpem_core.ui.widgets import _basic as ui
from dpem_core.workspace._facts import drift_to_compare


def consensus_step(trial: TrialSummary, meeting: Elicitation) -> None:
    form, picture = st.columns([1, 2], gap="large")
    with form:
        topic = chosen_topic(trial, meeting)
        start = agreed_judgement(meeting, topic)
        standing = list(standing_judgements(meeting, topic).values())
        if start is None and standing:
            lower = min(one.lower for one in standing)
            upper = max(one.upper for one in standing)
            start = Judgement(
                **topic._asdict(), lower=lower, quartiles=tuple(pooled_quantiles(standing, QUARTILES)), upper=upper
            )
            st.caption(
                "The form starts from the linear pool. Enter what an impartial observer would believe, having "
                "heard the discussion."
            )
        entry_form(trial, meeting, "Consensus", topic, start, "consensus")
        next_step(3)
    with picture:
        if start:
            distributions(meeting, topic)
        _tests_of_plausibility(trial, topic, start)


def _tests_of_plausibility(trial: TrialSummary, topic: Topic, judgement: Judgement | None) -> None:
    data = data_or_refuse()
    if not topic.against:
        late = constant_hazard_scenario(data, topic.arm, topic.year)
        ui.belief(
            [
                f"Scenario test: if the annual risk stayed at {risk_of(late.hazard):.1%}, as in the trial from year "
                f"{late.since:.2g} on, {topic.what(words())} would be {written(late.survival, '.0%')}. A "
                "judgement above that says that the risk will fall; one below, that it will rise."
            ]
        )
    if not (learnt := drift_to_compare(analysis())) or topic.year > analysis().horizon:
        return
    model = Dpem(drift=learnt)
    results, waiting = workspace().preview.of(model, workspace().project)
    if waiting:
        ui.wait_for(waiting, "Forecasting from past trials")
    elif results and len(results.working()) == len(trial.arms):
        arms = results.curves(model.name, topic.arm), results.curves(model.name, trial.names[0])
        expected = judged_quantity(topic, *arms).interval()
        ends = results.evidence_ends([model.name])
        caveat = f" Their evidence ends at year {ends:.2g}." if ends and ends < topic.year else ""
        ui.belief([f"Past trials put {topic.what(words())} at {written(expected, '.0%')}.{caveat}"])
        if judgement and not expected.lower <= judgement.quartiles[1] <= expected.upper:
            st.warning(f"The median of {judgement.quartiles[1]:.0%} conflicts with past trials. Record why it differs.")
