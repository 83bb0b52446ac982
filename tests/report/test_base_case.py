"""The base case, its scenarios, and the workbook's formulas."""

import io
import os
import shutil
import subprocess
from dataclasses import replace

import docx
import numpy as np
import openpyxl
import pptx
import pytest
from python_calamine import CalamineWorkbook

import dpem_core as dpem
from dpem_core._interval import Interval
from dpem_core.analysis._file import analysis_text, parse_analysis
from dpem_core.analysis._results import results_of
from dpem_core.analysis._run import run_analysis
from dpem_core.analysis._scenarios import outcomes, swings
from dpem_core.baselines.models._parametric import FAMILY_LABELS
from dpem_core.exports._powerpoint import slides_content
from dpem_core.exports._word import report_content
from dpem_core.exports._workbook import cycle_times, workbook_content
from dpem_core.report import _base_case
from dpem_core.report._checklist import checklist
from dpem_core.report._listing import written
from dpem_core.workspace._edits import with_model, without_model
from tests.helpers import flat_life_table, run_one

SCENARIOS = [
    {"name": "Stops", "treatment_effect": {"kind": "stops", "start": 5}},
    {"name": "Another model", "model": "Weibull", "discount_rate": 0.015},
]


@pytest.fixture(scope="module")
def based(results):
    analysis = results.analysis.replace(base_case="Exponential", base_case_reason="Flat hazards.", scenarios=SCENARIOS)
    return results_of(analysis, results.trial, results.fits, results.data)


def test_each_scenario_has_its_closed_form(based, two_arms):
    control, treated = np.bincount(two_arms.arm, two_arms.event) / np.bincount(two_arms.arm, two_arms.time)

    def mean(rate, until):
        return -np.expm1(-rate * until) / rate

    base, stops, other = outcomes(based, "Exponential", "Treated", based.analysis.scenarios)
    gain = mean(treated, 20) - mean(control, 20)
    assert base.plain.estimate == pytest.approx(gain, rel=1e-4)
    stopped = mean(treated, 5) + np.exp(-5 * treated) * mean(control, 15) - mean(control, 20)
    assert stops.plain.estimate == pytest.approx(stopped, rel=1e-4)
    alone = replace(based, analysis=based.analysis.replace(discount_rate=0.015), _memo={})
    assert other.discounted == alone.life_years_gained("Weibull", "Treated", discounted=True).years
    _, effect, discount = swings(based, "Exponential", "Treated", of_gain=True)
    assert effect.values[0] < stopped < effect.values[1] == discount.values[0] == base.plain.estimate


def test_the_base_case_follows_its_model(based):
    analysis = based.analysis
    assert parse_analysis(analysis_text(analysis).encode(), None)[0] == analysis
    assert with_model(analysis, dpem.Parametric(kind="exponential", name="Flat"), "Exponential").base_case == "Flat"
    assert without_model(analysis, "Exponential").base_case is None
    assert [one.name for one in without_model(analysis, "Weibull").scenarios] == ["Stops"]
    with pytest.raises(dpem.InputError, match="Did you mean 'Weibull'"):
        analysis.replace(base_case="Wiebull")


def test_the_report_and_the_slides_lead_with_it(based):
    gain = f"are {based.life_years_gained('Exponential', 'Treated').years.estimate:.1f} ("
    body = docx.Document(io.BytesIO(report_content(based))).element.body
    first_page = "".join(body.itertext()).partition("Base case and scenarios")[0]
    assert all(text in first_page for text in ("base case is 'Exponential'", gain, "Flat hazards.", "2 scenarios"))
    assert "Table 1" not in first_page
    slides = pptx.Presentation(io.BytesIO(slides_content(based))).slides
    assert gain in slides[0].shapes.title.text
    [table] = [shape.table for shape in slides[len(slides) - 1].shapes if shape.has_table]
    names = ["Scenario", "Base case", "Stops", "Another model", "The effect stops", "The effect lasts"]
    assert [row.cells[0].text for row in table.rows] == names


def test_an_interval_that_includes_a_loss_shows_it_however_it_is_rounded():
    assert written(Interval(2.39, -0.02, 5.06), ".1f") == "2.4 (−0.0 to 5.1)"
    assert written(Interval(-0.01, -2.0, -1e-12), ".1f") == "0.0 (−2.0 to 0.0)"


def test_page_one_says_how_little_of_the_effect_the_learnt_forecast_keeps(two_arms):
    model = dpem.Dpem(drift={"kind": "past_trials", "endpoint": "overall", "effect_kept": 0.4})
    results = run_analysis(dpem.Analysis(horizon=20, models=[model], sampler={"draws": 100}), two_arms)
    assert "About 40% of the arms' difference" in _base_case.headline(results, "DPEM")["The assumption"]


def test_the_checklist_tells_the_models_apart(based):
    consensus = dpem.Judgement(arm="Control", year=10, lower=0.4, quartiles=(0.45, 0.5, 0.55), upper=0.6)
    settings = {
        "population": {"age": 60, "tables": [flat_life_table(0.2)]},
        "elicitation": {"year": 10, "consensus": [consensus]},
    }
    results = replace(based, analysis=based.analysis.replace(**settings), _memo={})
    name, gain, fit, population, experts, _ = checklist(results, None).rows[0]
    assert gain == results.life_years_gained("Exponential", "Treated").years
    assert [one.name for one in checklist(based, None).headings[2:]] == ["Fit to the trial", "Warnings"]
    assert (name, population, experts) == (
        "Exponential (base case)",
        "Hazard below it from year 3",
        "Below their range at year 10",
    )
    assert fit.startswith("AIC")


def test_only_the_base_case_and_the_ticked_models_get_draws(based):
    ticked = replace(based, analysis=based.analysis.replace(draws_for=["Joint"], cycle_length=1))
    names = CalamineWorkbook.from_filelike(io.BytesIO(workbook_content(ticked))).sheet_names
    assert [name.split()[1] for name in names if name.startswith("PSA")] == ["Exponential"] * 2 + ["Joint"] * 2


def recalculated(content, folder, **cells):
    """By LibreOffice, from formulas whose stored values were dropped, after setting cells such as Selector_B2."""
    if not (program := shutil.which("soffice")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("LibreOffice is not on the PATH.")
    book = openpyxl.load_workbook(io.BytesIO(content))
    for place, value in cells.items():
        book[place.split("_")[0]][place.split("_")[1]] = value
    book.save(folder / "book.xlsx")
    profile = f"-env:UserInstallation={(folder.parent / 'office').as_uri()}"  # made once for each worker
    command = [program, profile, "--headless", "--convert-to", "ods", "--outdir", folder, folder / "book.xlsx"]
    subprocess.run(command, check=True, capture_output=True)
    done = CalamineWorkbook.from_path(folder / "book.ods")
    return {name: done.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in done.sheet_names}


def test_libreoffice_recalculates_every_family_to_the_products_numbers(tmp_path):
    models = [
        *(dpem.Parametric(kind=kind, arms="joint") for kind in FAMILY_LABELS),
        dpem.Parametric(kind="lognormal"),
        dpem.Parametric(kind="weibull"),
        *(dpem.Spline(knots=2, scale=scale, arms="joint") for scale in ("hazard", "odds", "normal")),
        dpem.Piecewise(cuts=[1, 2], arms="joint"),
        dpem.Parametric(kind="weibull", arms="joint", cure=True, excess=True),
    ]
    settings = {"population": {"example": "us", "age": 60, "female_share": 0.5}, "cycle_length": 1}
    analysis = dpem.Analysis(horizon=30, models=models, base_case="Log-normal", **settings)
    results = run_analysis(analysis, dpem.read_data(example="colon"))
    content, times, arms = workbook_content(results), cycle_times(results), results.trial.names
    sheets = recalculated(content, tmp_path, Selector_B2=3)
    live = np.array([row[3:] for row in sheets["Formulas"][4:]], float)
    expected = [results.curves(fit.model, fit.arm).survival(times).interval().estimate for fit in results.fits]
    assert live.shape == (31, 42)
    np.testing.assert_allclose(live.T, expected, atol=2e-4)
    survival = results.curves(sheets["Selector"][1][2], arms[1]).survival(times).interval().estimate
    chosen = np.array([row[4:6] for row in sheets["Selector"][4:35]], float)
    np.testing.assert_allclose(chosen.T, [survival, np.append(0, 1 - survival[1:] / survival[:-1])], atol=2e-4)

    # The first model's first z, and its seventh draw.
    sheets = recalculated(content, tmp_path, Selector_B3=7, Inputs_C6=1)
    likelihood = results.fits[0].likelihood
    moved = np.add(likelihood.estimates, np.linalg.cholesky(likelihood.covariance)[:, 0])
    assert [sheets["Inputs"][7][1], sheets["Inputs"][8][1]] == pytest.approx([moved[0], np.exp(moved[1])])
    drawn = next(rows for name, rows in sheets.items() if name.startswith("PSA1"))
    assert [row[2] for row in sheets["Selector"][4:35]] == [row[8] for row in drawn[4:]]


def test_page_one_the_tornado_and_the_scenarios_agree_on_an_effect_that_stops_or_lasts(two_arms):
    drift = {"kind": "past_trials", "edition": 2, "endpoint": "overall", "setting": "advanced_cancer"}
    population = {"example": "us", "age": 60, "female_share": 0.5}
    results, stopped, kept = (
        run_one(two_arms, dpem.Dpem(drift=drift | more), population=population, treatment_effect=effect)
        for more, effect in (({}, {}), ({}, {"kind": "stops", "start": 3}), ({"effect_kept": 1}, {}))
    )
    stops, usual, lasts = (one.life_years_gained("m", "Treated").years.estimate for one in (stopped, results, kept))
    assert stops < usual < lasts
    rows = _base_case.scenario_table(results, "m").rows
    assert [row[0] for row in rows] == ["As set", "The effect stops", "The effect lasts"]
    assert [row[2].estimate for row in rows] == pytest.approx([usual, stops, lasts], rel=0.003)
    assert dict(swings(results, "m", "Treated", True))["The effect (stops, lasts)"] == (rows[1][2][0], rows[2][2][0])
    said = _base_case.headline(results, "m")["How long the effect lasts"]
    assert f"are {rows[1][2][0]:.1f} (" in said and f"they are {rows[2][2][0]:.1f} (" in said
