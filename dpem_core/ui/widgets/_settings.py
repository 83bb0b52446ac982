"""Controls for the settings that more than one page offers."""

from typing import Any

import streamlit as st

from dpem_core._endpoints import ENDPOINTS, WORDS
from dpem_core.analysis._analysis import check_times
from dpem_core.trial._summary import TrialSummary
from dpem_core.ui._session import analysis, edit, words, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.workspace._edits import awaits_endpoint, with_endpoint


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


def endpoint_question() -> None:
    ui.bound(
        st.radio,
        "What is the event?",
        analysis().endpoint,
        lambda endpoint: workspace().edit(lambda old: with_endpoint(old, endpoint)),
        options=ENDPOINTS,
        format_func=lambda endpoint: WORDS[endpoint].event.capitalize(),
        help="The forecast is learnt from past trials with the same kind of event.",
    )


def endpoint_or_stop() -> None:
    if awaits_endpoint(analysis()):
        st.info("One question first, so that the forecast can start from past trials of the same kind.")
        endpoint_question()
        st.stop()
