"""The years in each state, and the illness-death model beside them."""

from dataclasses import replace
from functools import partial

import streamlit as st

from dpem_core._endpoints import WORDS, Kind
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._cautions import cautions
from dpem_core.appraisal._illness_death import MOVES
from dpem_core.appraisal._settings import TransitionModel
from dpem_core.baselines.models._parametric import FAMILY_LABELS, Parametric
from dpem_core.baselines.models._spline import Spline
from dpem_core.report.appraisal import _illness_death as beside
from dpem_core.report.appraisal import _pairing, _states
from dpem_core.ui._session import appraisal_or_stop, edit_appraisal, link_to, workspace
from dpem_core.ui.widgets import _basic as ui

_STRUCTURES = {"partitioned": "Partitioned survival", "illness_death": "Illness-death"}
_FAMILIES: list[TransitionModel] = [
    *(Parametric(kind=kind) for kind in FAMILY_LABELS),
    *(Spline(knots=k) for k in (1, 2)),
]


def states_view() -> None:
    if not workspace().project.others:
        st.info("With progression as well as death, this splits each arm's years, and the gain, by state.")
        link_to("data", "Add an endpoint on the Data page")
        return
    appraisal = appraisal_or_stop()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _model_choices(appraisal)
    if ui.switch("Show", ["Years in each state", "Illness-death check"], "states-view") == "Illness-death check":
        _illness_death(appraisal)
        return
    ui.chart(_states.state_chart(appraisal, *appraisal.arms), "states", 380)
    ui.alerts(st.warning, cautions(appraisal))
    ui.table(_states.state_table(appraisal), "states")
    ui.table(_states.gain_by_state_table(appraisal), "gain-by-state")
    ui.table(_pairing.cap_table(appraisal), "cap")
    st.subheader("How the endpoints' draws are paired")
    ui.bullets(_pairing.pairing_sentences(appraisal))
    ui.number(
        "Correlation, where the patients cannot give it",
        appraisal.settings.correlation,
        lambda new: edit_appraisal(correlation=new),
        step=0.05,
        placeholder="As in past trials",
        width=340,
    )


def _model_choices(appraisal: Appraisal) -> None:
    def choose(kind: Kind, name: str) -> None:
        workspace().change_endpoint(kind, lambda one: replace(one, analysis=one.analysis.replace(base_case=name)))

    is_partitioned = appraisal.settings.structure == "partitioned"
    if not appraisal.why_no_illness_death():
        structure = appraisal.settings.structure
        ui.choice("Structure", _STRUCTURES, structure, lambda new: edit_appraisal(structure=new), width=240)
    for kind, results in appraisal.endpoints.items():
        if is_partitioned or kind == "treatment":
            models, label = {name: name for name in results.whole_models()}, f"Base case for {WORDS[kind].survival}"
            ui.choice(label, models, appraisal.models[kind], partial(choose, kind), width=300)


def _illness_death(appraisal: Appraisal) -> None:
    if reason := appraisal.why_no_illness_death():
        st.info(ui.escaped(reason))
        return
    chosen = appraisal.settings.transitions

    def choose(move: str, models: dict[str, TransitionModel], name: str) -> None:
        edit_appraisal(transitions=workspace().project.appraisal.transitions.replace(**{move: models.get(name)}))

    for place, (move, label) in zip(st.columns(len(MOVES)), MOVES.items(), strict=True):
        own = getattr(chosen, move)
        models = {model.name: model for model in (*_FAMILIES, *filter(None, [own]))}
        with place:
            ui.choice(
                label,
                {"": "The best by AIC"} | {name: name for name in models},
                own.name if own else "",
                partial(choose, move, models),
            )
    with st.spinner("Fitting each transition"):
        ui.alerts(st.warning, appraisal.illness_death().warnings)
    arm = ui.switch("Arm", appraisal.arms, "illness-death-arm") if len(appraisal.arms) > 1 else appraisal.arms[0]
    ui.chart(beside.illness_death_chart(appraisal, arm), "illness-death", 400)
    for number, table in enumerate(beside.illness_death_tables(appraisal)):
        ui.table(table, f"illness-death-{number}")
