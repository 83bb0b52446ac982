"""Choosing the base case, and setting scenarios around it."""

from functools import partial
from itertools import count
from typing import Any

import streamlit as st

from dpem_core.analysis._analysis import Scenario, check_times
from dpem_core.analysis._results import Results
from dpem_core.analysis._scenarios import all_scenarios, judged_arms
from dpem_core.report import _base_case, _check_charts
from dpem_core.ui._session import analysis, attempt, edit, trial_or_stop, workspace
from dpem_core.ui.widgets import _basic as ui

_AS_BASE = "As the base case"
_EFFECTS = {"": _AS_BASE, "continues": "As modelled", "lasts": "Lasts", "stops": "Stops", "wanes": "Wanes"}
_FLOORS = {"": _AS_BASE, "on": "On", "off": "Off"}


def lead() -> None:
    results, base = workspace().project.results, analysis().base_case
    if base and results.lead():
        ui.belief([" ".join([_base_case.lead_sentence(results, base), *_base_case.result_sentences(results, base)])])
    elif base:
        st.warning(ui.escaped(f"The base case, '{base}', is out of date, or failed on an arm."))


def base_case_view(_shown: Results) -> None:
    project = workspace().project
    results, base = project.results, analysis().base_case
    choice, reason = st.columns([1, 2], gap="large")
    with choice:
        models = {"": "(none yet)"} | {name: name for name in results.whole_models()}
        ui.choice("The base case is", models, base or "", lambda name: edit(base_case=name or None))
        st.caption("This page, the slides and the exports lead with it.")
    with reason:
        why = partial(st.text_area, height=90, max_chars=2_000, disabled=not base)
        ui.bound(
            why,
            "Why this model",
            analysis().base_case_reason or "",
            lambda text: edit(base_case_reason=text.strip() or None),
        )
    ui.table(_base_case.checklist(results, project.studies()[1]), "checklist")


def scenarios_view(_shown: Results) -> None:
    results = workspace().project.results
    if not analysis().base_case or (model := results.lead()) is None:
        st.info("Scenarios stand around a base case. Choose one first, under Base case.")
        return
    for number, scenario in enumerate(analysis().scenarios):
        with st.container(horizontal=True, vertical_alignment="bottom", border=True):
            _controls(results, number, scenario)
    taken = [one.name for one in analysis().scenarios]
    new = Scenario(name=next(f"Scenario {n}" for n in count(1) if f"Scenario {n}" not in taken))
    st.button("Add a scenario", icon=":material/add:", on_click=attempt(edit, scenarios=(*analysis().scenarios, new)))
    ui.table(_base_case.scenario_table(results, model), "scenarios")
    for number, arm in enumerate(judged_arms(results)):
        if all_scenarios(results, arm):
            ui.chart(_base_case.scenario_chart(results, model, arm), f"scenarios-{number}")
        if (tornado := _check_charts.structural_tornado(results, model, arm)).rows:
            ui.chart(tornado, f"structural-{number}")


def _controls(results: Results, number: int, scenario: Scenario) -> None:
    def put(new: list[Scenario]) -> None:
        old, trial = analysis().scenarios, trial_or_stop()
        changed = analysis().replace(scenarios=(*old[:number], *new, *old[number + 1 :]))
        check_times(changed, trial.follow_up, len(trial.arms))
        edit(scenarios=changed.scenarios)

    def change(**changes: Any) -> None:
        put([analysis().scenarios[number].replace(**changes)])

    def set_effect(kind: str) -> None:
        start = float(round(results.trial.follow_up + 2)) if kind in ("stops", "wanes") else None
        end = start + 5 if start and kind == "wanes" else None
        change(treatment_effect={"kind": kind, "start": start, "end": end} if kind else None)

    key, effect = f"scenario-{number}", scenario.treatment_effect
    ui.bound(st.text_input, "Name", scenario.name, lambda name: change(name=name), f"{key}-name", width=190)
    models = {"": _AS_BASE} | {name: name for name in results.whole_models()}
    ui.choice("Model", models, scenario.model or "", lambda name: change(model=name or None), f"{key}-model", width=200)
    if len(results.trial.arms) > 1 or effect:
        ui.choice("Effect", _EFFECTS, effect.kind if effect else "", set_effect, f"{key}-effect", width=170)
    for label, name in (("From year", "start"), ("Gone by", "end")):
        if effect and (year := getattr(effect, name)) is not None:
            move = partial(lambda name, year: change(treatment_effect=effect.replace(**{name: year})), name)
            ui.number(label, year, move, f"{key}-{name}", required=True, width=90)
    if analysis().population:
        floor = {None: "", True: "on", False: "off"}[scenario.floor]
        ui.choice(
            "Floor", _FLOORS, floor, lambda new: change(floor=new == "on" if new else None), f"{key}-floor", width=170
        )
    rate = None if scenario.discount_rate is None else round(100 * scenario.discount_rate, 8)
    ui.number(
        "Discount, %",
        rate,
        lambda new: change(discount_rate=None if new is None else new / 100),
        f"{key}-rate",
        placeholder="As base",
        width=110,
    )
    st.button("Remove", key=f"{key}-remove", on_click=attempt(put, []))
