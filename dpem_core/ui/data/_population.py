"""The life table and the cohort that it is applied to."""

from typing import Any

import numpy as np
import streamlit as st

from dpem_core.data._life_table import read_life_tables
from dpem_core.data._options import FileOptions
from dpem_core.outcomes import _population
from dpem_core.outcomes._population import GeneralPopulation
from dpem_core.report._chart import INK, Panel, Series
from dpem_core.report._charts import hazard_axes
from dpem_core.ui._session import analysis, attempt, edit, trial_or_stop
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._settings import change_population, floor_toggle
from dpem_core.ui.widgets._table_upload import table_upload

_USUAL_AGE = 60


def _read(contents: list[bytes], answers: dict[str, Any]) -> list[str]:
    tables, notes = read_life_tables(contents, FileOptions(**answers))
    old, sexes = analysis().population, {table.sex for table in tables}
    share = None if sexes == {"all"} else float("female" in sexes) / len(sexes - {"all"})
    if old and old.female_share is not None and share == 0.5:
        share = old.female_share
    age = old.age if old else max(_USUAL_AGE, tables[0].first_age)
    edit(population=GeneralPopulation(age=age, female_share=share, floor=bool(old and old.floor), tables=tables))
    return notes


def general_population() -> None:
    controls, picture = st.columns([1, 2], gap="large")
    with controls:
        table_upload(
            "Life table: age and annual probability of death, by sex if you have it", "life-table", _read, several=True
        )
        if population := analysis().population:
            ui.number(
                "The cohort's age at the start", population.age, lambda age: change_population(age=age), required=True
            )
            if population.female_share is not None:
                ui.number(
                    "Female, %",
                    round(100 * population.female_share, 6),
                    lambda p: change_population(female_share=p / 100),
                    required=True,
                )
            floor_toggle("floor-on-data")
            st.button("Remove the life table", on_click=attempt(edit, population=None))
    with picture:
        if not population:
            st.info(
                "With a life table, the hazard chart shows the general population, any model that falls below it is "
                "flagged, and it can be a floor or the centre of a belief. Files from the ONS open as they are. "
                "For the Human Mortality Database, choose the male and female files together."
            )
            return
        horizon = analysis().horizon
        _population.check_covers(population, horizon)
        times = np.linspace(0, horizon, 241)
        series = Series("General population", times, _population.hazard(population, times), INK)
        ui.chart(
            hazard_axes(
                "General-population hazard for the cohort", [Panel("", [series])], trial_or_stop().follow_up, horizon
            ),
            "population",
        )
        ui.bullets(
            [
                f"{t.sex.capitalize()}: ages {t.first_age} to {t.first_age + len(t.risks) - 1}."
                for t in population.tables
            ]
        )
