"""The tables that an appraisal reads: the user's own model, and norms."""

import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from dpem_core.appraisal._file import appraisal_files
from dpem_core.appraisal._own_table import read_own_table
from dpem_core.outside._norms import english_norms, norm_at
from dpem_core.outside._norms_table import read_norms
from dpem_core.outside._roles import RoleOptions
from tests.appraisal.economics.test_economics import PRICED, both, fitted, own_table
from tests.appraisal.trials import inner

ARMS = ["Lev", "Lev+5FU"]


@pytest.mark.parametrize(
    "text",
    [
        "Draw,QALYs: Lev,Cost: Lev,QALYs: Lev+5FU,Cost: Lev+5FU\n7,1.5,1000,2.5,30500\n3,1.25,900,2.75,28000",
        "Column,Draw no,Lev+5FU total costs,Lev+5FU drug costs,Lev total costs,lev QALY,lev+5fu QALY,"
        "Lev QALY (undiscounted),Incremental cost Lev+5FU,ICER\n"
        '1,Draw 3,"£28,000",5,£900,1.25,2.75,9,1,1\n2,Draw 7,"£30,500",5,"£1,000",1.5,2.5,9,1,1',
        "iteration;strategy;Kosten;QALYs\n7;Lev+5FU;30500;2,5\n3;lev;900;1,25\n3;Lev+5FU;28000;2,75\n7;Lev;1000;1,5",
    ],
)
def test_a_table_is_read_however_it_is_laid_out(text):
    found, _ = read_own_table(text.encode(), RoleOptions(), ARMS)
    assert found.draws == (3, 7)
    assert found.qalys == {"Lev": (1.25, 1.5), "Lev+5FU": (2.75, 2.5)}
    assert found.costs == {"Lev": (900, 1000), "Lev+5FU": (28_000, 30_500)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("draw,QALY old,QALY new\n1,1,2\n2,1,2", "No column was found for the QALYs of Lev"),
        ("draw,QALY Lev,QALY Lev+5FU,cost Lev\n1,1,2,3\n2,1,2,3", "No column was found for the cost of Lev\\+5FU"),
        ("QALY Lev,QALY Lev+5FU\n1,2\n1,2", "the draw's number"),
        ("draw,arm,QALY\n1,Lev,1\n2,Lev,1\n1,Lev+5FU,1\n3,Lev+5FU,1", "does not have the same draws"),
        ("draw,arm,QALY\n1,Lev,1\n1,Other,1", "none of the arms"),
        ("draw,QALY Lev,QALY Lev+5FU\n1,1,2\n2,#DIV/0!,2", "not a number"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(text, cause):
    with pytest.raises(dpem.InputError, match=cause):
        read_own_table(text.encode(), RoleOptions(), ARMS)


def test_the_user_can_say_which_column_is_which():
    options = RoleOptions(columns={"old": "qalys:Lev", "new": "qalys:Lev+5FU", "n": "draw"})
    found, _ = read_own_table(b"n,new,old\n1,2,1\n2,4,3", options, ARMS)
    assert (found.qalys, found.costs) == ({"Lev": (1, 3), "Lev+5FU": (2, 4)}, None)


def test_the_appraisals_files_carry_the_table_and_give_it_back(tmp_path):
    first = both(own_model=own_table(both(**PRICED)), threshold=30_000)
    files = appraisal_files({}, inner(first).settings)
    assert 'own_model = "own_model.csv"' in files["appraisal.toml"]
    (tmp_path / "own.csv").write_text(files["own_model.csv"])
    again = both(own_model=tmp_path / "own.csv", threshold=30_000)
    assert again.net_benefit("T").draws == pytest.approx(first.net_benefit("T").draws)


@pytest.mark.parametrize(
    "text",
    [
        "Age,Men,Women,All\n<50,0.9,0.8,0.85\n50-74,0.8,0.7,0.75\n75+,0.7,0.6,0.65",
        "sex;age band;EQ-5D;SE;n\nF;75;0,6;0,01;50\nF;0;0,8;0,01;50\nF;50;0,7;0,01;50\n"
        "M;0;0,9;0,01;50\nM;50;0,8;0,01;50\nM;75;0,7;0,01;50",
    ],
)
def test_norms_are_read_by_sex_in_columns_or_rows(text):
    norms, _ = read_norms(text.encode(), RoleOptions())
    assert norm_at(norms, np.array([30, 74.9, 75, 110]), 0.25) == pytest.approx([0.875, 0.775, 0.675, 0.675])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("age,tto,vas\n20,0.9,0.8\n60,0.8,0.7", "More than one column was found for the utility"),
        ("age,utility\n20,90\n60,80", "No column was found for the utility"),
        ("age,utility\n20,0.9\n40,0.85\n60,8", "lies between"),
        ("age,sex,utility\n20,F,0.9\n60,F,0.8", "females alone"),
        ("age,utility\n20,0.9\n20,0.8", "each age once"),
    ],
)
def test_norms_that_cannot_be_read_say_why(text, cause):
    with pytest.raises(dpem.InputError, match=cause):
        read_norms(text.encode(), RoleOptions())


def test_flat_norms_from_a_file_undo_the_adjustment_for_age(tmp_path):
    pd.DataFrame({"age": [18, 60], "utility": [0.8, 0.8]}).to_csv(tmp_path / "norms.csv", index=False)
    flat, none, english = (
        dpem.appraise(overall=fitted("os", aged=True), utilities={"alive": 0.7, **more}).qalys("T").estimate
        for more in ({"norms": tmp_path / "norms.csv"}, {"age_adjusted": False}, {})
    )
    assert flat == pytest.approx(none) and english < 0.995 * none


def test_the_public_calculators_table_gives_the_english_norms(shared):
    content = (shared / "utilities" / "england_2017_2019.csv").read_bytes()
    norms, _ = read_norms(content, RoleOptions(columns={"dsu_2014": "utility"}))
    ages = np.arange(16, 100)
    assert norm_at(norms, ages, 0.5) == pytest.approx(norm_at(english_norms(), ages, 0.5), abs=0.003)
