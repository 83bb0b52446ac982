"""The measure of a sampler: effective draws for each CPU second."""

import time
from typing import Any, NamedTuple

import numpy as np
from arviz_stats.base import array_stats

import dpem_core as dpem
from dpem_core._arrays import Floats
from dpem_core.analysis._run import run_analysis
from dpem_core.data._survival import SurvivalData

TIMES = np.array([0.5, 1.5, 2.5])
QUANTITIES = "σ", *(f"log hazard, year {year}" for year in TIMES)


class Run(NamedTuple):
    draws: Floats  # [quantity, chain, draw]
    cpu_seconds: float
    converged: bool = True

    @property
    def ess(self) -> Floats:
        return array_stats.ess(self.draws)

    @property
    def efficiency(self) -> float:
        return float(self.ess.min() / self.cpu_seconds)


def ours(data: SurvivalData, seed: int, model: Any = None, **sampler: Any) -> Run:
    """Through the product's own entry point, which counts warm-up and any attempt that it discards."""
    model = model or dpem.Dpem(knot_rate=3.5)
    analysis = dpem.Analysis(horizon=10, seed=seed, report_times=tuple(TIMES), sampler=sampler, models=(model,))
    [fit] = run_analysis(analysis, data).fits
    assert fit.curves and fit.sampling
    draws = np.vstack([fit.parameters["sigma"], np.log(fit.curves.hazard(TIMES).draws).T])
    return Run(draws.reshape(len(draws), fit.sampling.chains, -1), fit.sampling.cpu_seconds, fit.sampling.converged)


class Peer:
    """PyMC with nutpie, on the easier model: a non-centred random walk over 12 equal intervals."""

    def __init__(self, data: SurvivalData) -> None:
        import nutpie
        import pymc as pm

        edges = np.linspace(0, data.follow_up, 13)
        events = np.histogram(data.time[data.event], edges)[0]
        exposure = np.diff([np.minimum(data.time, edge).sum() for edge in edges])
        with pm.Model() as model:
            sigma = pm.Exponential("sigma", 2)
            first = pm.Normal("first", 0, 2)
            steps = pm.Normal("steps", shape=11)
            levels = pm.Deterministic("levels", first + pm.math.concatenate([[0], pm.math.cumsum(sigma * steps)]))
            pm.Potential("likelihood", (events * levels - exposure * pm.math.exp(levels)).sum())
        self._compiled = nutpie.compile_pymc_model(model)
        self._intervals = np.searchsorted(edges, TIMES) - 1

    def run(self, seed: int, chains: int, draws: int) -> Run:
        import nutpie

        started = time.process_time()
        trace = nutpie.sample(
            self._compiled, draws=draws, chains=chains, seed=seed, progress_bar=False, save_warmup=False
        )
        seconds, posterior = time.process_time() - started, trace.posterior
        levels = np.moveaxis(posterior["levels"].values[:, :, self._intervals], 2, 0)
        return Run(np.array([posterior["sigma"].values, *levels]), seconds)
