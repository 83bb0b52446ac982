"""Weights, entry and joint fits on the colon trial's deaths, against R's survival 3.5-3."""

import numpy as np
import pandas as pd
import pytest

import dpem_core as dpem
from dpem_core._assets import ASSETS
from dpem_core._interval import Z_95
from dpem_core.analysis._run import run_analysis
from dpem_core.data._survival import of_arm
from dpem_core.report._fit_tables import fit_tables
from dpem_core.trial._cox import cox
from dpem_core.trial._kaplan_meier import kaplan_meier
from tests.helpers import fit_one

COLON = pd.read_csv(ASSETS / "colon.csv").assign(
    w=lambda rows: np.exp((rows.age - 60) / 25) * np.where(rows.treatment == "Obs", 1, 0.3),
    e=lambda rows: rows.death_days * (rows.age % 7) / 10,
)


def deaths(**options):
    rows = COLON[["death_days", "death", "treatment", *options.values()]]
    return dpem.read_data(rows, time="death_days", event="death", arm="treatment", **options)


def log_and_error(ratio):
    return np.log(ratio[0]), np.log(ratio[2] / ratio[1]) / (2 * Z_95)


# The weighted errors are from survreg's weighted dfbeta residuals. Its `robust` option leaves the weights out of them.
@pytest.mark.parametrize(
    ("kind", "loglik", "plain", "weighted"),
    [
        ("weibull", -1457.936692, (0.3919357, 0.1187669), (0.4387199, 0.1300668)),
        ("lognormal", -1435.20467, (0.3256281, 0.1289358), (0.3804528, 0.1380058)),
        ("loglogistic", -1443.228739, (0.3909806, 0.1264796), (0.4492587, 0.1398976)),
        ("exponential", -1457.943249, (-0.393388, 0.1186696), (-0.4475107, 0.1334731)),
    ],
)
def test_joint_fits_match_survreg(kind, loglik, plain, weighted):
    model = dpem.Parametric(kind=kind, arms="joint")
    found = fit_one(deaths(), model).likelihood
    assert found.loglik == pytest.approx(loglik, abs=1e-4)
    assert log_and_error(found.effects[-1].value) == pytest.approx(plain, abs=1e-4)
    assert log_and_error(fit_one(deaths(weight="w"), model).likelihood.effects[-1].value) == pytest.approx(
        weighted, abs=1e-4
    )


@pytest.mark.parametrize(("scale", "kind"), [("hazard", "weibull"), ("odds", "loglogistic"), ("normal", "lognormal")])
def test_a_spline_with_no_knots_is_its_family(scale, kind):
    data = deaths(entry="e", weight="w")
    spline, family = (
        fit_one(data, model, 30)
        for model in (dpem.Spline(knots=0, scale=scale, arms="joint"), dpem.Parametric(kind=kind, arms="joint"))
    )
    assert spline.likelihood.aic == pytest.approx(family.likelihood.aic, abs=1e-3)
    for quantity in ("mean_survival", "hazard"):
        one, other = (getattr(fit.curves, quantity)(20).interval().estimate for fit in (spline, family))
        assert one == pytest.approx(other, rel=1e-3)


def test_a_joint_exponential_has_the_aic_of_its_separate_arms():
    models = [dpem.Parametric(kind="exponential", arms=arms) for arms in ("separate", "joint")]
    table = next(
        t for t in fit_tables(run_analysis(dpem.Analysis(horizon=10, models=models), deaths())) if "joint" in t.title
    )
    assert table.rows[0][2:] == pytest.approx(table.rows[1][2:]) and {row[1] for row in table.rows} == {
        "joint",
        "separate",
    }


@pytest.mark.parametrize(
    ("options", "effect", "statistic"),
    [
        ({}, (-0.3717103, 0.118754), 11.683093),
        ({"weight": "w"}, (-0.4251092, 0.129814), 13.847474),
        ({"entry": "e"}, (-0.3485852, 0.1187882), 10.651903),
    ],
)
def test_cox_matches_coxph(options, effect, statistic):
    found = cox(deaths(**options))
    assert log_and_error(found.ratios["Lev+5FU"]) == pytest.approx(effect, abs=2e-4)
    assert found.statistic == pytest.approx(statistic, rel=2e-3)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"weight": "w"}, (0.5165935, 0.4548233, 0.5747982)),
        ({"entry": "e"}, (0.3543447, 0.2942688, 0.4148151)),
        ({"entry": "e", "weight": "w"}, (0.335799, 0.2766398, 0.3958689)),
    ],
)
def test_kaplan_meier_matches_survfit(options, expected):
    curve = kaplan_meier(of_arm(deaths(**options), "Obs"))
    at = np.searchsorted(curve.times, 5, side="right") - 1
    assert (curve.survival[at], curve.lower[at], curve.upper[at]) == pytest.approx(expected, abs=2e-4)
