"""Simulation-based calibration (Talts et al. 2018).

A truth is drawn from the prior, data from the truth, and the product is run on the data. If it is right, the truth's
rank among the posterior draws is uniform, for any quantity.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from benchmarks import by_hand
from benchmarks.by_hand import DRIFTS, EFFECTS, Path
from benchmarks.datasets import censored_at
from dpem_core._arrays import Floats
from dpem_core.data._survival import Covariate, SurvivalData
from dpem_core.inference._request import Request, SamplerSettings
from dpem_core.model._design import build_design
from dpem_core.model._dpem import Dpem
from dpem_core.model._forecast import forecast
from dpem_core.model._steps import thinned
from dpem_core.model.drifts._base import drift_terms
from dpem_core.outcomes._background import Background
from dpem_core.outcomes._curves import time_grid
from dpem_core.outcomes._population import GeneralPopulation
from dpem_core.outside._life_table import Mortality
from dpem_core.sampler._posterior import sample_posterior

FOLLOW_UP, HORIZON, PATIENTS, KNOT_RATE = 3.0, 6.0, 30, 5.0
DRAWS, BINS = 49, 10
EXTRAPOLATED = "log hazard, year 6", "mean survival"
_THIN = 12
_POPULATION = Path(np.arange(8.0), np.log(0.1 * 2 ** np.minimum(np.arange(8), 2)))
_INTERVALS, _REGISTERED = ((2.0, 3.5), (4.0, 5.0)), 40


class Scenario(NamedTuple):
    drift: str
    effect: str | None = None  # makes the model joint, with a learnt knot rate
    planted: float = 1.0  # multiplies the product's drift, and not the truth's
    method: str = "splitting"
    symmetric_arms: int = 0
    covariate: bool = False  # one arm, in which the effect is that of a continuous covariate
    excess: bool = False  # above a population hazard that rises from 0.1 to 0.4
    registry: bool = False  # counts for the last group, which outlast the trial

    @property
    def title(self) -> str:
        if self.planted != 1:
            return f"{self.drift}, drift × {self.planted:g}".replace("× -", "× −")
        if outside := ["excess hazard"] * self.excess + ["registry counts"] * self.registry:
            return ", ".join([*["symmetric"] * bool(self.symmetric_arms), *outside])
        if self.covariate:
            return "continuous covariate, learnt knot rate"
        joint = f"symmetric, {self.symmetric_arms} arms" if self.symmetric_arms else "joint"
        return f"{joint}, {self.effect} effect, learnt knot rate" if self.effect else self.drift


SCENARIOS = [
    *map(Scenario, DRIFTS),
    *(Scenario("log-normal", effect) for effect in EFFECTS),
]
BEYOND_THE_PAPER = [
    Scenario("log-normal", "normal", symmetric_arms=2),
    Scenario("log-normal", "waning", symmetric_arms=3),
    Scenario("log-normal", "normal", covariate=True),
    Scenario("log-normal", excess=True),
    Scenario("log-normal", registry=True),
    Scenario("log-normal", "normal", symmetric_arms=2, excess=True, registry=True),
]
PLANTED = [Scenario("log-normal", planted=-1), Scenario("log-normal", planted=2), Scenario("gamma", planted=2)]


def _model(scenario: Scenario, data: SurvivalData) -> Dpem:
    settings: dict[str, Any] = {"drift": DRIFTS[scenario.drift][0], "knot_rate": KNOT_RATE}
    if not scenario.effect:
        return Dpem(**settings)
    settings["knot_rate"] = {"shape": 5, "rate": 2}
    effect = EFFECTS[scenario.effect][0]
    if scenario.covariate:
        return Dpem(
            **settings, covariates=("w",), covariate_drift=effect, profile={"w": data.covariates["w"].values[-1]}
        )
    return Dpem(
        **settings, arms="joint", effect_drift=effect, coding="symmetric" if scenario.symmetric_arms else "control"
    )


def _groups(scenario: Scenario, rng: np.random.Generator) -> Floats:
    """How much of each process a group of patients takes, as [group, process]. A group is an arm, or one patient."""
    if scenario.covariate:
        values = rng.normal(size=2 * PATIENTS)
        return np.column_stack([np.ones(len(values)), stats.zscore(values)])
    if scenario.symmetric_arms == 3:
        return np.column_stack([np.ones(3), np.array([[2, -1, -1], [-1, 2, -1], [-1, -1, 2]]) / 3 / np.sqrt(2)])
    if scenario.symmetric_arms:
        return np.array([[1, -0.5], [1, 0.5]])
    return np.array([[1.0, 0], [1, 1]] if scenario.effect else [[1.0]])


def _total(scenario: Scenario, paths: list[Path], row: Floats) -> Path:
    own = by_hand.weighted_sum(paths, row)
    return by_hand.added_hazards(own, _POPULATION) if scenario.excess else own


def _counts(path: Path, arm: str, rng: np.random.Generator) -> dict[str, Any]:
    start, stop = np.transpose(_INTERVALS)
    chances = np.exp(by_hand.cumulative_hazard(path, start) - by_hand.cumulative_hazard(path, stop))
    survivors = rng.binomial(_REGISTERED, chances).tolist()
    return {"start": list(start), "stop": list(stop), "at_risk": [_REGISTERED] * 2, "survivors": survivors, "arm": arm}


def _sampled_until(scenario: Scenario) -> float:
    return _INTERVALS[-1][1] if scenario.registry else FOLLOW_UP


def _simulate(scenario: Scenario, groups: Floats, paths: list[Path], rng: np.random.Generator) -> SurvivalData:
    size = 1 if scenario.covariate else PATIENTS
    times = [by_hand.event_times(_total(scenario, paths, row), FOLLOW_UP, size, rng) for row in groups]
    data = censored_at(np.concatenate(times), FOLLOW_UP)
    if scenario.covariate:
        return replace(data, covariates={"w": Covariate(groups[:, 1])})
    return replace(data, arm=np.repeat(np.arange(len(groups)), size), arms=tuple("ABC"[: len(groups)]))


def _with_fault(drift: Any, factor: float) -> Any:
    class Faulty(type(drift)):  # type: ignore[misc]
        def _terms(self, times: Floats) -> Any:
            return type(terms := drift_terms(drift, times))(*(factor * term for term in terms))

    return Faulty(**dict(drift))


def _in_trial(paths: list[Path], mu: by_hand.Mu, groups: Floats, data: SurvivalData) -> dict[str, float]:
    starts, levels = paths[0]
    tilts = np.array([mu(a, year) * (b - a) for a, b, year in zip(levels, levels[1:], starts[1:], strict=False)])
    # The prior's score for a multiple of the drift: the quantity that a wrong multiple moves most.
    found = {"knots": len(starts), "drift score": float(tilts @ (1 - np.tanh(tilts)))}
    found |= {f"log hazard, year {year}": paths[0].at(year) for year in (0.5, 2.5)}
    if len(paths) > 1:
        found["log hazard ratio, year 1.5"] = by_hand.weighted_sum(paths, groups[-1] - groups[0]).at(1.5)
    members = zip(groups, *(np.split(column, len(groups)) for column in (data.time, data.event)), strict=True)
    found["log likelihood"] = sum(
        by_hand.loglik(by_hand.weighted_sum(paths, row), FOLLOW_UP, time, event) for row, time, event in members
    )
    return found


def replicate(scenario: Scenario, seed: int) -> dict[str, int]:
    """The truth's rank, from 0 to DRAWS, in each quantity. The extrapolated ones are for the last group."""
    rng = np.random.default_rng([seed, *map(ord, scenario.title)])
    groups = _groups(scenario, rng)
    mus = [DRIFTS[scenario.drift][1], *(EFFECTS[scenario.effect or ""][1] for _ in groups[0, 1:])]
    sigma, end = rng.exponential(1 / 2), _sampled_until(scenario)
    rate = rng.gamma(5, 1 / 2) if scenario.effect else KNOT_RATE
    paths = [
        by_hand.walk(mu, rng.normal(0, 1 if process else 2), 0, end, rate, sigma, rng) for process, mu in enumerate(mus)
    ]
    whole = [by_hand.continued(mu, path, end, HORIZON, rate, sigma, rng) for mu, path in zip(mus, paths, strict=True)]
    data = _simulate(scenario, groups, paths, rng)
    last = by_hand.weighted_sum(whole, groups[-1])
    truth = _in_trial(paths, mus[0], groups, data) | {"σ": sigma} | ({"knot rate": rate} if scenario.effect else {})
    truth |= dict(zip(EXTRAPOLATED, (last.at(HORIZON), by_hand.mean_survival(last, HORIZON)), strict=True))

    external = [_counts(_total(scenario, paths, groups[-1]), data.arms[-1], rng)] if scenario.registry else []
    model = _model(scenario, data).replace(excess=scenario.excess, external=external)
    drawn = _posterior(scenario, model, groups, data, seed, mus[0])
    ties = {name: int(np.sum(drawn[name] == value)) for name, value in truth.items()}
    return {name: int(np.sum(drawn[name] < value) + rng.integers(ties[name] + 1)) for name, value in truth.items()}


def _posterior(
    scenario: Scenario, model: Dpem, groups: Floats, data: SurvivalData, seed: int, mu: by_hand.Mu
) -> dict[str, Floats]:
    if scenario.planted != 1:
        model = model.model_copy(update={"drift": _with_fault(model.drift, scenario.planted)})
    design = build_design(model, data, data)
    settings = SamplerSettings.model_validate({"method": scenario.method, "chains": 1, "draws": DRAWS * _THIN})
    table = Mortality(first_age=0, risks=tuple(-np.expm1(-np.exp(_POPULATION.levels))))
    background = Background(GeneralPopulation(age=0, tables=(table,)), data) if scenario.excess else None
    end = _sampled_until(scenario)
    request = Request(time_grid(FOLLOW_UP, HORIZON, [end]), end, (seed,), settings, background=background)
    posterior = sample_posterior(model, design, data, request)
    draws = thinned(posterior.sample.draws, _THIN)
    curves = forecast(model, design, posterior.sample.draws, np.zeros(DRAWS * _THIN), request)[-1].curves
    each = [
        _in_trial(
            [Path(*(steps[name][steps["process"] == k] for name in ("time", "level"))) for k in range(groups.shape[1])],
            mu,
            groups,
            data,
        )
        for steps in np.split(draws.steps, draws.bounds[1:-1])
    ]
    extrapolated = curves.log_hazard[::_THIN, -1].astype(float), curves.mean_survival(HORIZON).draws[::_THIN]
    found = {name: np.array([one[name] for one in each]) for name in each[0]} | dict(
        zip(EXTRAPOLATED, extrapolated, strict=True)
    )
    return found | {"σ": draws.sigma, "knot rate": draws.knot_rate}


def histograms(ranks: list[dict[str, int]]) -> dict[str, Any]:
    return {name: np.bincount([one[name] * BINS // (DRAWS + 1) for one in ranks], minlength=BINS) for name in ranks[0]}


def p_values(ranks: list[dict[str, int]]) -> dict[str, float]:
    """Of the χ² test that each quantity's ranks are uniform."""
    return {name: float(stats.chisquare(counts).pvalue) for name, counts in histograms(ranks).items()}
