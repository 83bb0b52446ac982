"""`dpem appraise`, and the files that it reads."""

import json

import pandas as pd
import pytest

import dpem_core as dpem
from dpem_core.appraisal._exported_draws import exported_draws
from dpem_core.appraisal._file import appraisal_files, read_appraisal, read_settings
from dpem_core.cli import main
from tests.report.appraisal.cases import TWO_ARMS, whole


@pytest.fixture
def folder(tmp_path):
    analyses = {
        kind: results.analysis.replace(
            data={"path": "trial.csv", "time": f"{name}_years", "event": f"{name}_event", "arm": "arm", "control": "C"}
        )
        for (kind, results), name in zip(whole().endpoints.items(), ("os", "pfs", "tot"), strict=True)
    }
    for name, text in appraisal_files(analyses, whole().settings).items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    TWO_ARMS.to_csv(tmp_path / "trial.csv", index=False)
    (tmp_path / "short.toml").write_text((tmp_path / "progression.toml").read_text().replace("= 40.0", "= 30"))
    return tmp_path


def test_the_downloaded_files_give_the_same_appraisal(folder, capsys):
    assert read_settings(read_appraisal(folder / "appraisal.toml")[1], folder, "CT")[0] == whole().settings
    assert main(["appraise", str(folder / "appraisal.toml"), "--json", "--draws", str(folder / "d.csv")]) == 0
    found = json.loads(capsys.readouterr().out)
    wanted = whole().gain("progressed", "T", discounted=True).interval()
    assert found["arms"][1]["gain_discounted"]["progressed"] == pytest.approx(wanted._asdict(), abs=1e-4)
    assert found["scenarios"][0]["name"] == "=Weibull"
    assert found["endpoints"]["progression"]["base_case"] == "m"
    draws = pd.read_csv(folder / "d.csv").query("arm == 'T'")
    assert draws.alive.to_numpy() == pytest.approx(whole().years("alive", "T").draws)
    assert list(draws.query("in_workbook == 1").draw) == list(exported_draws(whole()))


def test_overall_survival_alone_is_printed_and_exported(folder, capsys):
    (folder / "a.toml").write_text('overall = "overall.toml"')
    assert main(["appraise", str(folder / "a.toml"), "--excel", str(folder / "w.xlsx")]) == 0
    mean = dpem.run(dpem.load_analysis(folder / "overall.toml")).curves("m", "T").mean_survival(40).estimate
    assert f"T    Alive  {mean:.2f} (" in capsys.readouterr().out
    assert pd.read_excel(folder / "w.xlsx", "States", header=3, engine="calamine").Years.max() == 40


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('progression = "progression.toml"', "The key 'overall' is missing"),
        ('overall = "overall.toml"\nprogresion = "progression.toml"', "Did you mean 'progression'?"),
        ("overall = 3", "should be the name of an analysis file"),
        ("overall = ", "The appraisal file is not valid TOML"),
        ("horizon = 40", "is an analysis file, for `dpem run`"),
        ('overall = "absent.toml"', "absent.toml', the analysis of overall survival:"),
        ('overall = "overall.toml"\nprogression = "./overall.toml"', "Each needs its own"),
        ('overall = "overall.toml"\nprogression = "short.toml"', "must share 'horizon'"),
        ('overall = "overall.toml"\ncorrelation = 2', "correlation should be less than or equal to 1"),
        ('overall = "overall.toml"\nstructure = "illness_death"', "needs progression as well as death"),
        ('overall = "overall.toml"\nprogression = "progression.toml"', "is an input of this analysis"),
    ],
)
def test_a_mistake_is_named_before_anything_is_fitted(folder, capsys, text, message):
    (folder / "a.toml").write_text(text)
    assert main(["appraise", str(folder / "a.toml"), "--draws", str(folder / "progression.toml")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
