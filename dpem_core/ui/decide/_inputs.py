"""The utilities, costs and threshold. All are optional."""

from functools import partial
from typing import Any

import streamlit as st

from dpem_core._errors import InputError
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._economic_inputs import Costs, Utilities, mean_of, se_of
from dpem_core.appraisal._settings import AppraisalSettings
from dpem_core.appraisal._states import STATE_NAMES, State
from dpem_core.appraisal.economics._amounts import cohort, treated_state
from dpem_core.ui._session import attempt, edit_appraisal, workspace
from dpem_core.ui.decide._uploads import norms_upload
from dpem_core.ui.widgets import _basic as ui

_SPLIT: list[State] = ["progression_free", "progressed"]
_MONEY: dict[str, Any] = {"step": 1_000.0, "format": "%.10g"}


def _settings() -> AppraisalSettings:
    return workspace().project.appraisal


def _set(table: str, key: str, value: Any) -> None:
    edit_appraisal(**{table: getattr(_settings(), table).replace(**{key: value})})


def _set_for_arm(key: str, arm: str, value: Any) -> None:
    values = getattr(_settings().costs, key) | {arm: value}
    _set("costs", key, {name: one for name, one in values.items() if one is not None})


def inputs(appraisal: Appraisal) -> None:
    settings = appraisal.settings
    if settings.own_model:
        st.info("Your own model gives the costs and QALYs. Remove it, under Your own model, to use these again.")
    else:
        _utilities(appraisal)
        _costs(appraisal)
    ui.number(
        "Threshold: what a QALY is worth",
        settings.threshold,
        lambda new: edit_appraisal(threshold=new),
        placeholder="NICE's is £25,000 to £35,000",
        **_MONEY,
    )
    with st.expander("More"):
        _more(appraisal)
    ui.bound(
        st.toggle,
        "Prices are confidential",
        settings.confidential,
        lambda on: edit_appraisal(confidential=on),
        help="The Present page and every export then leave out the costs, and all that is worked out from them. A "
        "project file keeps them, since it is your saved work.",
    )


def _states(appraisal: Appraisal, given: Utilities | Costs) -> list[State]:
    """Those that have a value stay on view, even if their endpoint has gone, so that they can be cleared."""
    if any(getattr(given, state) is not None for state in _SPLIT):
        return _SPLIT
    return _SPLIT if "progression" in appraisal.endpoints and given.alive is None else ["alive"]


def _uncertain(label: str, table: str, key: str, arm: str | None = None, **style: Any) -> None:
    def now() -> tuple[float | None, float | None]:
        value = getattr(getattr(_settings(), table), key)
        value = value if arm is None else value.get(arm)
        return (None, None) if value is None else (mean_of(value), se_of(value) or None)

    def change(mean: float | None, se: float | None) -> None:
        value = {"mean": mean, "se": se} if se and mean is not None else mean
        _set(table, key, value) if arm is None else _set_for_arm(key, arm, value)

    def set_se(se: float | None) -> None:
        if (mean := now()[0]) is None:
            raise InputError("Give the mean before its standard error.")
        change(mean, se)

    mean, se = now()
    left, right = st.columns(2, gap="xsmall", vertical_alignment="bottom")
    with left:
        ui.number(label, mean, lambda new: change(new, now()[1]), **style)
    with right:
        name = f"Standard error: {label}"
        ui.number(name, se, set_se, placeholder="Its SE", label_visibility="collapsed", **style)


def _by_state(appraisal: Appraisal, table: str, label: str, **style: Any) -> None:
    given = getattr(appraisal.settings, table)
    for state in (states := _states(appraisal, given)):
        _uncertain(f"{label}, {STATE_NAMES[state].lower()}", table, state, **style)
    if states != _SPLIT and "progression" in appraisal.endpoints:
        st.button("Split it by state", key=f"split-{table}", type="tertiary", on_click=attempt(_split, table))


def _split(table: str) -> None:
    given = getattr(_settings(), table)
    if given.alive is not None:
        edit_appraisal(**{table: given.replace(alive=None, **dict.fromkeys(_SPLIT, given.alive))})


def _utilities(appraisal: Appraisal) -> None:
    _by_state(appraisal, "utilities", "Utility", step=0.01)
    asked, is_known = appraisal.settings.utilities.age_adjusted, cohort(appraisal) is not None
    ui.bound(
        st.toggle,
        "Utilities fall with age",
        is_known if asked is None else asked,
        lambda on: _set("utilities", "age_adjusted", None if on == is_known else on),
        disabled=not is_known and not asked,
        help=None if is_known else "Give the patients' mean age on the Data page first.",
    )


def _arms(appraisal: Appraisal, *keys: str) -> list[str]:
    """The control comes last, since it less often has a cost of its own."""
    named = [arm for key in keys for arm in getattr(appraisal.settings.costs, key)]
    return list(dict.fromkeys([*appraisal.arms[1:], appraisal.arms[0], *named]))


def _costs(appraisal: Appraisal) -> None:
    costs = appraisal.settings.costs
    _by_state(appraisal, "costs", "Cost a year", **_MONEY)
    for arm in _arms(appraisal, "drug", "stop_after"):
        drug = costs.drug.get(arm)
        left, right = st.columns(2, gap="xsmall", vertical_alignment="bottom")
        with left:
            price = None if drug is None else mean_of(drug)
            ui.number(f"Drug cost a year, {ui.escaped(arm)}", price, partial(_set_drug, arm), **_MONEY)
        with right:
            ui.number(
                f"Years until {ui.escaped(arm)} stops",
                costs.stop_after.get(arm),
                partial(_set_for_arm, "stop_after", arm),
                placeholder="Stop at year",
                label_visibility="collapsed",
            )
    st.caption(f"A drug is paid for while patients are {STATE_NAMES[treated_state(appraisal)].lower()}.")


def _set_drug(arm: str, mean: float | None) -> None:
    """A price is known, so the page asks for no standard error. One that came with the project is kept."""
    se = se_of(_settings().costs.drug.get(arm, 0.0))
    _set_for_arm("drug", arm, {"mean": mean, "se": se} if se and mean else mean)


def _more(appraisal: Appraisal) -> None:
    settings = appraisal.settings
    for arm in _arms(appraisal, "at_start") if not settings.own_model else ():
        _uncertain(f"Cost at the start, {ui.escaped(arm)}", "costs", "at_start", arm, **_MONEY)
    if not settings.own_model:
        _uncertain("Cost at death", "costs", "at_death", **_MONEY)
    ui.bound(
        st.text_input, "Currency", settings.currency, lambda new: edit_appraisal(currency=new.strip()), max_chars=8
    )
    weighted = settings.severity_weighted
    ui.bound(st.toggle, "Apply the weight for severity", weighted, lambda on: edit_appraisal(severity_weighted=on))
    norms_upload(appraisal)
