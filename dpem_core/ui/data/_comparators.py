"""Treatments that are known only by a published hazard ratio."""

import streamlit as st

from dpem_core._errors import InputError
from dpem_core.analysis._comparators import check_comparators, source_arm
from dpem_core.outcomes._comparator import Comparator
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis, attempt, edit, entered
from dpem_core.ui.widgets import _basic as ui

_RATIOS = "Hazard ratio", "Lower 95% limit", "Upper 95% limit"


def comparators(trial: TrialSummary) -> None:
    st.write(
        "A treatment that is not in the trial becomes one more arm of every model: a fitted arm's hazard, times a "
        "published hazard ratio and its doubt. In the learnt forecast it then wanes as the trial's own ratio does."
    )
    for one in analysis().comparators:
        with st.container(horizontal=True, vertical_alignment="center", border=True):
            limits = f"{one.hazard_ratio:g} ({one.lower:g} to {one.upper:g})"
            role = ", on the excess hazard" * one.excess + "; the control" * one.control
            arm = source_arm(analysis(), trial, one.name)
            st.write(ui.escaped(f"{one.name}: a hazard ratio of {limits} against {arm}{role}"))
            st.button("Remove", key=f"remove-comparator-{one.name}", on_click=attempt(_remove, one))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.text_input("Comparator's name", key="comparator-name")
        arm = st.selectbox("Published against", trial.names, key="comparator-arm")
        for label in _RATIOS:
            st.number_input(label, value=None, format="%g", step=0.01, key=f"comparator-{label}")
    ways = {False: f"The comparator's hazard over that of {arm}", True: f"The hazard of {arm} over the comparator's"}
    key = f"comparator-inverted-{arm}"
    st.radio("The ratio is", list(ways), format_func=lambda way: ui.escaped(ways[way]), horizontal=True, key=key)
    label = "Apply it only to the hazard above the general population's"
    st.toggle(label, key="comparator-excess", disabled=not analysis().population)
    is_alone = len(trial.arms) == 1
    st.toggle("Make it the control, so that gains are against it", is_alone, key=f"comparator-control-{is_alone}")
    st.button("Add the comparator", on_click=attempt(_add, trial), type="primary")


def _add(trial: TrialSummary) -> None:
    form = entered()
    name, arm, excess = (form[f"comparator-{key}"] for key in ("name", "arm", "excess"))
    control = form[f"comparator-control-{len(trial.arms) == 1}"]
    ratio, lower, upper = (form[f"comparator-{label}"] for label in _RATIOS)
    if not (name.strip() and ratio and lower and upper):
        raise InputError("A comparator needs a name, a hazard ratio and both of its limits.")
    new = Comparator(name=name, arm=arm, hazard_ratio=ratio, lower=lower, upper=upper, control=control, excess=excess)
    if form.get(f"comparator-inverted-{arm}"):
        new = new.replace(hazard_ratio=round(1 / ratio, 4), lower=round(1 / upper, 4), upper=round(1 / lower, 4))
    changed = analysis().replace(comparators=(*analysis().comparators, new))
    check_comparators(changed, trial.names)
    edit(comparators=changed.comparators)


def _remove(comparator: Comparator) -> None:
    edit(comparators=tuple(other for other in analysis().comparators if other != comparator))
