import numpy as np
import pytest

import dpem_core as dpem
from benchmarks import by_hand, datasets
from dpem_core._compile import kernel
from dpem_core._progress import Progress
from dpem_core.model._bands import BANDS
from dpem_core.model._design import build_design
from dpem_core.model._paths import pointwise_loglik
from dpem_core.sampler._chains import Sampler, make_target
from dpem_core.sampler._exact import drift_slope_bound
from dpem_core.sampler._potential import compute_gradient, potential
from dpem_core.sampler._risk_sets import risk_sets, with_counts


@kernel
def evaluate(chain, target):
    value = potential(chain, target)
    compute_gradient(chain, target)
    return value


@kernel
def slope_bound(segments, size, window):
    return drift_slope_bound(segments, size, window)


def started(model, data):
    design = build_design(model, data, data)
    risk, deaths = risk_sets(data, design.matrix)
    risk = with_counts(risk, model.external, dict(zip(data.arms, design.arm_values, strict=True)), None)
    sampler = Sampler(
        model, make_target(model, design.drifts, risk, data.follow_up), deaths, "splitting", [np.random.SeedSequence(3)]
    )
    sample = sampler.advance(10, 1, Progress())
    return sampler.chains[0], sampler.target, sample, design


def assert_gradient_matches(chain, target):
    levels, size = chain.segments["level"], chain.state["size"][0]
    evaluate(chain, target)
    gradient, differences = chain.segments["gradient"][:size].copy(), []
    for index in range(size):
        centre, values = levels[index], []
        for nudge in (1e-5, -1e-5):
            levels[index] = centre + nudge
            values.append(evaluate(chain, target))
        levels[index] = centre
        differences.append((values[0] - values[1]) / 2e-5)
    assert size > 5
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("discretisation", ["skew_symmetric", "euler_maruyama"])
@pytest.mark.parametrize("name", by_hand.DRIFTS)
def test_gradient_matches_finite_differences(colon, name, discretisation):
    model = dpem.Dpem(drift=by_hand.DRIFTS[name][0], sigma=0.5, knot_rate=5, discretisation=discretisation)
    assert_gradient_matches(*started(model, colon)[:2])


@pytest.mark.parametrize("effect", by_hand.EFFECTS)
def test_joint_gradient_matches_finite_differences(two_arms, effect):
    model = dpem.Dpem(arms="joint", effect_drift=by_hand.EFFECTS[effect][0], sigma=0.4)
    assert_gradient_matches(*started(model, two_arms)[:2])


def test_gradient_with_covariates_matches_finite_differences():
    data = datasets.covariate_trial(600)
    assert_gradient_matches(*started(dpem.Dpem(covariates=tuple(data.covariates), sigma=0.2), data)[:2])


@pytest.mark.parametrize("name", by_hand.DRIFTS)
def test_potential_is_minus_the_log_density_written_out(colon, name):
    drift, mu = by_hand.DRIFTS[name]
    chain, target, _, _ = started(dpem.Dpem(drift=drift, sigma=0.5), colon)
    path = by_hand.Path(*(chain.segments[field][: chain.state["size"][0]] for field in ("time", "level")))
    steps = np.diff(path.levels)
    pulls = np.array([mu(level, year) for level, year in zip(path.levels, path.starts[1:], strict=False)])
    prior = -(path.levels[0] ** 2) / 8 + np.sum(np.log1p(np.tanh(pulls * steps)) - steps**2 / (2 * 0.5**2))
    assert -evaluate(chain, target) == pytest.approx(
        prior + by_hand.loglik(path, 3, colon.time, colon.event), rel=1e-10
    )


def test_grouping_by_covariates_gives_the_likelihood_of_the_patients_one_by_one():
    data = datasets.covariate_trial(2_000)
    _, target, sample, design = started(dpem.Dpem(covariates=tuple(data.covariates), sigma=0.2), data)
    assert target.risk.values.shape[1] <= 16 * BANDS
    one_by_one = pointwise_loglik(sample.draws, data.time, data.event, design.matrix).sum(axis=1)
    np.testing.assert_allclose(sample.loglik, one_by_one, atol=1e-6)


def test_the_exact_schemes_bound_is_never_under_the_drifts_slope(colon):
    drift, mu = by_hand.DRIFTS["log-normal"]
    chain, _, _, _ = started(dpem.Dpem(drift=drift, sigma=0.5), colon)
    rng, size, times = np.random.default_rng(0), chain.state["size"][0], np.linspace(0, 0.8, 400)
    for _ in range(200):
        chain.segments["level"][:size], chain.segments["velocity"][:size] = levels, speeds = rng.normal(
            -1, 1.5, (2, size)
        )
        along = levels + times[:, None] * speeds
        cost = np.logaddexp(0, -2 * mu(along[:, :-1], 0) * np.diff(along)).sum(axis=1)
        assert np.max(np.diff(cost) / np.diff(times)) <= slope_bound(chain.segments, size, 0.8) + 1e-9


@pytest.mark.parametrize("joint", [False, True])
def test_the_gradient_with_registry_counts(two_arms, colon, joint):
    data = two_arms if joint else colon
    counts = {"start": [0.5, 1, 2.2], "stop": [1, 2, 3], "at_risk": [90, 80, 50], "survivors": [70, 61, 50]}
    external = [counts | {"arm": arm, "weight": 0.5} for arm in data.arms]
    model = dpem.Dpem(external=external, **({"arms": "joint", "coding": "symmetric"} if joint else {}))
    assert_gradient_matches(*started(model, data)[:2])
