import numpy as np
import pandas as pd
import pytest
from scipy import special

import dpem_core as dpem
from benchmarks import by_hand, datasets
from dpem_core import _progress
from dpem_core.data._survival import Covariate, SurvivalData
from dpem_core.inference import _loo
from tests.helpers import assert_mean, fit_one, standard_error

METHODS = "splitting", "exact", "reversible_jump"
NO_KNOTS = dpem.Dpem(knot_rate=1e-9, sigma=0.5)


def constant_hazard_posterior(data):
    levels = np.linspace(-8, 4, 6_001)
    return levels, special.softmax(data.event.sum() * levels - data.time.sum() * np.exp(levels) - levels**2 / 8)


@pytest.mark.parametrize("method", METHODS)
def test_without_knots_the_posterior_matches_quadrature(method):
    data = datasets.lognormal_trial(12)
    levels, weights = constant_hazard_posterior(data)
    drawn = np.log(fit_one(data, NO_KNOTS, sampler={"method": method, "draws": 4_000}).curves.hazard(1).draws)
    assert_mean(drawn, weights @ levels)
    assert_mean((drawn - weights @ levels) ** 2, weights @ (levels - weights @ levels) ** 2)


@pytest.fixture(scope="module")
def importance_sample():
    data, rng, mu, rows = (
        datasets.lognormal_trial(6, seed=2),
        np.random.default_rng(0),
        by_hand.DRIFTS["log-normal"][1],
        [],
    )
    for sigma in rng.exponential(1 / 2, 40_000):
        path = by_hand.walk(mu, rng.normal(0, 2), 0, 3, 2, sigma, rng)
        rows.append([by_hand.loglik(path, 3, data.time, data.event), sigma, len(path.starts) - 1, path.at(2.0)])
    return data, special.softmax(np.array(rows)[:, 0]), np.array(rows)[:, 1:]


@pytest.mark.parametrize("method", METHODS)
def test_the_posterior_matches_importance_sampling_from_the_prior(importance_sample, method):
    data, weights, values = importance_sample
    model = dpem.Dpem(drift=by_hand.DRIFTS["log-normal"][0], knot_rate=2)
    fit = fit_one(data, model, report_times=[2], sampler={"method": method, "draws": 5_000})
    drawn = fit.parameters["sigma"], fit.parameters["knots"], np.log(fit.curves.hazard(2).draws)
    for draws, column in zip(drawn, values.T, strict=True):
        assert_mean(draws, weights @ column, np.sqrt(weights**2 @ (column - weights @ column) ** 2))


def test_the_samplers_agree_on_a_large_trial():
    data = datasets.lognormal_trial(20_000)
    pdmp, jump = (fit_one(data, dpem.Dpem(), sampler={"method": method, "draws": 4_000}) for method in METHODS[::2])
    for name in ("sigma", "knots"):
        assert_mean(pdmp.parameters[name], jump.parameters[name].mean(), standard_error(jump.parameters[name]))


def test_colon_matches_an_independent_sampler(paper_data):
    """The reference is 80,000 draws of a reversible-jump sampler that was written apart from the product."""
    model = dpem.Dpem(drift={"kind": "gamma", "shape": 2, "rate": 7}, knot_rate=3.5)
    fit = fit_one(datasets.colon(paper_data), model, sampler={"draws": 4_000})
    assert_mean(fit.curves.mean_survival(3).draws, 2.1919, 0.0003)
    assert_mean(fit.curves.mean_survival(10).draws, 4.3519, 0.0036)
    assert_mean(fit.parameters["sigma"], 0.5372, 0.0035)


def test_days_months_and_years_give_the_same_answer(colon):
    tables = []
    for unit, per_year in (("days", 365.25), ("months", 12), ("years", 1)):
        data = dpem.read_data(pd.DataFrame({"time": colon.time * per_year, "status": colon.event}), unit=unit)
        results = dpem.run(
            dpem.Analysis(horizon=20, models=[dpem.Dpem(), dpem.Parametric(kind="weibull"), dpem.Piecewise()]), data
        )
        tables.append(results.table().filter(like="rmst"))
    assert tables[0].equals(tables[1]) and tables[0].equals(tables[2])


def test_a_seed_gives_one_result_on_any_number_of_cores(colon, monkeypatch):
    def means(seed):
        return fit_one(colon, dpem.Dpem(), seed=seed).curves.mean_survival(10).draws

    first, other_seed = means(7), means(8)
    monkeypatch.setattr(_progress, "cores", lambda: 1)
    assert np.array_equal(first, means(7))
    assert not np.array_equal(first, other_seed)


def test_by_default_it_runs_until_converged(colon):
    fit = fit_one(colon, dpem.Dpem(drift={"kind": "lognormal", "median": 0.29, "sd": 0.25}))
    assert fit.sampling.converged and fit.sampling.rhat < 1.01 and fit.sampling.ess >= 1_000


@pytest.mark.parametrize("chains", [1, 4])
def test_a_short_run_warns(colon, chains):
    fit = fit_one(colon, dpem.Dpem(), sampler={"draws": 31, "chains": chains})
    assert not fit.sampling.converged
    assert "did not converge" in fit.warnings[0]


def test_loo_matches_refitting_without_each_patient():
    data = datasets.lognormal_trial(40)
    levels, weights = constant_hazard_posterior(data)
    likelihood = np.exp(data.event[:, None] * levels - data.time[:, None] * np.exp(levels))
    exact = -np.log((weights / np.maximum(likelihood, 1e-300)).sum(axis=1)).sum()
    assert fit_one(data, NO_KNOTS).loo.elpd == pytest.approx(exact, abs=0.1)


def test_loo_from_a_sample_of_patients_is_close_to_loo_from_all(monkeypatch):
    data = datasets.lognormal_trial(1_500)
    whole = fit_one(data, dpem.Dpem()).loo
    monkeypatch.setattr(_loo, "_MOST_ROWS", 400)
    sampled = fit_one(data, dpem.Dpem()).loo
    assert sampled.subsampled and not whole.subsampled
    assert sampled.elpd == pytest.approx(whole.elpd, abs=2)
    assert sampled.se == pytest.approx(whole.se, rel=0.05)


def test_a_sweep_prefers_knots_where_the_hazard_changes():
    fit = fit_one(datasets.lognormal_trial(600), dpem.Dpem(knot_rate_sweep=[3, 1e-30]))
    assert [(point.knot_rate, point.chosen) for point in fit.sweep] == [(1e-30, False), (3, True)]
    assert fit.sweep[1].loo.elpd - fit.sweep[0].loo.elpd > 2 * fit.sweep[0].se_of_difference
    assert fit.parameters["knot_rate"][0] == 3


@pytest.mark.parametrize(
    ("method", "settings", "cause"),
    [
        ("exact", {"drift": {"kind": "gamma", "shape": 2, "rate": 7}}, "gamma drift"),
        ("exact", {"discretisation": "euler_maruyama"}, "Euler-Maruyama"),
        ("reversible_jump", {"candidate_knots": [1, 2]}, "candidate knots"),
        ("splitting", {"arms": "joint"}, "two or more arms"),
        ("splitting", {"knot_rate": 1_000}, "limit is 500"),
        ("splitting", {"candidate_knots": [4]}, "within follow-up"),
    ],
)
def test_what_is_not_supported_is_refused(colon, method, settings, cause):
    with pytest.raises(dpem.InputError, match=cause):
        fit_one(colon, dpem.Dpem(**settings), sampler={"method": method})


class TestCovariates:
    @pytest.fixture(scope="class")
    @classmethod
    def trial(cls):
        """Exponential times, with a log hazard of −1.2 + 0.04·(age − 60) + 0.6·(stage is III)."""
        rng = np.random.default_rng(4)
        age, stage = rng.normal(60, 10, 3_000), rng.integers(0, 3, 3_000)
        hazard = np.exp(-1.2 + 0.04 * (age - 60) + 0.6 * (stage == 2))
        data = datasets.censored_at(rng.exponential(1 / hazard), 3)
        covariates = {"age": Covariate(age), "stage": Covariate(stage * 1.0, ("I", "II", "III"))}
        return SurvivalData(data.time, data.event, data.arm, covariates=covariates), hazard

    def fit(self, data, **settings):
        return fit_one(
            data,
            dpem.Dpem(covariates=list(data.covariates), knot_rate=1, **settings),
            horizon=4,
            sampler={"draws": 200},
        )

    def test_a_profile_gets_its_own_hazard(self, trial):
        _, lower, upper = self.fit(trial[0], profile={"age": 75, "stage": "III"}).curves.survival(1).interval()
        assert lower < np.exp(-np.exp(-1.2 + 0.6 + 0.6)) < upper < lower + 0.1

    def test_standardised_survival_is_the_mean_over_patients(self, trial):
        estimate, lower, upper = self.fit(trial[0]).curves.survival(2.5).interval()
        assert lower < np.exp(-2.5 * trial[1]).mean() < upper < lower + 0.04
        assert estimate == pytest.approx(np.mean(trial[0].time > 2.5), abs=0.01)

    def test_too_many_different_patients_fail_at_once(self):
        data, rng = datasets.lognormal_trial(12_000), np.random.default_rng(0)
        covariates = {name: Covariate(rng.normal(size=12_000)) for name in "abcd"}
        assert "limit is 10,000" in self.fit(SurvivalData(data.time, data.event, data.arm, covariates=covariates)).error

    @pytest.mark.parametrize(
        ("columns", "settings", "cause"),
        [
            ({"site": [1] * 6}, {}, "'site' is constant"),
            ({"age": [50, 60, None, 55, 61, 70]}, {}, "'age' is missing on row 3"),
            ({"a": [0, 1, 0, 1, 1, 0], "b": [1, 0, 1, 0, 0, 1]}, {}, "'a', 'b' cannot be told apart"),
            ({"sex": list("fmffmm")}, {"profile": {"sex": "x"}}, "no category 'x'"),
            ({"age": [50, 60, 52, 55, 61, 70]}, {"profile": {"age": 700}}, "within the data"),
        ],
    )
    def test_bad_covariates_are_refused(self, columns, settings, cause):
        frame = pd.DataFrame({"years": [1, 2, 3, 1.5, 2.5, 0.5], "status": [1, 0, 1, 1, 0, 1], **columns})
        with pytest.raises(dpem.InputError, match=cause):
            self.fit(dpem.read_data(frame, covariates=list(columns)), **settings)
