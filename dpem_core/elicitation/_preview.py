"""Quick looks at a belief: alone, and given the trial. The seed is fixed, so that only a change of belief shows."""

import math

import numpy as np

from dpem_core._errors import InputError
from dpem_core._progress import Progress
from dpem_core.data._survival import SurvivalData, of_arm
from dpem_core.model._design import build_design
from dpem_core.model._dpem import Dpem, check_knots, for_arm
from dpem_core.model._extrapolation import STEP_VARIANCE, continue_levels
from dpem_core.model._paths import extrapolate, path_curves
from dpem_core.model._prior import draw_prior
from dpem_core.model._steps import StepDraws, levels_at
from dpem_core.model._uptake import HELD_SHARE
from dpem_core.outcomes._curves import Curves, time_grid
from dpem_core.outcomes._fit import Request, SamplerSettings
from dpem_core.sampler._fit import sample_posterior
from dpem_core.sampler._ties import spread_ties

QUICK = SamplerSettings(chains=2, ess=400)
_PACES = 1e-4, 20.0


def simplified(model: Dpem) -> Dpem:
    """Without what would make a preview slow: further covariates, and a sweep of knot rates."""
    return model.replace(covariates=(), covariate_drift=None, profile=None, knot_rate_sweep=())


def prior_curves(model: Dpem, follow_up: float, horizon: float, seed: int = 1, draws: int = 2_000) -> Curves:
    """The baseline's curves before any data are seen."""
    check_knots(model, follow_up)
    request = Request(time_grid(follow_up, horizon), follow_up, (seed,))
    trial = draw_prior(model, [model.drift], follow_up, draws, request.rng())
    return path_curves(extrapolate(trial, [model.drift], model.pace, request.times, follow_up, request.seeds(1, 1)))


def trial_draws(model: Dpem, data: SurvivalData, arm: str, seed: int, progress: Progress) -> StepDraws:
    """The posterior over follow-up for one arm, or for all if the model is joint. The pace plays no part in it."""
    model = simplified(for_arm(model, arm))
    check_knots(model, data.follow_up)
    patients = data if model.arms == "joint" else of_arm(data, arm)
    request = Request(time_grid(data.follow_up, data.follow_up), data.follow_up, (seed,), QUICK, progress)
    patients = spread_ties(patients, data.follow_up)[0]
    return sample_posterior(model, build_design(model, patients, data), patients, request).sample.draws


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
    if year <= data.follow_up:
        raise InputError(f"The belief acts after follow-up, so choose a year later than {data.follow_up:.3g}.")
    times, paces = time_grid(data.follow_up, year), []
    for name in [arm] if arm else data.arms[:1] if model.arms == "joint" else data.arms:
        belief = for_arm(model, name).drift
        if (target := belief._target(year)) is None:
            raise InputError("This drift has no level to settle to, so there is no time by which it holds.")
        start = levels_at(trial_draws(model, data, name, seed, progress or Progress()), np.array([data.follow_up]))[
            :, 0, 0
        ]
        if abs(gap := target.centre - np.median(start)) < 0.1 * target.spread:
            continue
        low, high = np.log(_PACES)
        for _ in range(14):
            middle, ones = (low + high) / 2, np.ones(len(start))
            paths = continue_levels(
                belief,
                start,
                math.exp(middle) * ones,
                STEP_VARIANCE * ones,
                times[times >= data.follow_up],
                np.random.SeedSequence(seed),
            )
            held = (np.median(paths[:, -1]) - np.median(start)) / gap >= HELD_SHARE
            low, high = (low, middle) if held else (middle, high)
        if high == math.log(_PACES[1]):
            raise InputError(
                f"No pace makes this belief hold by year {year:g}. Choose a later year, or a narrower belief."
            )
        paces.append(math.exp(high))
    if not paces:
        raise InputError("The trial already ends at this belief's centre, so there is no gap to close.")
    return float(f"{max(paces):.3g}")
