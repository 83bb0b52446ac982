"""Life tables and hazard tables. The layouts are real and the numbers are made up."""

import pytest

import dpem_core as dpem
from dpem_core._errors import Question
from dpem_core.data._hazard_table import read_hazard_table
from dpem_core.data._life_table import read_life_tables
from dpem_core.data._options import FileOptions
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
    tables, _ = read_life_tables([c.encode() if isinstance(c, str) else c for c in contents], FileOptions(**options))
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
        ("age,qx\n60-64,0.01\n65-69,0.02", "'60-64'"),
        ("age,lx\n60,91000\n61,90000", "annual probability of death"),
        ("age,sex,qx\n60,1,0.01\n60,2,0.02", "not male, female or all"),
    ],
)
def test_a_bad_life_table_is_refused(content, cause):
    with pytest.raises(dpem.InputError, match=cause):
        life(content)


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
