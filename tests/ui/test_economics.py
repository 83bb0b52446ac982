import pandas as pd
import pytest

from dpem_core.ui.widgets._basic import escaped
from tests.ui.harness import first_number


def pounds(cell):
    return first_number(cell.replace(",", "").replace("£", ""))


def test_from_the_colon_example_to_an_icer_and_the_value_of_waiting(user, tmp_path):
    user.click("Colon cancer trial")
    user.sees("Fitting in the background")
    user.does_not_see("Fitting in the background")
    assert {"DPEM", "Weibull"} <= {row[0] for row in user.table("means")}
    user.go("Decide")
    user.tab("QALYs, costs and waiting")
    user.type("Utility, progression-free", 1.2)
    user.sees("less than or equal to 1")
    user.type("Utility, progression-free", 0.8)
    user.type("Utility, progressed", 0.6)
    user.sees("QALYs gained with")
    user.type(f"Drug cost a year, {escaped('Lev+5FU')}", 4_000)
    user.type("Threshold: what a QALY is worth", 30_000)
    user.press("Cost-effectiveness")
    rows = {row[0]: row for row in user.table("incremental")}
    control, treated = rows["Obs"], rows["Lev+5FU"]
    gained = first_number(treated[2]) - first_number(control[2])
    assert pounds(treated[3]) == pytest.approx((pounds(treated[1]) - pounds(control[1])) / gained, rel=0.02)
    user.press("Waiting")
    values = [pounds(row[4]) for row in user.table("waiting")]
    assert 0 < values[-2] <= values[-1]

    user.go("Elicit")
    user.does_not_see("The screen's net benefit")
    user.press("Show the net benefit")
    user.sees("The screen's net benefit over")

    user.go("Decide")
    user.tab("QALYs, costs and waiting")
    user.press("Your own model")
    table = pd.read_csv(user.download("A table to fill in", tmp_path)).fillna(1)
    table.assign(Draw=range(1, len(table) + 1)).to_csv(tmp_path / "own.csv", index=False)
    user.upload(tmp_path / "own.csv")
    user.sees("are not the workbook's")
