import zipfile

import numpy as np
import openpyxl
import pytest

from tests.appraisal.adtte import adtte
from tests.appraisal.trials import patients
from tests.ui.harness import first_number


def test_one_adtte_file_gives_a_workbook_of_both_endpoints(user, tmp_path):
    rows = patients(np.random.default_rng(1), 120, rates=(0.6, 0.3))
    rows.loc[0, ["pfs_years", "pfs_event", "os_years", "os_event"]] = 2.0, 1, 1.0, 1
    adtte(rows).to_csv(tmp_path / "adtte.csv", index=False)
    user.upload(tmp_path / "adtte.csv")
    user.choose("Your answer", "OS")
    user.click("'C' is the control")
    user.click("Yes, that is right")
    user.press("Death (overall survival)")
    user.click("Add progression-free survival")
    user.sees("For 1 patient (line 242), progression-free survival ends after death.")
    user.click("Yes, keep those rows")
    user.fit()
    user.go("Decide")
    user.tab("States")
    user.choose("Base case for overall survival", "Weibull")
    years = {tuple(row[:2]): first_number(row[2]) for row in user.table("states")}
    assert years["C", "Progression-free"] + years["C", "Progressed"] == pytest.approx(years["C", "Alive"], abs=0.011)
    user.press("Illness-death check")
    user.sees("Death after progression")
    assert user.table("illness-death-0")
    user.press("Overall survival")
    user.tab("Scenarios and sensitivity")
    user.click("Add a scenario")
    user.choose("Progression-free survival", "Exponential")
    assert "Scenario 1" in [cell for row in user.table("scenarios") for cell in row]
    user.tab("Export")
    user.choose("Cycle length", "1 year")
    book = openpyxl.load_workbook(user.download("Download the workbook", tmp_path), read_only=True)
    drawn = {name.split()[-2]: book[name] for name in book.sheetnames if name.endswith(" T")}
    alive, free = (np.array(list(drawn[name].values)[4:], float) for name in ("OS", "PFS"))
    assert alive.shape[1] > 1_000 and np.all(free <= alive) and free.sum() < alive.sum()
    user.go("Present")
    user.sees("for progression-free survival")
    user.press("Leave")
    user.go("Project")
    files = zipfile.ZipFile(user.download("Download the appraisal's files", tmp_path))
    assert files.namelist() == ["appraisal.toml", "overall.toml", "progression.toml"]
