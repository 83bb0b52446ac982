"""The life table and the cohort that it is applied to."""

from typing import Any

import numpy as np
import streamlit as st

from dpem_core.outcomes import _population
from dpem_core.outcomes._population import GeneralPopulation
from dpem_core.outside._death_risks import LifeTableOptions
from dpem_core.outside._life_table import US_LIFE_TABLE, US_LIFE_TABLE_NOTE, Mortality, read_life_tables
from dpem_core.outside._roles import to_keep
from dpem_core.report._chart import INK, Panel, Series
from dpem_core.report._charts import hazard_axes
from dpem_core.ui._session import analysis, attempt, edit, trial_or_stop
from dpem_core.ui.widgets import _basic as ui
from dpem_core.ui.widgets._settings import change_population, floor_toggle, remove_population
from dpem_core.ui.widgets._table_upload import forget_upload, table_upload

_USUAL_AGE = 60


def _read(contents: list[bytes], answers: dict[str, Any], source: str | None = None) -> list[str]:
    tables, notes = read_life_tables(contents, LifeTableOptions(**answers), ask=True)
    old, sexes = analysis().population, {table.sex for table in tables}
    share = None if sexes == {"all"} else float("female" in sexes) / len(sexes - {"all"})
    if old and old.female_share is not None and share == 0.5:
        share = old.female_share
    age = 0 if tables[0].by_time else old.age if old and old.age else max(_USUAL_AGE, tables[0].first_age)
    cohort: dict[str, Any] = {"age": age, "female_share": share, "tables": tables, "source": source}
    cohort["notes"] = () if source else to_keep(notes)
    edit(population=old.replace(**cohort) if old else GeneralPopulation(**cohort))
    return notes


def _use_us_table() -> None:
    forget_upload("life-table")
    _read([US_LIFE_TABLE.read_bytes()], {}, US_LIFE_TABLE_NOTE)


def _remove() -> None:
    remove_population()
    forget_upload("life-table")


def _span(table: Mortality) -> str:
    return "Years" if table.by_time else f"{table.sex.capitalize()}: ages"


def general_population() -> None:
    controls, picture = st.columns([1, 2], gap="large")
    with controls:
        table_upload(
            "Life table: age and annual probability of death, by sex if you have it",
            "life-table",
            _read,
            several=True,
            with_roles=True,
        )
        if not (population := analysis().population):
            st.button("Use the US life table, 2014", on_click=attempt(_use_us_table))
            st.caption("For a first look. A submission needs its own country's table.")
        else:
            if not population.tables[0].by_time:
                ui.number(
                    "The cohort's age at the start",
                    population.age,
                    lambda age: change_population(age=age),
                    required=True,
                )
            if population.female_share is not None:
                ui.number(
                    "Female, %",
                    round(100 * population.female_share, 6),
                    lambda p: change_population(female_share=p / 100),
                    required=True,
                )
            ui.number(
                "Mortality ratio",
                population.mortality_ratio,
                lambda ratio: change_population(mortality_ratio=ratio),
                required=True,
                step=0.1,
                help="Multiplies the table's hazards, for patients who stay at more risk than their age.",
            )
            floor_toggle("floor-on-data")
            st.button("Remove the life table", on_click=attempt(_remove))
    with picture:
        if not population:
            st.info(
                "With a life table, the hazard chart shows the general population, any model that falls below it is "
                "flagged, and it can be a floor or the centre of a belief. Files from the ONS, the CDC, Statistics "
                "Canada and the Human Mortality Database open as they are. If each sex has a file, choose both."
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
        ages = [f"{_span(t)} {t.first_age} to {t.first_age + len(t.risks) - 1}." for t in population.tables]
        ui.bullets([*filter(None, [population.source]), *ages])
