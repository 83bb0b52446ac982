"""Simulation-based calibration (Talts et al. 2018).

A truth is drawn from the prior, data from the truth, and the product is run on the data. If it is right, the truth's
rank among the posterior draws is uniform, for any quantity.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from benchmarks import by_hand
from benchmarks.by_hand import DRIFTS, EFFECTS, Path
from benchmarks.datasets import censored_at
from dpem_core._arrays import Floats
from dpem_core.inference._request import Request, SamplerSettings
from dpem_core.model._design import build_design
from dpem_core.model._dpem import Dpem
from dpem_core.model._drifts import drift_terms
from dpem_core.model._steps import thinned
from dpem_core.outcomes._curves import time_grid
from dpem_core.sampler._posterior import sample_posterior

FOLLOW_UP, HORIZON, PATIENTS, KNOT_RATE = 3.0, 6.0, 30, 5.0
DRAWS, BINS = 49, 10
EXTRAPOLATED = "log hazard, year 6", "mean survival"
_THIN = 12


class Scenario(NamedTuple):
    drift: str
    effect: str | None = None  # makes the model joint, with a learnt knot rate
    planted: float = 1.0  # multiplies the product's drift, and not the truth's
    method: str = "splitting"

    @property
    def title(self) -> str:
        if self.planted != 1:
            return f"{self.drift}, drift × {self.planted:g}".replace("× -", "× −")
        return f"joint, {self.effect} effect, learnt knot rate" if self.effect else self.drift


SCENARIOS = [*map(Scenario, DRIFTS), *(Scenario("log-normal", effect) for effect in EFFECTS)]
PLANTED = [Scenario("log-normal", planted=-1), Scenario("log-normal", planted=2), Scenario("gamma", planted=2)]


def _model(scenario: Scenario) -> Dpem:
    settings: dict[str, Any] = {"drift": DRIFTS[scenario.drift][0], "knot_rate": KNOT_RATE}
    if scenario.effect:
        settings |= {"arms": "joint", "effect_drift": EFFECTS[scenario.effect][0], "knot_rate": {"shape": 5, "rate": 2}}
    return Dpem(**settings)


def _with_fault(drift: Any, factor: float) -> Any:
    class Faulty(type(drift)):  # type: ignore[misc]
        def _terms(self, times: Floats) -> Any:
            return type(terms := drift_terms(drift, times))(*(factor * term for term in terms))

    return Faulty(**dict(drift))


def _in_trial(paths: list[Path], mu: by_hand.Mu) -> dict[str, float]:
    starts, levels = paths[0]
    tilts = np.array([mu(a, year) * (b - a) for a, b, year in zip(levels, levels[1:], starts[1:], strict=False)])
    # The prior's score for a multiple of the drift: the quantity that a wrong multiple moves most.
    found = {"knots": len(starts), "drift score": float(tilts @ (1 - np.tanh(tilts)))}
    found |= {f"log hazard, year {year}": paths[0].at(year) for year in (0.5, 2.5)}
    return found | ({"log hazard ratio, year 1.5": paths[1].at(1.5)} if len(paths) > 1 else {})


def replicate(scenario: Scenario, seed: int) -> dict[str, int]:
    """The truth's rank, from 0 to DRAWS, in each quantity. The extrapolated ones are for the last arm."""
    rng = np.random.default_rng([seed, *map(ord, scenario.title)])
    mus = [DRIFTS[scenario.drift][1], *([EFFECTS[scenario.effect][1]] if scenario.effect else [])]
    sigma = rng.exponential(1 / 2)
    rate = rng.gamma(5, 1 / 2) if scenario.effect else KNOT_RATE
    paths = [
        by_hand.walk(mu, rng.normal(0, sd), 0, FOLLOW_UP, rate, sigma, rng) for mu, sd in zip(mus, (2, 1), strict=False)
    ]
    whole = [
        by_hand.continued(mu, path, FOLLOW_UP, HORIZON, rate, sigma, rng) for mu, path in zip(mus, paths, strict=True)
    ]
    arms = [whole[0], by_hand.added(*whole)] if scenario.effect else whole
    times = np.concatenate([by_hand.event_times(arm, FOLLOW_UP, PATIENTS, rng) for arm in arms])
    data = censored_at(times, FOLLOW_UP, np.repeat([0.0, 1.0], PATIENTS) if scenario.effect else None)
    truth = _in_trial(paths, mus[0]) | {"σ": sigma} | ({"knot rate": rate} if scenario.effect else {})
    truth["log likelihood"] = sum(
        by_hand.loglik(arm, FOLLOW_UP, data.time[data.arm == k], data.event[data.arm == k])
        for k, arm in enumerate(arms)
    )
    truth |= dict(zip(EXTRAPOLATED, (arms[-1].at(HORIZON), by_hand.mean_survival(arms[-1], HORIZON)), strict=True))

    drawn = _posterior(scenario, data, seed, mus[0])
    ties = {name: int(np.sum(drawn[name] == value)) for name, value in truth.items()}
    return {name: int(np.sum(drawn[name] < value) + rng.integers(ties[name] + 1)) for name, value in truth.items()}


def _posterior(scenario: Scenario, data: Any, seed: int, mu: by_hand.Mu) -> dict[str, Floats]:
    model = _model(scenario)
    design = build_design(model, data, data)
    if scenario.planted != 1:
        design = design._replace(drifts=[_with_fault(model.drift, scenario.planted)])
    settings = SamplerSettings.model_validate({"method": scenario.method, "chains": 1, "draws": DRAWS * _THIN})
    posterior = sample_posterior(
        model, design, data, Request(time_grid(FOLLOW_UP, HORIZON), FOLLOW_UP, (seed,), settings)
    )
    draws = thinned(posterior.sample.draws, _THIN)
    curves = posterior.curves[-1]
    each = [
        _in_trial(
            [Path(*(steps[name][steps["process"] == k] for name in ("time", "level"))) for k in range(len(data.arms))],
            mu,
        )
        for steps in np.split(draws.steps, draws.bounds[1:-1])
    ]
    extrapolated = curves.log_hazard[::_THIN, -1].astype(float), curves.mean_survival(HORIZON).draws[::_THIN]
    found = {name: np.array([one[name] for one in each]) for name in each[0]} | dict(
        zip(EXTRAPOLATED, extrapolated, strict=True)
    )
    return found | {"σ": draws.sigma, "knot rate": draws.knot_rate, "log likelihood": posterior.sample.loglik[::_THIN]}


def histograms(ranks: list[dict[str, int]]) -> dict[str, Any]:
    return {name: np.bincount([one[name] * BINS // (DRAWS + 1) for one in ranks], minlength=BINS) for name in ranks[0]}


def p_values(ranks: list[dict[str, int]]) -> dict[str, float]:
    """Of the χ² test that each quantity's ranks are uniform."""
    return {name: float(stats.chisquare(counts).pvalue) for name, counts in histograms(ranks).items()}
