"""Convergence: R-hat and effective sample size, and running until they are good enough."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.inference._chain_statistics import bulk_ess, rank_rhat
from dpem_core.inference._request import SamplerSettings
from dpem_core.outcomes._fit import Sampling

LARGEST_RHAT = 1.01
_BATCHES = 60


class Mixing(NamedTuple):
    rhat: float
    ess: float

    def enough(self, settings: SamplerSettings) -> bool:
        return self.rhat < LARGEST_RHAT and self.ess >= settings.ess

    def worst(self, other: "Mixing") -> "Mixing":
        return Mixing(max(self.rhat, other.rhat), min(self.ess, other.ess))


def mixing(quantities: Iterable[Floats], chains: int) -> Mixing:
    """The worst rank-normalised split R-hat and bulk ESS. Each quantity holds the chains one after another."""
    draws = np.array([quantity.reshape(chains, -1) for quantity in quantities])
    if chains == 1:  # R-hat needs two, so the halves stand in
        draws = draws[:, 0, draws.shape[2] % 2 :].reshape(len(draws), 2, -1)
    with np.errstate(all="ignore"):
        rhat, ess = np.array([(rank_rhat(one), bulk_ess(one)) for one in draws]).T
    # Where a chain never moved, neither can be computed.
    return Mixing(float(np.nan_to_num(rhat, nan=99, posinf=99).max()), float(np.nan_to_num(ess).min()))


def longer_run(found: Mixing, settings: SamplerSettings, sweeps_a_draw: int, most: int) -> int | None:
    """The sweeps for each kept draw in the next attempt, or None to stop."""
    if settings.draws or found.enough(settings) or sweeps_a_draw >= most:
        return None
    return min(math.ceil(sweeps_a_draw * np.clip(1.5 * settings.ess / max(found.ess, 1), 2, 8)), most)


def verdict(found: Mixing, settings: SamplerSettings, method: str, cpu_seconds: float) -> tuple[Sampling, list[str]]:
    converged = found.enough(settings)
    sampling = Sampling(
        method=method, chains=settings.chains, converged=converged, cpu_seconds=cpu_seconds, **found._asdict()
    )
    if converged:
        return sampling, []
    remedy = "Ask for more draws, or leave their number open." if settings.draws else "Try a simpler or vaguer prior."
    return sampling, [
        f"The sampler did not converge, so these numbers may change from one seed to the next: R-hat is "
        f"{found.rhat:.3f} (it should be under {LARGEST_RHAT}) and there are {found.ess:,.0f} effective draws "
        f"(there should be {settings.ess:,}). {remedy}"
    ]


def monte_carlo_error(draws: Floats) -> float:
    """The standard error of the draws' mean, from the means of batches, so that it allows for their dependence."""
    means = [batch.mean() for batch in np.array_split(draws, min(_BATCHES, len(draws)))]
    return float(np.std(means, ddof=1) / math.sqrt(len(means)))
