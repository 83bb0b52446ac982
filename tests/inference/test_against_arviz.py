import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from dpem_core.inference._chain_statistics import bulk_ess, mean_ess, rank_rhat
from dpem_core.inference._pareto import smoothed_weights


@pytest.mark.parametrize("memory", [-0.6, 0, 0.8, 0.999])
@pytest.mark.parametrize("shape", [(2, 9), (4, 50), (3, 1_001)])
def test_rhat_and_effective_draws(memory, shape):
    draws = np.exp(lfilter([0.3], [1, -memory], np.random.default_rng(0).normal(size=shape))).round(2)
    wanted = array_stats.rhat(draws), array_stats.ess(draws), array_stats.ess(draws, method="mean")
    assert (rank_rhat(draws), bulk_ess(draws), mean_ess(draws)) == pytest.approx(np.array(wanted))


@pytest.mark.parametrize(("spread", "efficiency"), [(0.5, 1), (3, 1), (2, 0.05)])
def test_smoothed_weights(spread, efficiency):
    loglik = np.random.default_rng(1).normal(0, spread, 2_000)
    weights, shape = smoothed_weights(-loglik, efficiency)
    elpd, pareto_k, _ = array_stats.loo(loglik[None], r_eff=efficiency)
    assert (np.log(weights @ np.exp(loglik)), shape) == pytest.approx(np.array([elpd, pareto_k]))
