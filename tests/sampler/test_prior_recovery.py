"""With no patients the posterior is the prior, which can be simulated directly."""

import numpy as np
import pytest

import dpem_core as dpem
from benchmarks import by_hand
from benchmarks.validation.experiments import active_shares, sample_without_data
from dpem_core.model._steps import baseline_knots, levels_at
from tests.helpers import assert_mean, assert_same_mean

CASES = [
    *(("splitting", name) for name in by_hand.DRIFTS),
    *(("exact", name) for name in ("random walk", "log-normal", "Gompertz")),
    *(("reversible_jump", name) for name in ("random walk", "gamma")),
]


def last_levels(mu, first_sd, rate):
    rng = np.random.default_rng(1)
    return np.array(
        [
            by_hand.walk(mu, rng.normal(0, first_sd), 0, 3, rate(rng), rng.exponential(1 / 2), rng).levels[-1]
            for _ in range(10_000)
        ]
    )


@pytest.mark.parametrize(("method", "name"), CASES)
def test_the_prior_is_recovered(method, name):
    drift, mu = by_hand.DRIFTS[name]
    draws = sample_without_data(dpem.Dpem(drift=drift, knot_rate=2), 3, chains=4, draws=4_000, sweeps=4, method=method)
    knots, levels, expected = (
        baseline_knots(draws),
        levels_at(draws, np.array([0, 3]))[:, 0],
        last_levels(mu, 2, lambda _: 2),
    )
    assert_mean(draws.sigma, 1 / 2)
    assert_mean(knots, 6)
    assert_mean((knots - 6) ** 2, 6)
    assert_mean(levels[:, 0] ** 2, 4)
    assert_same_mean(levels[:, 1], expected)
    assert_same_mean(np.abs(levels[:, 1] + 1), np.abs(expected + 1))


@pytest.mark.parametrize("method", ["splitting", "exact", "reversible_jump"])
def test_a_joint_prior_with_a_learnt_knot_rate_is_recovered(method):
    effect, mu = by_hand.EFFECTS["waning"]
    model = dpem.Dpem(arms="joint", effect_drift=effect, knot_rate={"shape": 6, "rate": 4})
    draws = sample_without_data(model, 3, chains=4, draws=3_000, sweeps=3, method=method)
    assert_mean(draws.knot_rate, 6 / 4)
    assert_mean(baseline_knots(draws), 3 * 6 / 4)
    assert_same_mean(
        np.abs(levels_at(draws, np.array([3]))[:, 1, 0]), np.abs(last_levels(mu, 1, lambda rng: rng.gamma(6, 1 / 4)))
    )


@pytest.mark.parametrize("discretisation", ["skew_symmetric", "euler_maruyama"])
def test_half_of_the_fixed_candidates_are_active(discretisation):
    model = dpem.Dpem(
        drift={"kind": "gompertz", "psi": 1.5},
        sigma=0.6,
        candidate_knots=[0.5, 1, 1.5, 2],
        discretisation=discretisation,
    )
    draws = sample_without_data(model, 3, chains=4, draws=4_000, sweeps=2)
    assert set(draws.steps["time"]) == {0, 0.5, 1, 1.5, 2}
    assert_mean(baseline_knots(draws), 2)
    noise = np.random.default_rng(0).normal(0, 0.6, 10**6)
    mean_step = 1.5 * 0.6**2 if discretisation == "euler_maruyama" else np.mean(noise * np.tanh(1.5 * noise))
    assert_mean(np.diff(levels_at(draws, np.array([0, 3]))[:, 0])[:, 0], 2 * mean_step)


def test_under_a_steep_drift_euler_maruyama_mixes_worse():
    skew, euler = (
        np.abs(active_shares(scheme, 0.2, 1, chains=6) - 0.5).mean() for scheme in ("skew_symmetric", "euler_maruyama")
    )
    assert euler > 3 * skew
