import lifelines
import numpy as np
import pytest
from scipy import integrate, stats

import dpem_core as dpem
from benchmarks import datasets
from dpem_core.baselines.models._parametric import FAMILIES
from dpem_core.data._survival import of_arm
from dpem_core.trial._kaplan_meier import kaplan_meier
from tests.helpers import fit_one

LIFELINES = {
    "exponential": lifelines.ExponentialFitter,
    "weibull": lifelines.WeibullFitter,
    "lognormal": lifelines.LogNormalFitter,
    "loglogistic": lifelines.LogLogisticFitter,
    "generalised_gamma": lifelines.GeneralizedGammaFitter,
}
# From flexsurv 2.3.2, on the paper's colon data: the log likelihood, and mean survival to 15 years with its limits.
FLEXSURV = [
    ({"kind": "gompertz"}, -212.0980, (7.3912, 4.95, 8.89)),
    ({"kind": "gamma"}, -214.7775, (4.8196, 3.80, 5.84)),
    ({"kind": "generalised_gamma"}, -205.1649, (7.1741, 5.88, 8.30)),
    ({"kind": "spline", "knots": 1}, -206.4024, (6.6895, 5.15, 8.28)),
    ({"kind": "spline", "knots": 2}, -206.1635, (6.5428, 4.85, 8.33)),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", LIFELINES)
def test_agrees_with_lifelines(kind):
    data = datasets.lognormal_trial(300)
    theirs, ours = LIFELINES[kind]().fit(data.time, data.event), fit_one(data, dpem.Parametric(kind=kind))
    assert ours.likelihood.aic == pytest.approx(theirs.AIC_, abs=1e-3)
    area = integrate.quad(lambda time: theirs.survival_function_at_times(time).iloc[0], 0, 10)[0]
    assert ours.curves.mean_survival(10).interval().estimate == pytest.approx(area, abs=5e-3)


def test_the_covariance_agrees_with_lifelines(colon):
    theirs, ours = (
        lifelines.WeibullFitter().fit(colon.time, colon.event),
        fit_one(colon, dpem.Parametric(kind="weibull")),
    )
    values = np.array([theirs.lambda_, theirs.rho_])
    on_log_scale = theirs.variance_matrix_.to_numpy() / np.outer(values, values)
    np.testing.assert_allclose(ours.likelihood.covariance, on_log_scale[::-1, ::-1], rtol=1e-3)


@pytest.mark.parametrize(("model", "loglik", "mean"), FLEXSURV)
def test_agrees_with_flexsurv(paper_data, model, loglik, mean):
    fit = fit_one(datasets.colon(paper_data), model, 15)
    interval = fit.curves.mean_survival(15).interval()
    assert fit.likelihood.loglik == pytest.approx(loglik, abs=1e-3)
    assert interval.estimate == pytest.approx(mean[0], abs=2e-3)
    assert interval[1:] == pytest.approx(mean[1:], abs=0.08 * (mean[2] - mean[1]))


@pytest.mark.parametrize(
    ("kind", "parameters", "distribution"),
    [
        ("gompertz", [0.2, np.log(0.1)], stats.gompertz(0.1 / 0.2, scale=1 / 0.2)),
        ("gamma", [np.log(0.7), np.log(0.4)], stats.gamma(0.7, scale=1 / 0.4)),
        ("generalised_gamma", [1, np.log(0.8), 1], stats.weibull_min(1 / 0.8, scale=np.e)),
        ("generalised_gamma", [1, np.log(0.8), 0], stats.lognorm(0.8, scale=np.e)),
        ("generalised_gamma", [0, 0, -0.5], stats.gengamma(4, -0.5, scale=16)),
        ("generalised_gamma", [0, 0, 0.0095], stats.loggamma(1 / 0.0095**2)),
    ],
)
def test_families_agree_with_scipy(kind, parameters, distribution):
    times = values = np.array([0.05, 1, 4, 25])
    slope = 1
    if distribution.dist.name == "loggamma":  # for a Q this small the scale of gengamma underflows
        values, slope = parameters[2] * np.log(times) - 2 * np.log(parameters[2]), parameters[2] / times
    np.testing.assert_allclose(
        FAMILIES[kind].cumulative_hazard(np.array(parameters), times), -distribution.logsf(values), rtol=1e-4
    )
    np.testing.assert_allclose(
        FAMILIES[kind].log_density(np.array(parameters), times), distribution.logpdf(values) + np.log(slope), atol=1e-4
    )


def test_a_spline_without_inner_knots_is_the_weibull(colon):
    spline, weibull = (
        fit_one(colon, model).likelihood for model in (dpem.Spline(knots=0), dpem.Parametric(kind="weibull"))
    )
    assert spline.loglik == pytest.approx(weibull.loglik, abs=1e-6)
    assert spline.bic == pytest.approx(-2 * spline.loglik + 2 * np.log(191))


def test_a_falling_gompertz_is_flagged_as_a_plateau(colon):
    assert "plateau" in fit_one(colon, dpem.Parametric(kind="gompertz")).warnings[0]


def test_own_cut_points_give_events_over_exposure(colon):
    late = np.sum(colon.event & (colon.time > 1.5)) / np.maximum(colon.time - 1.5, 0).sum()
    assert fit_one(colon, dpem.Piecewise(cuts=[0.5, 1.5])).curves.hazard(8).interval().estimate == pytest.approx(
        late, rel=1e-4
    )


def test_a_large_trial_recovers_its_own_distribution():
    estimates = fit_one(
        datasets.lognormal_trial(100_000), dpem.Parametric(kind="generalised_gamma")
    ).likelihood.estimates
    assert estimates == pytest.approx([1, 0, 0], abs=0.06)


def test_kaplan_meier_agrees_with_lifelines_and_r():
    arm = of_arm(dpem.read_data(example="colon"), "Lev")
    ours, theirs = kaplan_meier(arm), lifelines.KaplanMeierFitter().fit(arm.time, arm.event)
    np.testing.assert_allclose(ours.survival, theirs.survival_function_at_times(ours.times))
    np.testing.assert_allclose(np.c_[ours.lower, ours.upper], theirs.confidence_interval_.loc[ours.times])
    mean, lower, _ = ours.mean_survival(5)
    assert (mean, (mean - lower) / 1.959964) == pytest.approx((3.0022469, 0.11419565), rel=1e-6)  # survival 3.5-3
