"""The first view of the Elicit page: sliders, the belief in words, and what it implies."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from dpem_core._errors import InputError
from dpem_core._progress import Progress
from dpem_core.analysis._analysis import check_times, landmark_years, with_model
from dpem_core.analysis._inputs import with_population
from dpem_core.analysis._results import Results
from dpem_core.analysis._run import run_analysis
from dpem_core.elicitation._preview import QUICK, pace_to_hold_by, prior_curves, simplified
from dpem_core.elicitation._sentences import effect_sentence, hazard_sentence
from dpem_core.model._dpem import ArmBelief, for_arm, with_belief
from dpem_core.model._drifts import describe_drift
from dpem_core.report import _charts, _tables
from dpem_core.report._chart import Chart, model_style
from dpem_core.report._elicitation import preview_table, prior_charts
from dpem_core.report._findings import fitted_in_words, uptake_sentences
from dpem_core.report._methods import adjustments
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis, attempt, data_or_refuse, is_blind, link_to, workspace
from dpem_core.ui.elicit._advanced import advanced
from dpem_core.ui.elicit._priors import Editor, prior_picker
from dpem_core.ui.elicit._sliders import effect_sliders, hazard_sliders
from dpem_core.ui.widgets import _basic as ui
from dpem_core.workspace import _warm_up
from dpem_core.workspace._jobs import PREVIEWS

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
        ui.belief([hazard_sentence(own), *[effect_sentence(own)] * (own.arms == "joint")])
        with st.container(horizontal=True, vertical_alignment="center"):
            shown = ui.switch("Preview", [_GIVEN_TRIAL, _ALONE], "preview")
            status = st.container()
        try:
            _given_trial(editor, trial, status) if shown == _GIVEN_TRIAL else _alone(editor, trial, status)
        except InputError as error:  # the sliders must still be there, to put it right
            st.error(ui.escaped(str(error)))
    with controls:
        hazard_sliders(editor, trial)
        if own.drift.kind in ("lognormal", "gamma", "centred"):
            _hold_by(editor, trial)
        if own.arms == "joint":
            effect_sliders(editor, trial)
        st.caption(
            ui.escaped(
                f"For the analyst: {describe_drift(own.drift)}; pace "
                f"{f'{own.pace:.3g}' if own.pace else 'learnt from the trial'}."
            )
        )
        link_to("fit", "Next: fit the models")
    if (section := st.expander("Advanced", key="advanced-prior", on_change="rerun")).open:
        with section:
            advanced(editor, trial)


def _arm_choices(editor: Editor, trial: TrialSummary) -> Editor:
    model = editor.model
    mode = "each" if model.arm_beliefs else model.arms

    def change(new: str) -> None:
        own = for_arm(editor.model, trial.names[0])
        beliefs = [ArmBelief(name=arm, drift=own.drift, pace=own.pace) for arm in trial.names if new == "each"]
        editor.change(
            arms="joint" if new == "joint" else "separate",
            coding="symmetric" if new == "joint" else "control",
            arm_beliefs=beliefs,
            effect_drift=None,
            drift=own.drift,
            pace=own.pace,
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


@st.fragment(run_every=0.2)
def _await(ready: Callable[[], bool], text: str) -> None:
    if ready():
        st.rerun()
    st.caption(f":material/progress_activity: {text}")


def _alone(editor: Editor, trial: TrialSummary, status: Any) -> None:
    _warm_up.start()
    if not _warm_up.prior_ready.is_set():
        with status:
            _await(_warm_up.prior_ready.is_set, "Preparing the simulation")
        return
    settings = analysis()
    check_times(settings, trial.follow_up, len(trial.arms))
    curves = prior_curves(with_population(editor.own, settings), trial.follow_up, settings.horizon, settings.seed)
    _pictures(*prior_charts(curves, trial.follow_up, model_style(settings, editor.name)["colour"]))
    ui.table(preview_table({"Before seeing the trial": curves}, landmark_years(settings)), "preview")


def _given_trial(editor: Editor, trial: TrialSummary, status: Any) -> None:
    data, latest = data_or_refuse(), workspace().preview
    settings = analysis().replace(models=(simplified(editor.model),), sampler=QUICK, elicitation=None)

    def refit(progress: Progress) -> Results:
        _warm_up.wait(progress)
        return run_analysis(settings, data, progress, with_loo=False)

    key = repr(settings) + data.checksum
    if not (is_current := latest.request(key, refit)):
        latest.wait(0.05)
        is_current = latest.request(key, refit)
    if not is_current:
        seen = latest.key
        with status:
            _await(
                lambda: latest.request(key, refit) or latest.key != seen,
                "Refitting. The last picture stays until the next is ready." if latest.result else "Fitting",
            )
    if is_current and latest.error:
        raise InputError(latest.error)
    results: Results | None = latest.result
    if results is None or results.trial.checksum != trial.checksum:
        if not _warm_up.sampler_ready.is_set():
            _alone(editor, trial, st.container())
        return
    _show_refit(results)
    if editor.model.covariates or editor.model.knot_rate_sweep:
        st.caption("For speed, this preview leaves out the covariates and any sweep of knot rates.")


def _show_refit(results: Results) -> None:
    name = results.analysis.models[0].name
    several = len(results.trial.arms) > 1
    errors, warnings = _tables.problems(results)
    ui.alerts(st.error, errors)
    if not results.working():
        return
    _pictures(_charts.arms_chart(results, name, of_hazard=True), _charts.arms_chart(results, name))
    curves = {fit.arm if several else "Given the trial": results.curves(name, fit.arm) for fit in results.working()}
    ui.table(preview_table(curves, landmark_years(results.analysis)), "preview")
    ui.bullets([*fitted_in_words(results, name), *uptake_sentences(results, name), *adjustments(results.analysis)])
    ui.alerts(st.warning, warnings)


def _hold_by(editor: Editor, trial: TrialSummary) -> None:
    def set_pace(year: float | None) -> None:
        if year is None:
            return
        work = workspace()
        keep = workspace().keeper()
        data = data_or_refuse()
        settings = analysis()
        model = editor.model

        def find(progress: Progress) -> None:
            resolved = with_population(model, settings)
            pace = pace_to_hold_by(resolved, data, year, arm=editor.arm, seed=settings.seed, progress=progress)
            paced = with_belief(model, editor.arm, pace=pace)
            # Only if the belief is still the one that the pace was found for.
            keep(lambda p: replace(p, analysis=with_model(p.analysis, paced)) if model in p.analysis.models else p)

        work.start("pace", find, PREVIEWS)

    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        ui.number(
            "It should hold by year",
            None,
            set_pace,
            placeholder="Type a year" if editor.own.pace else "At the trial's own pace",
            help="Sets the pace, so that two thirds of the gap between the trial and the belief has closed by then.",
        )
        if editor.own.pace:
            st.button("Reset", on_click=attempt(editor.believe, pace=None), help="Go back to the trial's own pace.")
    if (job := workspace().jobs.get("pace")) and job.active:
        ui.job_banner("pace", "Finding the pace")
    elif job and job.error:
        st.error(ui.escaped(workspace().jobs.pop("pace").error))
