"""The expert meeting: judgements, consensus, calibration and the record."""

from functools import partial
from typing import Any

import streamlit as st

from dpem_core._errors import InputError
from dpem_core._interval import Interval
from dpem_core.analysis._analysis import priors_of
from dpem_core.elicitation._calibration import TOLERANCE, calibrate
from dpem_core.elicitation._judgements import (
    QUARTILES,
    check_possible,
    constant_hazard_scenario,
    judged_quantity,
    pooled_quantiles,
)
from dpem_core.elicitation._record import (
    POINT_LABELS,
    Adoption,
    Calibration,
    Elicitation,
    Judgement,
    Topic,
    agreed_judgement,
    five_points,
    now,
    standing_judgements,
    topic_of,
    topics,
)
from dpem_core.elicitation._sentences import belief_in_words
from dpem_core.elicitation._terms import risk_of
from dpem_core.model._dpem import Dpem
from dpem_core.model._drifts import PastTrialsDrift
from dpem_core.report import _charts, _elicitation
from dpem_core.report._listing import written
from dpem_core.trial._summary import TrialSummary, last_firm_estimate
from dpem_core.ui._session import analysis, attempt, data_or_refuse, edit, link_to, workspace
from dpem_core.ui.elicit._priors import SELECTED, add_prior, unused_name
from dpem_core.ui.widgets import _basic as ui

_STEPS = "1. Set up", "2. Judgements", "3. Consensus", "4. Prior", "5. Record"
_STEP = "meeting-step"


def _meeting(trial: TrialSummary) -> Elicitation:
    usual = next((year for year in (10, 20, 30, 50) if year > 1.5 * trial.follow_up), analysis().horizon)
    return analysis().elicitation or Elicitation(year=min(usual, analysis().horizon))


def _change(trial: TrialSummary, **changes: Any) -> None:
    edit(elicitation=_meeting(trial).replace(**changes))


def _next(step: int) -> None:
    st.button(
        f"Next: {_STEPS[step][3:].lower()}",
        icon=":material/arrow_forward:",
        type="tertiary",
        on_click=st.session_state.update,
        args=({_STEP: _STEPS[step]},),
    )


def meeting_view(trial: TrialSummary) -> None:
    step = _STEPS.index(ui.switch("Step", _STEPS, _STEP))
    meeting = _meeting(trial)
    if meeting.blind and step >= 2:
        _reveal(trial, meeting)
    else:
        (_set_up, _judgements, _consensus, _prior, _record)[step](trial, meeting)


def _set_up(trial: TrialSummary, meeting: Elicitation) -> None:
    def set_year(name: str, year: float | None) -> None:
        if year is not None and not trial.follow_up < year <= analysis().horizon:
            raise InputError(
                f"The target year must be after follow-up ({trial.follow_up:.3g}), and within the horizon "
                f"({analysis().horizon:g})."
            )
        _change(trial, **{name: year})

    def set_experts(text: str) -> None:
        _change(trial, experts=tuple(dict.fromkeys(name.strip() for name in text.splitlines() if name.strip())))

    form, evidence = st.columns([1, 2], gap="large")
    with form:
        ui.number(
            "Target year",
            meeting.year,
            partial(set_year, "year"),
            required=True,
            help="The experts judge survival at this year.",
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
                lambda on: _change(trial, differences=on),
                help="The control is judged first, and each treated arm by how far it is above that.",
            )
        ui.bound(
            st.text_input,
            "Facilitator",
            meeting.facilitator,
            lambda name: _change(trial, facilitator=name),
            max_chars=200,
        )
        ui.bound(st.text_area, "Experts, one to a line", "\n".join(meeting.experts), set_experts)
        ui.bound(
            st.toggle,
            "Blind mode",
            meeting.blind,
            lambda on: _change(trial, blind=on, revealed=None if on else now()),
            help=(
                "Hides every extrapolation, on every page, and the other experts' answers, so that none anchors a "
                "judgement."
            ),
        )
        _next(1)
    with evidence:
        ui.chart(_charts.kaplan_meier_chart(trial), "evidence")


def _labels(trial: TrialSummary, meeting: Elicitation) -> dict[str, Topic]:
    """Each says only what tells it from the others."""
    found = topics(meeting, trial.names)
    years = len({topic.year for topic in found}) > 1
    return {", ".join([topic.who] * (len(trial.arms) > 1) + [f"year {topic.year:g}"] * years): topic for topic in found}


def _topic(trial: TrialSummary, meeting: Elicitation) -> Topic:
    labels = _labels(trial, meeting)
    return labels[ui.view(st.selectbox, "Quantity", list(labels), "meeting-topic") if len(labels) > 1 else ""]


def _ask(trial: TrialSummary, topic: Topic) -> None:
    more = f" more with {topic.arm} than with {topic.against}" if topic.against else ""
    question = f"Of 100 such patients, how many{more} will be alive and event-free at year {topic.year:g}?"
    st.markdown(f"**{ui.escaped(question)}**")
    for arm in filter(None, (topic.arm, topic.against)):
        year, seen = last_firm_estimate(trial.arm(arm))
        whose = f" with {arm}" * bool(topic.against)
        number = written(Interval(*(100 * share for share in seen)), ".0f")
        st.caption(ui.escaped(f"In the trial, {number}{whose} were at year {year:.3g}."))


def _entry_form(
    trial: TrialSummary, meeting: Elicitation, who: str, topic: Topic, start: Judgement | None, field: str
) -> None:
    """Limits first, then the median, then the quartiles: the order that anchors least."""
    key = f"{field}-{who}-{topic}-{start and five_points(start)}"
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
        _change(trial, **{field: (*getattr(_meeting(trial), field), made)})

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


def _judgements(trial: TrialSummary, meeting: Elicitation) -> None:
    if not meeting.experts:
        st.info("List the experts under 'Set up' first.")
        return
    form, picture = st.columns([1, 2], gap="large")
    with form:
        who = ui.view(st.selectbox, "Expert", meeting.experts, "meeting-expert")
        topic = _topic(trial, meeting)
        # In blind mode the form empties once recorded, since the next expert sees the same screen.
        if (
            meeting.blind
            and who in standing_judgements(meeting, topic)
            and not st.toggle("Revise this judgement", key=f"revise-{who}-{topic}-{len(meeting.judgements)}")
        ):
            st.success("Recorded.")
        else:
            _entry_form(trial, meeting, who, topic, standing_judgements(meeting, topic).get(who), "judgements")
    with picture:
        if meeting.blind or not standing_judgements(meeting, topic):
            ui.chart(_charts.kaplan_meier_chart(trial), "evidence", 340)
        else:
            _distributions(meeting, topic)
        if meeting.blind:
            _reveal(trial, meeting)
        else:
            _next(2)


def _reveal(trial: TrialSummary, meeting: Elicitation) -> None:
    awaited = [
        who + f" ({label})" * bool(label)
        for who in meeting.experts
        for label, topic in _labels(trial, meeting).items()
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
        on_click=attempt(_change, trial, blind=False, revealed=now()),
        help="To reveal sooner, turn blind mode off under 'Set up'." if awaited else None,
    )


def _distributions(meeting: Elicitation, topic: Topic) -> None:
    ui.chart(_elicitation.judgements_chart(meeting, topic), "judgements", 320)
    ui.table(_elicitation.feedback_table(meeting, topic), "feedback")


def _consensus(trial: TrialSummary, meeting: Elicitation) -> None:
    form, picture = st.columns([1, 2], gap="large")
    with form:
        topic = _topic(trial, meeting)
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
        _entry_form(trial, meeting, "Consensus", topic, start, "consensus")
        _next(3)
    with picture:
        if start:
            _distributions(meeting, topic)
        _tests_of_plausibility(trial, topic, start)


def _tests_of_plausibility(trial: TrialSummary, topic: Topic, judgement: Judgement | None) -> None:
    data = data_or_refuse()
    if not topic.against:
        late = constant_hazard_scenario(data, topic.arm, topic.year)
        ui.belief(
            [
                f"Scenario test: if the annual risk stayed at {risk_of(late.hazard):.1%}, as in the trial from year "
                f"{late.since:.2g} on, survival at year {topic.year:g} would be {written(late.survival, '.0%')}. A "
                "judgement above that says that the risk will fall; one below, that it will rise."
            ]
        )
    if not (endpoint := analysis().endpoint) or topic.year > analysis().horizon:
        return
    model = Dpem(drift=PastTrialsDrift(endpoint=endpoint))
    results, waiting = workspace().preview.of(model, workspace().project)
    if waiting:
        ui.wait_for(waiting, "Forecasting from past trials")
    elif results and len(results.working()) == len(trial.arms):
        arms = results.curves(model.name, topic.arm), results.curves(model.name, trial.names[0])
        expected = judged_quantity(topic, *arms).interval()
        ends = results.evidence_ends([model.name])
        caveat = f" Their evidence ends at year {ends:.2g}." if ends and ends < topic.year else ""
        ui.belief([f"Past trials put {topic.what} at {written(expected, '.0%')}.{caveat}"])
        if judgement and not expected.lower <= judgement.quartiles[1] <= expected.upper:
            st.warning(f"The median of {judgement.quartiles[1]:.0%} conflicts with past trials. Record why it differs.")


def _prior(trial: TrialSummary, meeting: Elicitation) -> None:
    consensus = {label: agreed_judgement(meeting, topic) for label, topic in _labels(trial, meeting).items()}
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
        _change(trial, adoptions=(*_meeting(trial).adoptions, adoption))
        workspace().jobs.pop("calibration", None)

    left, right = st.columns(2, gap="large")
    with left:
        ui.table(_elicitation.match_table(found.matches), "match")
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


def _record(trial: TrialSummary, meeting: Elicitation) -> None:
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
    ui.table(_elicitation.record_table(meeting), "record-table")
    for number, adoption in enumerate(meeting.adoptions):
        ui.belief(
            [
                f"Adopted at {_elicitation.when(adoption.made)}: {adoption.model.name}.",
                *belief_in_words(adoption.model),
                adoption.reason,
            ]
        )
        ui.table(_elicitation.match_table(adoption.matches), f"adopted-{number}")
