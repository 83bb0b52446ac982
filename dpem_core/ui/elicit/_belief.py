"""The first view of the Elicit page: sliders, the belief in words, and what it implies."""

from dataclasses import replace
from typing import Any

import streamlit as st

from dpem_core._errors import InputError
from dpem_core.analysis._analysis import check_times, landmark_years
from dpem_core.analysis._inputs import with_population
from dpem_core.analysis._results import Results
from dpem_core.elicitation._preview import belief_alone
from dpem_core.elicitation._sentences import belief_in_words, has_effect_belief
from dpem_core.model._dpem import ArmBelief, acts_after_trial, for_arm
from dpem_core.model.drifts._base import DriftWithCentre
from dpem_core.model.drifts._normal import NormalEffect
from dpem_core.model.drifts._waning import WaningEffect
from dpem_core.outcomes._curves import Curves
from dpem_core.report import _charts, _tables
from dpem_core.report._chart import Chart, model_style
from dpem_core.report._elicitation import preview_table, prior_charts
from dpem_core.report._findings import how_it_acts
from dpem_core.report._fitted import fitted_table
from dpem_core.report._methods import adjustments, describe_belief
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis, data_or_refuse, is_blind, link_to, words, workspace
from dpem_core.ui.elicit._advanced import advanced
from dpem_core.ui.elicit._effect_controls import effect_sliders
from dpem_core.ui.elicit._hazard_belief import hazard_sliders
from dpem_core.ui.elicit._net_benefit import net_benefit_beside
from dpem_core.ui.elicit._priors import Editor, prior_picker
from dpem_core.ui.elicit._timing import hold_by_slider
from dpem_core.ui.widgets import _basic as ui
from dpem_core.workspace import _warm_up

_ARMS = {
    "separate": "Fitted separately, one belief",
    "each": "Fitted separately, a belief each",
    "joint": "Fitted jointly, with a treatment effect",
}
_GIVEN_TRIAL, _ALONE = "Given the trial", "The belief alone"


def belief_view(trial: TrialSummary) -> None:
    if is_blind():
        st.info("Blind mode is on: every extrapolation is hidden until the judgements are in. See the Expert meeting.")
        return
    controls, picture = st.columns([3, 7], gap="large")
    with controls:
        if (editor := prior_picker()) is None:
            return
        editor = _arm_choices(editor, trial)
    # The picture is drawn before the sliders, whose redrawing tells a dragged one to send its next value.
    with picture:
        own = editor.own
        ui.belief(belief_in_words(own.replace(arm_beliefs=())))
        with st.container(horizontal=True, vertical_alignment="center"):
            shown = ui.switch("Preview", [_GIVEN_TRIAL, _ALONE], "preview")
            status = st.container()
        try:
            _given_trial(editor, trial, status) if shown == _GIVEN_TRIAL else _alone(editor, trial, status)
        except InputError as error:  # the sliders must still be there, to put it right
            st.error(ui.escaped(str(error)))
    with controls:
        hazard_sliders(editor, trial)
        if has_effect_belief(own):
            effect_sliders(editor, trial)
        if isinstance(own.drift, DriftWithCentre) or isinstance(own.effect_drift, NormalEffect | WaningEffect):
            hold_by_slider(editor, trial)
        st.caption(ui.escaped(f"For the analyst: {describe_belief(own)}."))
        link_to("fit", "Next: fit the models")
    if (section := st.expander("Advanced", key="advanced-prior", on_change="rerun")).open:
        with section:
            advanced(editor, trial)


def _arm_choices(editor: Editor, trial: TrialSummary) -> Editor:
    model = editor.model
    mode = "each" if model.arm_beliefs else model.arms

    def change(new: str) -> None:
        own = for_arm(editor.model, trial.names[0])
        beliefs = [
            ArmBelief(name=arm, drift=own.drift, pace=own.pace, hold_by=own.hold_by)
            for arm in trial.names
            if new == "each"
        ]
        editor.change(
            arms="joint" if new == "joint" else "separate",
            coding="symmetric" if new == "joint" else "control",
            arm_beliefs=beliefs,
            effect_drift=None,
            drift=own.drift,
            pace=own.pace,
            hold_by=own.hold_by,
        )

    if len(trial.arms) > 1 or mode != "separate":
        ui.choice("The arms are", _ARMS, mode, change)
    return (
        replace(editor, arm=ui.view(st.selectbox, "Belief for", trial.names, "belief-arm"))
        if mode == "each"
        else editor
    )


def _pictures(hazard: Chart, survival: Chart) -> None:
    left, right = st.columns(2, gap="medium")
    with left:
        ui.chart(hazard, "preview-hazard", 360)
    with right:
        ui.chart(survival, "preview-survival", 360)


def _alone(editor: Editor, trial: TrialSummary, status: Any) -> None:
    _warm_up.start()
    if not _warm_up.prior_ready.is_set():
        with status:
            ui.wait_for(_warm_up.prior_ready.is_set, "Preparing the simulation")
        return
    if editor.model.excess or editor.model.external:
        st.info("This prior uses outside evidence, so it can only be shown given the trial.")
        return
    settings = analysis()
    check_times(settings, trial.follow_up, len(trial.arms))
    model, arm = with_population(editor.own, settings), editor.arm or trial.names[0]
    curves = belief_alone(model, trial, arm, settings.horizon, settings.seed, settings.population)
    _pictures(*prior_charts(curves, trial.follow_up, model_style(settings, editor.name)["colour"], words()))
    start = f"From where {arm if len(trial.arms) > 1 else 'the trial'} ends"
    row = start if acts_after_trial(model) else "Before seeing the trial"
    ui.table(preview_table({row: curves}, landmark_years(settings), words()), "preview")


def _given_trial(editor: Editor, trial: TrialSummary, status: Any) -> None:
    data_or_refuse()
    results, waiting = workspace().preview.of(editor.model, workspace().project)
    if waiting:
        with status:
            ui.wait_for(waiting, "Refitting. The last picture stays until the next is ready." if results else "Fitting")
    if results is None:
        if not _warm_up.sampler_ready.is_set():
            _alone(editor, trial, st.container())
        return
    _show(results)
    if editor.model.covariates or editor.model.knot_rate_sweep:
        st.caption("For speed, this preview leaves out the covariates and any sweep of knot rates.")


def _show(results: Results) -> None:
    name, *others = (model.name for model in results.analysis.models)
    beside = next(iter(others), None)
    if name not in results.models():
        ui.alerts(st.error, _tables.problems(results, name)[0])
        return
    above = st.container()
    ui.table(preview_table(_rows(results, name), landmark_years(results.analysis), words()), "preview")
    ui.let_it_paint()
    with above:
        _pictures(*(_charts.arms_chart(results, name, of_hazard, beside) for of_hazard in (True, False)))
    errors, warnings = _tables.problems(results, name)
    ui.alerts(st.error, errors)
    net_benefit_beside(results)
    ui.alerts(st.warning, warnings)
    ui.bullets([*how_it_acts(results, name), *adjustments(results.analysis)])
    ui.table(fitted_table(results, name), "fitted")


def _rows(results: Results, name: str) -> dict[str, Curves]:
    several = len(results.trial.arms) > 1
    return {
        (fit.arm if several else "Given the trial") if fit.model == name else fit.model + f": {fit.arm}" * several: (
            results.curves(fit.model, fit.arm)
        )
        for fit in results.working()
    }
