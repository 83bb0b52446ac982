"""Sampling a DPEM over follow-up until it has converged."""

from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats
from dpem_core.data._survival import SurvivalData
from dpem_core.inference._convergence import Mixing, longer_run, mixing
from dpem_core.inference._request import Request, draws_a_chain
from dpem_core.model._design import Design
from dpem_core.model._dpem import Dpem, SigmaPrior
from dpem_core.model._steps import StepDraws, levels_at
from dpem_core.sampler._chains import Sample, Sampler, make_target
from dpem_core.sampler._risk_sets import risk_sets, with_counts
from dpem_core.sampler._state import RiskSets

_CHAINS = 1  # a purpose of random numbers
_WATCHED_SHARES_OF_FOLLOW_UP = np.array([1 / 6, 1 / 2, 5 / 6, 1])


class Posterior(NamedTuple):
    sample: Sample
    mixing: Mixing
    cpu_seconds: float


def sample_posterior(model: Dpem, design: Design, data: SurvivalData, request: Request) -> Posterior:
    """An attempt that falls short becomes the warm-up of a longer one, which keeps as many draws.

    Any registry counts must name their arms, and end within the request's follow-up.
    """
    settings, progress = request.sampler, request.progress
    risk, deaths = risk_sets(data, design.matrix, request.background)
    risk = with_counts(risk, model.external, dict(zip(data.arms, design.arm_values, strict=True)), request.background)
    target = make_target(model, design.drifts, risk, request.follow_up)
    sampler = Sampler(model, target, deaths, settings.method, request.seeds(_CHAINS, settings.chains))
    most = _most_sweeps(risk)
    sweeps = _first_sweeps(risk, data)
    attempt = 0
    while True:
        sampler.warm_up(sweeps, progress.attempt(attempt).between(0, 0.2))
        sample = sampler.advance(draws_a_chain(settings), sweeps, progress.attempt(attempt).between(0.2, 1))
        found = mixing(_watched(model, design, sample.draws, request.follow_up), settings.chains)
        if (longer := longer_run(found, settings, sweeps, most)) is None:
            return Posterior(sample, found, sampler.cpu_seconds)
        sweeps, attempt = longer, attempt + 1


def _most_sweeps(risk: RiskSets) -> int:
    """The cap counts sweeps, not seconds, so that a seed gives one result on every machine."""
    return int(np.clip(1_000 / np.sqrt(risk.values.size) / len(risk.values), 2, 256))


def _first_sweeps(risk: RiskSets, data: SurvivalData) -> int:
    """Many groups make a sweep costly, and many events pin the knots and make it achieve less."""
    if risk.values.size > 50:
        return 1
    return int(np.clip(np.sqrt(data.event.sum()) / 30, 2, 8))


def _watched(model: Dpem, design: Design, draws: StepDraws, follow_up: float) -> list[Floats]:
    """σ, each arm's log hazard, and every effect, at a few times."""
    levels = levels_at(draws, _WATCHED_SHARES_OF_FOLLOW_UP * follow_up)
    arms = design.arm_values @ levels
    covariates = levels[:, ~design.arm_values.any(axis=0)]
    watched = np.concatenate([arms, arms[:, 1:] - arms[:, :1], covariates], axis=1).reshape(len(levels), -1).T
    return [*watched, draws.sigma] if isinstance(model.sigma, SigmaPrior) else [*watched]
