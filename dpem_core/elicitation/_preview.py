"""Quick looks at a belief: alone, and given the trial. The seed is fixed, so that only a change of belief shows."""

import math

import numpy as np

from dpem_core._arrays import Floats, Records
from dpem_core._errors import InputError
from dpem_core._progress import Progress
from dpem_core.data._survival import ONE_ARM, SurvivalData, of_arm
from dpem_core.forecast._edition_1 import continue_as_past_trials, starting_point
from dpem_core.forecast.edition_2._curves import forecast_arms
from dpem_core.forecast.edition_2._departure import measured
from dpem_core.forecast.edition_2._unknowns import Trial
from dpem_core.inference._request import Request, SamplerSettings
from dpem_core.inference._rounded_times import unrounded
from dpem_core.model._design import build_design
from dpem_core.model._dpem import Dpem, acts_after_trial, check_knots, during_trial, for_arm
from dpem_core.model._extrapolation import continue_levels
from dpem_core.model._forecast import baseline_curves, lasting_doubt
from dpem_core.model._paths import ONE_PATIENT, trial_curves
from dpem_core.model._prior import draw_prior
from dpem_core.model._steps import STEP, StepDraws, levels_at
from dpem_core.model._uptake import HELD_SHARE, measure_uptake
from dpem_core.model.drifts._base import BaseDrift, drift_target
from dpem_core.model.drifts._past_trials import PastTrialsDrift
from dpem_core.model.drifts._random_walk import RandomWalkDrift
from dpem_core.model.drifts._settling import step_variance
from dpem_core.outcomes._background import Background
from dpem_core.outcomes._curves import Curves, time_grid
from dpem_core.outcomes._population import GeneralPopulation
from dpem_core.sampler._posterior import sample_posterior
from dpem_core.trial._summary import ArmSummary, TrialSummary, last_firm_estimate

QUICK = SamplerSettings(chains=2, ess=400)
PREVIEW = SamplerSettings(chains=2, ess=250)
_DRAWS = 2_000
_PACES = 1e-4, 20.0
_AIM = HELD_SHARE + 0.02  # a margin for simulation error, so that the full fit does not just miss the year


def simplified(model: Dpem) -> Dpem:
    """Without what would make a preview slow: further covariates, and a sweep of knot rates."""
    return model.replace(covariates=(), covariate_drift=None, profile=None, knot_rate_sweep=())


def prior_curves(model: Dpem, follow_up: float, horizon: float, seed: int = 1, draws: int = _DRAWS) -> Curves:
    """The baseline's curves before any data are seen."""
    check_knots(model, follow_up)
    request = Request(time_grid(follow_up, horizon), follow_up, (seed,))
    return _continued(model, draw_prior(model, [model.drift], follow_up, draws, request.rng()), request)


def belief_alone(
    model: Dpem,
    trial: TrialSummary,
    arm: str,
    horizon: float,
    seed: int = 1,
    population: GeneralPopulation | None = None,
) -> Curves:
    """With no sampling. A belief about later years starts where the arm's curve ends, as if that were certain."""
    if not acts_after_trial(model):
        return prior_curves(model, trial.follow_up, horizon, seed)
    request = Request(time_grid(trial.follow_up, horizon), trial.follow_up, (seed,))
    of_prior = draw_prior(model, [RandomWalkDrift()], trial.follow_up, _DRAWS, request.rng())
    steps = _outline(trial.arm(arm))
    draws = of_prior._replace(steps=np.tile(steps, _DRAWS), bounds=np.arange(_DRAWS + 1) * len(steps))
    if not isinstance(model.drift, PastTrialsDrift):
        return _continued(model, draws, request)
    in_trial = [trial_curves(draws, ONE_PATIENT, request.times, trial.follow_up)]
    if model.drift.edition == 2:
        background = Background(population, None) if population else None
        start = measured(in_trial, [trial.follow_up], [trial.follow_up / 2], np.ones(1), background)
        return forecast_arms(Trial(model.drift, start, in_trial, background), [], request.times, request.seed)[0][0]
    return continue_as_past_trials(model.drift, in_trial, starting_point(in_trial), request.times, request.seed)[0]


def _outline(arm: ArmSummary) -> Records:
    """A step hazard through the Kaplan-Meier curve, whose last piece covers the second half of it."""
    end = last_firm_estimate(arm)[0] or arm.times[-1]
    edges = end * np.array([0, 1 / 8, 1 / 4, 1 / 2, 1])
    survival = np.array(arm.survival)[np.searchsorted(arm.times, edges[1:], side="right") - 1]
    cumulative = np.append(0, -np.log(np.maximum(survival, 0.5 / arm.patients)))
    steps = np.zeros(len(edges) - 1, STEP)
    steps["time"] = edges[:-1]
    steps["level"] = np.log(np.maximum(np.diff(cumulative), 0.5 / arm.patients) / np.maximum(np.diff(edges), 1e-9))
    return steps


def _continued(model: Dpem, draws: StepDraws, request: Request) -> Curves:
    """The prior's draws keep their identity when the belief changes, so each keeps its own noise."""
    doubt = lasting_doubt(model, [ONE_ARM], ONE_ARM, len(draws.sigma), request.seed[0])
    return baseline_curves(model, draws, doubt, request, by_level=False)


def trial_draws(model: Dpem, data: SurvivalData, arm: str, seed: int, progress: Progress) -> StepDraws:
    """The posterior over follow-up for one arm, or for all if the model is joint. The pace plays no part in it."""
    model = during_trial(simplified(for_arm(model, arm)))
    check_knots(model, data.follow_up)
    part = unrounded(data, flexible=True)
    index = 0  # arms need chains of their own, or their draws would move together
    if model.arms != "joint":
        part = of_arm(part, arm)
        index = data.arms.index(arm)
    request = Request(time_grid(data.follow_up, data.follow_up), data.follow_up, (seed, index), QUICK, progress)
    return sample_posterior(model, build_design(model, part, data), part, request).sample.draws


def pace_to_hold_by(
    model: Dpem,
    data: SurvivalData,
    year: float,
    *,
    arm: str | None = None,
    seed: int = 1,
    progress: Progress | None = None,
) -> float:
    """The pace at which the belief has closed two thirds of its gap by `year`: in one arm, or in the slowest."""
    if model.excess or model.external:
        raise InputError("For a model with 'excess' or 'external', set its 'hold_by' instead.")
    if year <= data.follow_up:
        raise InputError(f"The belief acts after follow-up, so choose a year later than {data.follow_up:.3g}.")
    times, paces = time_grid(data.follow_up, year), []
    for name in [arm] if arm else data.arms[:1] if model.arms == "joint" else data.arms:
        belief = for_arm(model, name).drift
        if drift_target(belief, year) is None:
            raise InputError("This drift has no level to settle to, so there is no time by which it holds.")
        draws = trial_draws(model, data, name, seed, progress or Progress())
        start = levels_at(draws, np.array([data.follow_up]))[:, 0, 0]
        paces.append(_slowest_pace(belief, start, times[times >= data.follow_up], seed))
    if not any(paces):
        raise InputError("The trial already ends close to this belief, so there is no gap to close.")
    return float(f"{max(paces):.3g}")


def _slowest_pace(belief: BaseDrift, start: Floats, times: Floats, seed: int) -> float:
    """That holds by the last of the times, by bisection; or 0 if there is no gap to speak of."""
    low, high = np.log(_PACES)
    ones = np.ones(len(start))
    for _ in range(14):
        middle, noise = (low + high) / 2, np.random.SeedSequence(seed)
        paths = continue_levels(belief, start, math.exp(middle) * ones, step_variance(belief) * ones, times, noise)
        if (uptake := measure_uptake(belief, times, paths)) is None or uptake.small_gap:
            return 0.0
        low, high = (low, middle) if uptake.share >= _AIM else (middle, high)
    if high == np.log(_PACES[1]):
        raise InputError(f"No pace makes this belief hold by year {times[-1]:g}. Choose a later year.")
    return math.exp(high)
