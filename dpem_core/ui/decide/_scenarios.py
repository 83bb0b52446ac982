"""Setting scenarios around the base case. Each is of every endpoint."""

from functools import partial
from itertools import count
from typing import Any

import streamlit as st

from dpem_core._endpoints import WORDS, Kind
from dpem_core._errors import InputError
from dpem_core.analysis._analysis import Scenario
from dpem_core.analysis._scenarios import all_scenarios, judged_arms
from dpem_core.report import _base_case, _check_charts
from dpem_core.report.appraisal._scenarios import appraisal_scenario_chart, appraisal_scenario_table
from dpem_core.ui._session import analysis, appraisal_if_any, attempt, check_still_there, trial_or_stop, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.workspace._endpoints import scenarios_of, with_scenario

_AS_BASE = "As the base case"
_EFFECTS = {"": _AS_BASE, "continues": "As modelled", "lasts": "Lasts", "stops": "Stops", "wanes": "Wanes"}
_FLOORS = {"": _AS_BASE, "on": "On", "off": "Off"}


def scenarios_view() -> None:
    project = workspace().project
    results, scenarios = project.results, scenarios_of(project)
    if not (analysis().base_case or project.others) or (model := results.lead()) is None:
        st.info("Scenarios stand around a base case. Choose one first, under Base case.")
        return
    for number in range(len(scenarios)):
        with st.container(horizontal=True, vertical_alignment="bottom", border=True):
            _controls(number)
    new = Scenario(name=next(f"Scenario {n}" for n in count(1) if f"Scenario {n}" not in scenarios))
    st.button("Add a scenario", icon=":material/add:", on_click=attempt(_put, new.name, new, {}))
    appraisal = appraisal_if_any() if project.others else None
    ui.table(
        appraisal_scenario_table(appraisal) if appraisal else _base_case.scenario_table(results, model), "scenarios"
    )
    for number, arm in enumerate(judged_arms(results)):
        if appraisal:
            ui.chart(appraisal_scenario_chart(appraisal, arm), f"scenarios-{number}")
        elif all_scenarios(results, arm):
            ui.chart(_base_case.scenario_chart(results, model, arm), f"scenarios-{number}")
        if (tornado := _check_charts.structural_tornado(results, model, arm)).rows:
            ui.chart(tornado, f"structural-{number}")


def _put(name: str, new: Scenario | None, models: dict[Kind | None, str | None]) -> None:
    if new and new.name != name and new.name in scenarios_of(workspace().project):
        raise InputError(f"Another scenario is named '{new.name}'.")
    workspace().change(lambda project: with_scenario(project, name, new, models))


def _controls(number: int) -> None:
    project, trial, key = workspace().project, trial_or_stop(), f"scenario-{number}"

    def now() -> tuple[Scenario, dict[Kind | None, str | None]]:
        """With its model for each endpoint. It is found by its place, since its name can be edited."""
        every = list(scenarios_of(workspace().project).values())
        check_still_there(len(every) >= max(len(scenarios_of(project)), number + 1))
        return next(iter(every[number].values())), {kind: one.model for kind, one in every[number].items()}

    def change(**changes: Any) -> None:
        old, models = now()
        _put(old.name, old.replace(**changes), models)

    def set_model(kind: Kind | None, name: str) -> None:
        old, models = now()
        _put(old.name, old, models | {kind: name or None})

    def set_year(name: str, year: float) -> None:
        if (old := now()[0].treatment_effect) and getattr(old, name) is not None:
            change(treatment_effect=old.replace(**{name: year}))

    def set_effect(kind: str) -> None:
        start = float(round(trial.follow_up + 2)) if kind in ("stops", "wanes") else None
        end = start + 5 if start and kind == "wanes" else None
        change(treatment_effect={"kind": kind, "start": start, "end": end} if kind else None)

    scenario, models = now()
    effect = scenario.treatment_effect
    ui.bound(st.text_input, "Name", scenario.name, lambda name: change(name=name), f"{key}-name", width=190)
    for one in (one for one in project.endpoints if one.trial):
        names = {"": _AS_BASE} | {name: name for name in one.results.whole_models()}
        label = WORDS[one.kind].survival.capitalize() if project.others else "Model"
        ui.choice(label, names, models.get(one.kind) or "", partial(set_model, one.kind), f"{key}-{label}", width=200)
    if len(trial.arms) > 1 or effect:
        ui.choice("Effect", _EFFECTS, effect.kind if effect else "", set_effect, f"{key}-effect", width=170)
    for label, name in (("From year", "start"), ("Gone by", "end")):
        if effect and (year := getattr(effect, name)) is not None:
            ui.number(label, year, partial(set_year, name), f"{key}-{name}", required=True, width=90)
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
    st.button("Remove", key=f"{key}-remove", on_click=attempt(lambda: _put(now()[0].name, None, {})))
