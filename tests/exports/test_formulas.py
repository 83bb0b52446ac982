"""The workbook's formulas where a plain one would overflow, underflow or cancel."""

import io
import re

import numpy as np
import openpyxl
import pytest
from python_calamine import CalamineWorkbook

import dpem_core as dpem
from dpem_core.analysis._run import run_analysis
from dpem_core.baselines._family import NEGATIVE_HAZARD
from dpem_core.baselines.models._parametric import FAMILIES
from dpem_core.exports._workbook import cycle_times, workbook_content
from tests.helpers import read
from tests.report.test_base_case import recalculated

TIMES = np.array([1 / 366, 0.1, 0.9, 1, 1.99, 2, 2.01, 11.75, 30, 120])
EXTREMES = {  # on their natural scales
    "exponential": [(1e-200,), (1e6,)],
    "weibull": [(900, 2), (0.01, 1e90), (0.02, 1e-40), (40, 1e-9)],
    "loglogistic": [(900, 2), (0.01, 1e90), (0.02, 1e-40), (40, 1e-9)],
    "gompertz": [(0, 0.2), (1e-17, 0.2), (-1e-13, 0.2), (2e-7, 0.2), (-900, 300), (50, 1e-3), (345, 1e-297)],
    "gamma": [(0.003, 1e-250), (0.05, 1e-12), (0.5, 1e9), (9_000, 4_500), (2e4, 1e4), (1e8, 5e7)],
    "lognormal": [(0.69, 1e-6), (-80, 90), (400, 3)],
    "generalised_gamma": [
        *((0.69, sigma, q) for sigma in (1e-4, 0.05, 2) for q in (0, 1e-15, -2e-6, 0.009, -0.011, 1, 15, -15, -900)),
        (-40, 0.5, -8),
        (40, 0.5, 8),
    ],
}
IN_EXCEL_2007 = {"ABS", "EXP", "GAMMADIST", "GAMMALN", "IF", "LN", "MIN", "NORMSDIST", "SIGN", "SQRT"}


def survival_of(kind, natural):
    family = FAMILIES[kind]
    fitted = [np.log(v) if name.startswith("log(") else v for name, v in zip(family.names, natural, strict=True)]
    with np.errstate(all="ignore"):
        return np.exp(-family.cumulative_hazard(np.array(fitted, float)[:, None], TIMES))


@pytest.fixture(scope="module")
def no_early_events():
    """Nearly a Pareto's times, which the generalised gamma nears as Q goes to minus infinity."""
    rng = np.random.default_rng(2)
    days = 45 * np.exp(rng.exponential(2.2, 600) + rng.normal(0, 0.01, 600))
    data = read(np.minimum(days, 1096), days < 1096, "days")
    cycles = {"cycle_length": 1, "report_times": list(range(1, 31))}  # at which the product does not interpolate
    return run_analysis(dpem.Analysis(horizon=30, models=[dpem.Parametric(kind="generalised_gamma")], **cycles), data)


@pytest.fixture(scope="module")
def sheets(no_early_events, tmp_path_factory):
    book = openpyxl.load_workbook(io.BytesIO(workbook_content(no_early_events)))
    for kind, cases in EXTREMES.items():
        sheet = book.create_sheet(kind)
        for row, natural in enumerate(cases, 1):
            formulas = [FAMILIES[kind].formula.format(f"K{row}", f"L{row}", f"M{row}", t=time) for time in TIMES]
            sheet.append([*(f"={formula}" for formula in formulas), *natural])
    book.save(output := io.BytesIO())
    return recalculated(output.getvalue(), tmp_path_factory.mktemp("extremes"))


def test_a_generalised_gamma_at_its_limit_recalculates_to_the_products_curve(no_early_events, sheets):
    [fit], times = no_early_events.fits, cycle_times(no_early_events)
    mu, log_sigma, q = fit.likelihood.estimates
    assert q * (np.log(20) - mu) / np.exp(log_sigma) < -750  # so that its exponential underflows
    live = np.array([row[3] for row in sheets["Formulas"][4:]], float)
    np.testing.assert_allclose(live, fit.curves.survival(times).interval().estimate, atol=1e-6)
    assert live[-1] == pytest.approx((30 * 365.25 / 45) ** (-1 / 2.2), abs=0.015)


@pytest.mark.parametrize("kind", FAMILIES)
def test_every_family_at_extreme_parameters(sheets, kind):
    assert set(re.findall(r"([A-Z.]+)\(", FAMILIES[kind].formula)) <= IN_EXCEL_2007
    for natural, row in zip(EXTREMES[kind], sheets[kind], strict=True):
        assert row[: len(TIMES)] == pytest.approx(survival_of(kind, natural).tolist(), abs=1e-6), natural


def test_a_spline_whose_hazard_was_held_at_zero_has_no_formula():
    rng = np.random.default_rng(1)
    times = np.concatenate([rng.uniform(0.1, 0.2, 100), rng.uniform(4, 5, 100)])
    models = [dpem.Spline(knots=3, name="Gap"), dpem.Parametric(kind="exponential")]
    results = run_analysis(dpem.Analysis(horizon=6, cycle_length=1, models=models), read(times, np.ones(200)))
    assert NEGATIVE_HAZARD in results.fits[0].warnings
    content = workbook_content(results)
    about, names = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name("Formulas").to_python()[1:3]
    assert "set to zero: 'Gap'" in about[0] and names[3:] == ["Exponential"]
    selector = openpyxl.load_workbook(io.BytesIO(content), read_only=True)["Selector"]
    assert "CHOOSE($B$2,Curves!C6,Formulas!D6)" in selector["C6"].value
