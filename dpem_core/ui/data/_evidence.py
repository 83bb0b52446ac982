"""Outside evidence, and the models that use it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from dpem_core._errors import InputError, counted
from dpem_core.analysis._analysis import Analysis, priors_of
from dpem_core.baselines.models._parametric import FAMILY_LABELS, Parametric
from dpem_core.baselines.models._spline import Spline
from dpem_core.data._survival import of_arm
from dpem_core.outside._registry import RegistryCounts, RegistryOptions, read_registry
from dpem_core.report._chart import Panel, arm_colour
from dpem_core.report._charts import curve, hazard_axes
from dpem_core.report._outside_series import registry_hazards
from dpem_core.trial._hazard_checks import smoothed_hazard
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis, attempt, check_still_there, entered, trial_or_stop, workspace
from dpem_core.ui.data._comparators import comparators
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._table_upload import forget_upload, table_upload
from dpem_core.workspace._edits import with_model, with_registry
from dpem_core.workspace._facts import (
    awaits_endpoint,
)

_SPLINES = {f"Spline, {counted(knots, 'knot')}": knots for knots in (1, 2, 3)}


def outside_evidence(trial: TrialSummary) -> None:
    if awaits_endpoint(analysis()):
        st.info("Say what the event is first, under Trial.")
        return
    sections: dict[str, Callable[[TrialSummary], None]] = {
        "Registry counts": _registry,
        "Background mortality": _excess,
        "Joint and cure models": _variants,
        "A published comparator": comparators,
    }
    sections[ui.switch("Kind of evidence", list(sections), "evidence-kind")](trial)


def _registries() -> list[RegistryCounts]:
    return list(dict.fromkeys(counts for model in priors_of(analysis()) for counts in model.external))


def _set_counts(name: str, external: list[RegistryCounts]) -> None:
    trial = trial_or_stop()
    workspace().edit(lambda old: with_registry(old, name, external, trial.names, trial.follow_up))


def _swap(old: RegistryCounts, new: list[RegistryCounts]) -> None:
    for model in (model for model in priors_of(analysis()) if old in model.external):
        _set_counts(model.name, [one for counts in model.external for one in (new if counts == old else [counts])])


def _read(contents: list[bytes], answers: dict[str, Any]) -> list[str]:
    if not answers:
        st.session_state["registry-read"] = None
    lists, notes = read_registry(contents[0], RegistryOptions(**answers), ask=True)
    counts, before = RegistryCounts(**lists), st.session_state.get("registry-read")
    takers = [model for model in priors_of(analysis()) if not model.covariates]
    if not takers:
        raise InputError("Registry counts need a prior with no covariates. Add one on the Elicit page.")
    # A correction takes the place of the file's earlier reading, and keeps its arm and its weight.
    earlier = [one for one in _registries() if _numbers(one) == before]
    for one in earlier:
        _swap(one, [one.replace(**lists)])
    for model in () if earlier else takers:
        _set_counts(model.name, list(dict.fromkeys([*model.external, counts])))
    st.session_state["registry-read"] = _numbers(counts)
    return notes


def _numbers(counts: RegistryCounts) -> tuple[tuple[float, ...], ...]:
    return counts.start, counts.stop, counts.at_risk, counts.survivors


def _remove(counts: RegistryCounts) -> None:
    _swap(counts, [])
    if _numbers(counts) == st.session_state.get("registry-read"):
        forget_upload("registry")


def _prior_pills(label: str, chosen: list[str], choose: Callable[[list[str]], None], key: str) -> None:
    names = [model.name for model in priors_of(analysis())]
    ui.bound(st.pills, label, chosen, choose, key, options=names, selection_mode="multi", format_func=ui.escaped)


def _registry(trial: TrialSummary) -> None:
    controls, picture = st.columns([1, 2], gap="large")
    with controls:
        label = "Counts: each interval, the number at risk, the survivors or the deaths, and any who were lost"
        table_upload(label, "registry", _read, with_roles=True)
        for number, counts in enumerate(_registries()):
            with st.container(border=True):
                _registry_controls(counts, trial, f"registry-{number}")
    with picture:
        if not _registries():
            st.info(
                "A registry tells what became of similar patients in the years after the trial. Your priors are "
                "fitted to it with the trial, and their beliefs then start where it ends."
            )
            return
        data, series = workspace().project.data, []
        for counts in _registries():
            arm = counts.arm if counts.arm in trial.names else trial.names[0]
            colour = arm_colour(trial.names.index(arm))
            series.append(registry_hazards(counts, colour, f"Registry: {arm}"))
            series += [curve(f"Trial: {arm}", *smoothed_hazard(of_arm(data, arm)), colour=colour)] if data else []
        until = max(trial.follow_up, *(max(counts.stop) for counts in _registries()))
        ui.chart(
            hazard_axes("The registry's hazard beside the trial's", [Panel("", series)], trial.follow_up, until),
            "registry",
        )


def _registry_controls(counts: RegistryCounts, trial: TrialSummary, key: str) -> None:
    others = [one for one in _registries() if one != counts]

    def now() -> RegistryCounts:
        """Its arm or its weight may have been changed."""
        found = [one for one in _registries() if _numbers(one) == _numbers(counts) and one not in others]
        check_still_there(found)
        return counts if counts in found else found[0]

    def change(name: str, value: Any) -> None:
        _swap(now(), [now().replace(**{name: value})])

    def choose(names: list[str]) -> None:
        if not names:
            raise InputError("At least one prior must use these counts. To drop them, remove them.")
        own = now()
        for model in priors_of(analysis()):
            _set_counts(model.name, [one for one in model.external if one != own] + [own] * (model.name in names))

    st.write(
        f"**{counted(len(counts.start), 'interval')}, from year {min(counts.start):.3g} to {max(counts.stop):.3g}**"
    )
    if len(trial.arms) > 1 or counts.arm:
        arms = {arm: arm for arm in trial.names}
        ui.choice("Its patients are like", arms, counts.arm or trial.names[0], partial(change, "arm"), f"{key}-arm")
    meaning = "1 counts its patients as fully as the trial's. A lower weight discounts them."
    ui.number(
        "Weight", counts.weight, partial(change, "weight"), f"{key}-weight", required=True, step=0.1, help=meaning
    )
    users = [model.name for model in priors_of(analysis()) if counts in model.external]
    _prior_pills("Used by", users, choose, f"{key}-priors")
    st.button("Remove the counts", key=f"{key}-remove", on_click=attempt(lambda: _remove(now())))


def _excess(trial: TrialSummary) -> None:
    def choose(names: list[str]) -> None:
        def changed(old: Analysis) -> Analysis:
            for model in priors_of(old):
                old = with_model(old, model.replace(excess=model.name in names))
            return old

        workspace().edit(changed)

    st.write(
        "An excess-hazard model describes only the risk above the general population's, and adds the two. The deaths "
        "of old age are then part of the fit, and a belief is about the excess alone."
    )
    if not analysis().population:
        st.info("First add a life table, under General population.")
        return
    _prior_pills("Priors of the excess hazard", [m.name for m in priors_of(analysis()) if m.excess], choose, "excess")
    st.divider()
    _variants(trial, excess=True)


def _variants(trial: TrialSummary, excess: bool = False) -> None:
    key = f"variants-{excess}"
    offered = [*FAMILY_LABELS.values(), *_SPLINES]
    chosen = st.pills("Standard models to add", offered, selection_mode="multi", key=key, wrap=True)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.toggle("Arms fitted jointly", key=f"{key}-joint", disabled=len(trial.arms) < 2)
        st.toggle("With a cured share", key=f"{key}-cure")
        if not excess:
            st.toggle("Excess hazard", key=f"{key}-excess", disabled=not analysis().population)
        if set(chosen) & set(_SPLINES):
            st.selectbox("Splines' scale", ["hazard", "odds", "normal"], key=f"{key}-scale", width=160)

    def add() -> None:
        form = entered()
        chosen, scale = form[key], form.get(f"{key}-scale", "hazard")
        settings: dict[str, Any] = {
            "arms": "joint" if form[f"{key}-joint"] else "separate",
            "cure": form[f"{key}-cure"],
            "excess": excess or form[f"{key}-excess"],
        }
        models = [Parametric(kind=kind, **settings) for kind, label in FAMILY_LABELS.items() if label in chosen]
        splines = [Spline(knots=knots, scale=scale, **settings) for label, knots in _SPLINES.items() if label in chosen]
        for model in list[Parametric | Spline]([*models, *splines]):
            workspace().edit(partial(with_model, model=model))

    st.button("Add these models", key=f"{key}-add", on_click=attempt(add), type="primary", disabled=not chosen)
    added = [
        model.name
        for model in analysis().models
        if isinstance(model, Parametric | Spline)
        and (model.arms == "joint" or model.cure or model.excess or getattr(model, "scale", "hazard") != "hazard")
    ]
    if added:
        st.caption("On the Fit page, beside the standard models:")
        ui.bullets(added)
