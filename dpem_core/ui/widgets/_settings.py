"""Controls for the settings that more than one page offers."""

from typing import Any

import streamlit as st

from dpem_core._errors import InputError
from dpem_core.analysis._analysis import check_times
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis, edit, words
from dpem_core.ui.widgets import _basic as ui


def horizon(trial: TrialSummary) -> None:
    def change(years: float) -> None:
        changed = analysis().replace(horizon=years)
        check_times(changed, trial.follow_up, len(trial.arms))
        edit(horizon=years)

    ui.number(
        "Horizon, years",
        analysis().horizon,
        change,
        required=True,
        help=f"How far to extrapolate. {words().mean.capitalize()} is counted up to here.",
    )


def change_population(**changes: Any) -> None:
    population = analysis().population
    edit(population=population and population.replace(**changes))


def remove_population() -> None:
    scenarios = tuple(one.replace(floor=None) for one in analysis().scenarios)
    if rivals := [one.name for one in analysis().comparators if one.excess]:
        raise InputError(f"The ratio of '{rivals[0]}' is of the excess hazard, so it needs the life table.")
    edit(population=None, scenarios=scenarios)


def floor_toggle(key: str) -> None:
    population = analysis().population
    ui.bound(
        st.toggle,
        "No hazard below the general population's",
        bool(population and population.floor),
        lambda on: change_population(floor=on),
        key,
        disabled=not population,
        help=None if population else "Upload a life table on the Data page first.",
    )
