import math
from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy import integrate, optimize, special

import dpem_core as dpem
from benchmarks import datasets
from dpem_core.baselines.models._mspline import Basis, Posterior
from tests.helpers import assert_mean, fit_one


def test_piecewise_agrees_with_listing_every_set_of_change_points():
    rng = np.random.default_rng(3)
    data = datasets.censored_at(np.append(rng.exponential(0.15, 7), rng.exponential(4, 9)), 3)
    times = np.unique(data.time[data.event])
    size, weights, last_hazard = len(times), np.zeros(7), 0.0
    for changes in range((size - 2) // 2 + 1):
        for inner in combinations(range(1, size), changes):
            gaps = np.diff([0, *inner, size])
            edges = [0, *times[np.array(inner, int) - 1], np.inf]
            exposure = np.array([np.clip(data.time - low, 0, high - low).sum() for low, high in pairwise(edges)])
            prior = np.prod(gaps - 1) / math.comb(size - 1, 2 * changes + 1) / math.factorial(changes)

            def density(beta, gaps=gaps, exposure=exposure, prior=prior):
                return (
                    prior * math.exp(-beta) * np.prod(beta * special.factorial(gaps) / (beta + exposure) ** (gaps + 1))
                )

            betas = np.geomspace(1e-5, 40, 120)
            values = np.array([density(beta) for beta in betas]) * betas if prior else 0 * betas
            weights[changes] += values.sum()
            last_hazard += values @ ((gaps[-1] + 1) / (betas + exposure[-1]))
    fit = fit_one(data, dpem.Piecewise())
    assert_mean(fit.parameters["change_points"], weights @ np.arange(7) / weights.sum())
    assert_mean(fit.curves.hazard(8).draws, last_hazard / weights.sum())


def test_piecewise_on_colon_matches_an_independent_recursion(paper_data):
    fit = fit_one(datasets.colon(paper_data), dpem.Piecewise(), 15)
    assert np.bincount(fit.parameters["change_points"].astype(int))[:3] / 4_000 == pytest.approx(
        [0.28, 0.51, 0.16], abs=0.03
    )
    assert_mean(fit.curves.mean_survival(15).draws, 5.50, 0.005)


def test_the_m_spline_gradient_matches_finite_differences(colon):
    posterior = Posterior(Basis(colon.time[colon.event], 10), colon)
    position = np.random.default_rng(0).normal(size=posterior.dimension)
    differences = optimize.approx_fprime(position, lambda at: posterior(at[None])[0][0], 1e-7)
    np.testing.assert_allclose(posterior(position[None])[1][0], differences, atol=1e-4)


def test_the_m_spline_basis_sums_to_one_and_integrates(colon):
    basis, times = Basis(colon.time[colon.event], 5), np.linspace(0, 8, 8_001)
    np.testing.assert_allclose(basis.values(times).sum(axis=1), 1)
    np.testing.assert_allclose(
        basis.integrals(times[-1:])[0], integrate.trapezoid(basis.values(times), times, axis=0), atol=1e-4
    )


def test_the_m_spline_agrees_with_importance_sampling():
    """Shapes come from the prior. Given one, the scale's nearly flat prior leaves a gamma posterior."""
    data, rng = datasets.lognormal_trial(25, seed=1), np.random.default_rng(0)
    basis, sigma, events = Basis(data.time[data.event], 6), rng.gamma(2, 1, 100_000), data.event.sum()
    logits = (
        sigma[:, None]
        * np.c_[np.zeros(len(sigma)), np.cumsum(rng.logistic(0, basis.step_scales, (len(sigma), 10)), axis=1)]
    )
    heights = special.softmax(logits + np.log(basis.areas), axis=1) / basis.areas
    exposure = heights @ basis.integrals(data.time).sum(axis=0)
    scale = rng.gamma(events, 1 / exposure)
    loglik = np.log(heights @ basis.values(data.time[data.event]).T).sum(axis=1) - events * np.log(exposure)
    weights, fit = special.softmax(loglik - np.log(scale) ** 2 / 800), fit_one(data, dpem.MSpline(final_knot=6))
    survival = np.exp(-scale * (heights @ basis.integrals(np.array([8.0]))[0]))
    for draws, values in ((fit.parameters["smoothing_sd"], sigma), (fit.curves.survival(8).draws, survival)):
        assert_mean(draws, weights @ values, np.sqrt(weights**2 @ (values - weights @ values) ** 2))


@pytest.mark.parametrize(("final_knot", "mean"), [(5, 6.87), (15, 6.50)])
def test_the_m_spline_agrees_with_survextrap(paper_data, final_knot, mean):
    assert_mean(
        fit_one(datasets.colon(paper_data), dpem.MSpline(final_knot=final_knot), 15).curves.mean_survival(15).draws,
        mean,
        0.04,
    )
