"""The one short step in which the forecast is told about the trial."""

from typing import Any

import streamlit as st

from dpem_core._endpoints import KINDS, WORDS
from dpem_core._errors import InputError
from dpem_core.model.drifts._past_trials import SETTINGS
from dpem_core.outcomes._population import check_covers
from dpem_core.outside._life_table import US_LIFE_TABLE_NOTE
from dpem_core.ui._session import analysis, attempt, workspace
from dpem_core.ui.widgets import _basic as ui
from dpem_core.workspace._facts import (
    awaits_endpoint,
    lacks_facts,
    learnt_drifts,
    with_age,
    with_edition_2,
    with_facts,
)

_CLASSES = {False: "Another kind", True: "A checkpoint inhibitor, or the like"}


def _tell(**facts: Any) -> None:
    workspace().edit(lambda old: with_facts(old, **facts))


def _set_age(age: float | None) -> None:
    if age is None:
        raise InputError("To do without an age, remove the life table, under General population.")
    changed = with_age(analysis(), age)
    assert changed.population is not None
    check_covers(changed.population, changed.horizon)
    workspace().edit(lambda old: old.replace(population=changed.population))


def trial_questions(places: Any = None) -> None:
    """In one column, or across four `places`."""
    settings, population = analysis(), analysis().population
    event, disease, treatment, age = places or [st.container()] * 4
    with event:
        ui.bound(
            st.radio,
            "What is the event?",
            settings.endpoint,
            lambda endpoint: _tell(endpoint=endpoint),
            options=[kind for kind in KINDS if kind not in [one.kind for one in workspace().project.others]],
            format_func=lambda endpoint: WORDS[endpoint].event.capitalize(),
        )
    with disease:
        names = {setting: name.capitalize() for setting, name in SETTINGS.items()}
        ui.choice("The disease", names, settings.setting, lambda new: _tell(setting=new), placeholder="Not stated")
    with treatment:
        kind = settings.immunotherapy
        ui.choice(
            "The new treatment", _CLASSES, kind, lambda new: _tell(immunotherapy=bool(new)), placeholder="Not stated"
        )
    if population and population.tables[0].by_time:
        return
    with age:
        ui.number("The patients' mean age", population.age if population else None, _set_age, placeholder="Not stated")
        if population is None or population.source == US_LIFE_TABLE_NOTE:
            st.caption("With the US life table, until you add yours under Data, General population.")


def endpoint_or_stop() -> None:
    if awaits_endpoint(analysis()):
        facts_or_stop()


def facts_or_stop() -> None:
    """Only the event must be given. The other questions stay until they are answered or waved away."""
    work, waved = workspace(), "facts-waved-away"
    awaited, project = awaits_endpoint(analysis()), work.project.trial and work.project.trial.checksum
    with st.container():
        if awaited or (lacks_facts(analysis()) and st.session_state.get(waved) != project):
            with st.container(border=True):
                st.write("**Four answers, so that the forecast can start from past studies of the same kind.**")
                trial_questions(st.columns([3, 2, 2, 2], gap="medium"))
                if not awaited:
                    st.button(
                        "Go on without the rest",
                        type="tertiary",
                        on_click=st.session_state.update,
                        args=({waved: project},),
                    )
        elif any(drift.edition == 1 for drift in learnt_drifts(analysis())):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.info(
                    "This project uses edition 1 of the learnt forecast, and keeps its numbers. Edition 2 is more "
                    "accurate, and mends its known faults. Moving changes the results, so copy the project "
                    "first to keep both."
                )
                st.button("Move to edition 2", on_click=attempt(work.edit, with_edition_2))
    if awaited:
        st.stop()
