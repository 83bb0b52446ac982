"""Life tables for other periods than a year and for groups of ages, against the single years that they came from."""

import numpy as np
import pandas as pd
import pytest

from dpem_core.data._doubts import Doubt, warnings_in
from dpem_core.outside._death_risks import LifeTableOptions
from dpem_core.outside._hazard_table import read_hazard_table
from dpem_core.outside._life_table import US_LIFE_TABLE, read_life_tables
from dpem_core.outside._roles import RoleOptions, Unassigned

Q = np.array(read_life_tables([US_LIFE_TABLE.read_bytes()], LifeTableOptions())[0][-1].risks[:105])
AGES, HAZARD = np.arange(105), -np.log1p(-Q)
STARTS = np.array([0, 1, *range(5, 105, 5)])
ENDS = np.append(STARTS[1:], 105)
TOTALS = np.add.reduceat(HAZARD, STARTS)
RATES = TOTALS / (ENDS - STARTS)


def read(table, /, title="", ask=False, **options):
    content = (title + pd.DataFrame(table).to_csv(index=False)).encode()
    tables, notes = read_life_tables([content], LifeTableOptions(**options), ask)
    return tables[-1], notes


def within(years):
    return -np.expm1(-HAZARD * years)


@pytest.mark.parametrize(
    ("heading", "values", "options"),
    [
        ("male_prob_3_months", within(1 / 4), {}),
        ("Quarterly probability of death", within(1 / 4), {}),
        ("qx (6m)", within(1 / 2), {}),
        ("Risk per 28-day cycle (%)", 100 * within(28 / 365.25), {}),
        ("Five-year probability of surviving", 1 - within(5), {}),
        ("rate", HAZARD / 365.25, {"unit": "days"}),
        ("daily_hazard", HAZARD / 365.25, {}),
        ("Death rate per 1,000 person-months", 1000 * HAZARD / 12, {}),
        ("qx", within(3 / 12), {"unit": "months", "period": 3}),
        ("Death rate per 100,000 person-years", 1e5 * HAZARD, {}),
    ],
)
def test_another_period_becomes_a_year(heading, values, options):
    assert read({"age": AGES, heading: values}, ask=True, **options)[0].risks == pytest.approx(Q)


@pytest.mark.parametrize(
    ("heading", "values", "more"),
    [
        ("qx", within(1 / 4), {}),
        ("rate", HAZARD / 365.25, {}),
        ("prob", within(5), {}),
        ("qx", within(1 / 2), {"title": "Six-monthly chances of death\n"}),
        ("qx, 3-year average", Q, {}),
        ("qx", Q, {"unit": "months"}),
    ],
)
def test_a_doubtful_period_is_asked_about_and_one_answer_is_right(heading, values, more):
    table = {"age": AGES, heading: values}
    assert warnings_in(read(table, **more)[1])
    with pytest.raises(Doubt) as raised:
        read(table, ask=True, **more)
    answers = [changes for changes in raised.value.answers.values() if "period" in changes]
    assert any(read(table, **more | changes)[0].risks == pytest.approx(Q) for changes in answers)


def groups(form, less=1):
    return [form.format(start, end - less) for start, end in zip(STARTS, ENDS, strict=True)]


@pytest.mark.parametrize(
    "table",
    [
        {"age": groups("{}-{}")[11:], "male": -np.expm1(-RATES[11:])},
        {"Age group": ["<1 year", *groups("{} to {} years")[1:]], "qx": -np.expm1(-TOTALS)},
        {"Age": groups("{}–{}", 0), "Deaths per 100,000 (rate)": 1e5 * RATES},
        {"x": STARTS, "n": ENDS - STARTS, "nmx": RATES, "nqx": -np.expm1(-TOTALS)},
        {"age_from": STARTS, "age_to": ENDS - 1, "mx": RATES},
        {"age": [*groups("{}-{}")[:-2], "95+"], "qx": [*-np.expm1(-TOTALS[:-2]), 1]},
    ],
)
def test_groups_of_ages_are_smoothed_to_single_years(table):
    found, notes = read(table, ask=True)
    hazard = -np.log1p(-np.array(found.risks))[55 - found.first_age : 95 - found.first_age]
    assert hazard == pytest.approx(HAZARD[55:95], rel=0.03) and "smoothed" in " ".join(notes)
    assert hazard.reshape(-1, 5).sum(axis=1) == pytest.approx(TOTALS[12:20])


def test_a_life_tables_columns_are_accounted_for_and_can_be_given():
    table = {"age": AGES, "qx": Q / 2, "lx": 1, "own": Q}
    assert read(table)[1][0] == "Read 'age' as the age and 'qx' as mortality. Not used: 'lx', 'own'."
    assert read(table, columns={"own": "mortality"})[0].risks == pytest.approx(Q)
    with pytest.raises(Unassigned, match="same sex"):
        read({"age": AGES, "risk 2010": Q, "risk 2020": Q})


@pytest.mark.parametrize(
    ("header", "value"),
    [("years,hazard per 3 months", 0.03), ("years,monthly_hazard", 0.01), ("t (y),rate per 100 person-years", 12)],
)
def test_a_hazard_tables_heading_gives_its_period(header, value):
    table, notes = read_hazard_table(f"{header},cumulative hazard\n1,{value},9".encode(), RoleOptions(), None)
    assert table.hazards == pytest.approx([0.12]) and notes[0].endswith("Not used: 'cumulative hazard'.")


def test_a_hazard_table_in_another_unit_than_its_heading_is_warned_of():
    assert "suggests months" in warnings_in(read_hazard_table(b"months,hazard\n1,0.1", RoleOptions(), "years")[1])[0]
