"""Life tables and hazard tables. The layouts are real and the numbers are made up."""

import numpy as np
import pytest

import dpem_core as dpem
from dpem_core._errors import Question
from dpem_core.data._doubts import Doubt, warnings_in
from dpem_core.formats._options import FileOptions
from dpem_core.outside._death_risks import LifeTableOptions
from dpem_core.outside._hazard_table import read_hazard_table
from dpem_core.outside._life_table import read_life_tables
from tests.data.test_reader import workbook

BY_SEX = {"female": (60, (0.005, 0.006)), "male": (60, (0.008, 0.009))}
ONS_ROWS = [
    ["National life tables, period expectation of life"],
    ["This worksheet contains two tables, presented horizontally with one blank column in between."],
    ["Males", None, None, None, None, None, None, "Females"],
    ["age", "mx", "qx", "lx", "dx", "ex", None, "age", "mx", "qx", "lx", "dx", "ex"],
    [60, 0.0081, 0.008, 91000.5, 728.0, 22.1, None, 60, 0.0051, 0.005, 94000.1, 470.0, 25.0],
    [61, 0.0091, 0.009, 90272.5, 812.5, 21.3, None, 61, 0.0061, 0.006, 93530.1, 561.2, 24.1],
]


def life(*contents, **options):
    tables, _ = read_life_tables(
        [c.encode() if isinstance(c, str) else c for c in contents], LifeTableOptions(**options)
    )
    return {table.sex: (table.first_age, pytest.approx(table.risks)) for table in tables}


def hmd(sex, risks):
    rows = [
        f"  {year}   {age}   0.00999   {risk + (2020 - year) / 100:.5f}  0.50  91000   700  90650  2011000  22.10"
        for year in (2019, 2020)
        for age, risk in zip(("60", "61+"), risks, strict=True)
    ]
    title = f"Ruritania, Life tables (period 1x1), {sex}\tLast modified: 01 Jan 2024;  Methods Protocol: v6 (2017)"
    return "\n".join([title, "", "  Year   Age   mx   qx   ax   lx   dx   Lx   Tx   ex", *rows])


@pytest.mark.parametrize(
    "contents",
    [
        ["age,sex,qx\n60,M,0.008\n61,M,0.009\n61,F,0.006\n60,F,0.005"],
        ["Alter;Male;Female\n60;0,008;0,005\n61;0,009;0,006"],
        ["Age (years),qx male,qx female\n60,0.8%,0.5%\n61,0.9%,0.6%"],
        ["\n".join(",".join("" if cell is None else f'"{cell}"' for cell in row) for row in ONS_ROWS)],
        ["age,sex,qx\n60,1,0.008\n61,1,0.009\n60,2,0.005\n61,2,0.006"],
        ["age,sex,qx\n60,1,0.008\n61,1,0.009\n60,0,0.005\n61,0,0.006"],
        ["_age,sex,prob\n60,M,0.992\n61,M,0.991\n60,F,0.995\n61,F,0.994"],
        ["age,Males (2018-2020),Females 2018-2020\n60–61,0.008,0.005\n61–62,0.009,0.006"],
        ["Age,qx male,m.e.(qx),qx female\n,share,,share\n60 years,0.008,0.1,0.005\n61 years,0.009,0.1,0.006"],
        ["age,qx male (%),qx female (%)\n60,0.8,0.5\n61,0.9,0.6"],
        ["age,qx male (%),qx female (%)\n60,0.008,0.005\n61,0.009,0.006"],
        ['age,"Male deaths per 1,000","Female deaths per 1,000"\n60,8,5\n61,9,6'],
        [hmd("Females", (0.005, 0.006)), hmd("Males", (0.008, 0.009))],
    ],
)
def test_layouts(contents):
    assert life(*contents) == BY_SEX


def test_an_ons_workbook_asks_which_period():
    content = workbook(
        Contents=[["National life tables"], ["See each sheet"]], **{"2020-2022": ONS_ROWS, "2019-2021": ONS_ROWS}
    )
    with pytest.raises(Question, match="'2020-2022', '2019-2021'"):
        life(content)
    assert life(content, sheet="2020-2022") == BY_SEX


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("age,qx\n60,0.01\n61,1.2", "line 3, 'qx' has '1.2'.*between 0 and 1"),
        ("age,qx\n60,-0.01\n61,0.2", "line 2.*between 0 and 1"),
        ("age,qx\n60,0.01\n65,0.02", "line 3.*none skipped"),
        ("age,qx\n60,0.01\n60,0.02", "each age once"),
        ("age,qx\n60-64,0.01\n65-69,0.02\n75-79,0.04", "'75-79'.*none skipped"),
        ("age,lx\n60,91000\n61,90000", "annual probability of death"),
        ("age,sex,qx\n60,1,0.01\n60,2,0.02", "not male, female or all"),
    ],
)
def test_a_bad_life_table_is_refused(content, cause):
    with pytest.raises(dpem.InputError, match=cause):
        life(content)


@pytest.mark.parametrize("header", ["age,mx", "age,Mortality rate", "Ruritania, Death rates (period 1x1)\n\nAge,Total"])
def test_rates_are_not_taken_for_probabilities(header):
    assert life(f"{header}\n90,0.2\n91,0.25") == {"all": (90, -np.expm1([-0.2, -0.25]))}


def test_a_sheet_for_one_sex_brings_its_twin():
    sheets = {
        f"{region} - {sex.capitalize()}s": [["Age", "qx"], *([60 + at, scale * q] for at, q in enumerate(risks))]
        for region, scale in (("North", 2), ("South", 1))
        for sex, (_, risks) in BY_SEX.items()
    }
    assert life(workbook(**sheets), sheet="South - Males") == BY_SEX


@pytest.mark.parametrize(("values", "side"), [((0.8, 0.9), "above"), ((0.00008, 0.00009), "below")])
def test_an_implausible_life_table_is_asked_about(values, side):
    content = [f"age,qx\n60,{values[0]}\n61,{values[1]}".encode()]
    assert f"far {side}" in warnings_in(read_life_tables(content, LifeTableOptions())[1])[0]
    with pytest.raises(Doubt, match=f"far {side}"):
        read_life_tables(content, LifeTableOptions(), ask=True)
    assert not warnings_in(read_life_tables(content, LifeTableOptions(dismiss="mortality"))[1])


@pytest.mark.parametrize(
    ("name", "sheet", "sex", "age", "risk"),
    [
        ("cdc_2021.xlsx", None, "all", 0, 0.005446),
        ("Mx_1x1.txt", None, "male", 70, -np.expm1(-0.018641)),
        ("popmort.dta", None, "male", 70, 0.03456),
        ("statcan_2016-2018.xlsx", "Canada - Males", "male", 0, 0.00477),
        ("ons_uk.xlsx", "2020-2022", "female", 100, 0.362162),
        ("Conditional_Death_UK.xlsx", None, "female", 0, 0.003503),
        ("percent_cells.xlsx", None, "all", 100, 0.405154),
        ("percent_text.csv", None, "all", 100, 0.405154),
    ],
)
def test_real_downloads(shared, name, sheet, sex, age, risk):
    tables, _ = read_life_tables(
        [(shared / "life_tables" / name).read_bytes()], LifeTableOptions(sheet=sheet), ask=True
    )
    assert next(table for table in tables if table.sex == sex).risks[age] == pytest.approx(risk, rel=1e-4)


def test_the_us_table_gives_the_published_life_expectancy(tmp_path):
    """76.5 and 81.3 years at birth in 2014, by the National Center for Health Statistics."""
    (tmp_path / "a.toml").write_text('horizon = 50\n[population]\nexample = "us"\nage = 70\nfemale_share = 0.5')
    population = dpem.load_analysis(tmp_path / "a.toml").population
    years = {table.sex: 0.5 + np.cumprod(1 - np.array(table.risks)).sum() for table in population.tables}
    assert years == pytest.approx({"male": 76.5, "female": 81.3}, abs=0.2) and "own country" in population.source


def test_a_hazard_table_is_converted_to_years():
    table, _ = read_hazard_table(b"months;hazard\n24;0,02\n6;0,01", FileOptions(), None)
    assert (table.times, table.hazards) == ((0.5, 2), pytest.approx((0.12, 0.24)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"time,hazard\n1,0.1", "What unit"),
        (b"years,hazard\n1,0.1\n2,0", "line 3.*above zero"),
        (b"years,hazard\n1,0.1\n1,0.2", "earlier row"),
    ],
)
def test_a_bad_hazard_table_is_refused(content, cause):
    with pytest.raises(dpem.InputError, match=cause):
        read_hazard_table(content, FileOptions(), None)
