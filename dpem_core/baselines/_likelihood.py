"""Maximum likelihood, with draws from its normal approximation.

lifelines has no Gompertz or gamma fitter, and takes seconds for each of the others. The tests compare with it.
"""

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy import optimize

from dpem_core._arrays import Flags, Floats
from dpem_core._errors import FitError, counted
from dpem_core._progress import Progress
from dpem_core.baselines._families import Family
from dpem_core.baselines._parameter_draws import DRAWS, Costs, approximation_fails, likelihood_draws
from dpem_core.data._survival import SurvivalData
from dpem_core.inference._request import Request
from dpem_core.outcomes._curves import Curves, curves_from_cumulative
from dpem_core.outcomes._fit import Fit, Likelihood

_MOST_PATIENTS_WALKED = 20_000
_DRAWS_OFF_CENTRE = 1.25  # their mean survival over the estimate, or the reverse
_HALF_A_DAY = 0.5 / 365.25
_SEARCH_PATIENTS = 5_000
_NO_MAXIMUM = "The likelihood has no clear maximum: these data cannot pin down all of the model's parameters."
_NOT_NORMAL = (
    "The data barely pin down this model's parameters, and the usual normal approximation fails. The interval and "
    "draws were sampled from the likelihood instead. Do not draw from its covariance matrix."
)

Cost = Callable[[Floats], float]


def positive_times(data: SurvivalData) -> tuple[Floats, list[str]]:
    """Times with zero moved to half a day, since most families have no density at zero."""
    if not data.event.any():
        raise FitError("This arm has no events, so there is no maximum-likelihood estimate.")
    small = min(_HALF_A_DAY, data.time[data.time > 0].min(initial=np.inf) / 2)
    moved = int(np.sum(data.event & (data.time == 0)))
    note = f"{counted(moved, 'event')} at time zero counted as at {small * 365.25:.2g} days."
    return np.maximum(data.time, small), [note] * bool(moved)


def fit_family(name: str, family: Family, data: SurvivalData, request: Request) -> Fit:
    time, warnings = positive_times(data)
    with np.errstate(all="ignore"):
        estimates, root, cost = _maximise(family, time, data.event, request.progress)
        rng = request.rng()
        draws = estimates[:, None] + root @ rng.standard_normal((len(estimates), DRAWS))
        costs = _costs_function(family, time, data.event, request.progress)
        if len(time) <= _MOST_PATIENTS_WALKED and approximation_fails(costs, estimates, draws):
            draws = likelihood_draws(costs, estimates, draws, family.scales(time, data.event), rng)
            warnings.append(_NOT_NORMAL)
        parameters = np.column_stack([estimates, draws])[:, :, None]
        times = np.maximum(request.times, request.times[1] / 2)
        cumulative = family.cumulative_hazard(parameters, times)
        log_hazard = family.log_hazard(parameters, times)
    cumulative[:, 0] = 0
    covariance, size = root @ root.T, len(estimates)
    likelihood = Likelihood(
        loglik=-cost,
        aic=2 * cost + 2 * size,
        bic=2 * cost + size * math.log(len(time)),
        parameterisation=family.parameterisation,
        names=family.names,
        estimates=estimates.tolist(),
        covariance=covariance.tolist(),
    )
    if (events := int(data.event.sum())) < 5 * size:
        warnings.append(f"With only {counted(events, 'event')}, the normal approximation behind the interval is rough.")
    curves = curves_from_cumulative(request.times, log_hazard, cumulative, plug_in=True)
    warnings += _off_centre(curves)
    return Fit(name, data.arms[0], curves, warnings=(*warnings, *family.warnings(estimates)), likelihood=likelihood)


def _off_centre(curves: Curves) -> list[str]:
    means = curves.mean_survival(curves.times[-1])
    estimate, average = means.interval().estimate, means.draws.mean()
    if 1 / _DRAWS_OFF_CENTRE < average / estimate < _DRAWS_OFF_CENTRE:
        return []
    return [
        f"Mean survival is {estimate:.2f} years at the estimate but averages {average:.2f} over the draws, so a "
        "probabilistic analysis will not agree with a deterministic one."
    ]


def _costs_function(family: Family, time: Floats, event: Flags, progress: Progress) -> Costs:
    event_times, events = np.unique(time[event], return_counts=True)
    censored_times, censored = np.unique(time[~event], return_counts=True)

    def costs(parameters: Floats) -> Floats:
        progress.check()
        totals = np.sum(censored * family.cumulative_hazard(parameters[..., None], censored_times), axis=-1)
        totals -= np.sum(events * family.log_density(parameters[..., None], event_times), axis=-1)
        return np.where(np.isfinite(totals), totals, 1e100)

    return costs


def _cost_function(family: Family, time: Floats, event: Flags, progress: Progress) -> Cost:
    costs = _costs_function(family, time, event, progress)
    return lambda parameters: float(costs(parameters))


def _maximise(family: Family, time: Floats, event: Flags, progress: Progress) -> tuple[Floats, Floats, float]:
    """The estimates, a square root of their covariance, and minus the log likelihood.

    Each start is searched on a few thousand patients. Newton's method then finishes the best on all of them.
    """
    order = np.lexsort((time, event))
    few = order[:: max(1, min(len(time) // _SEARCH_PATIENTS, event.sum() // 1_000))]
    rough = _cost_function(family, time[few], event[few], progress)
    cost = _cost_function(family, time, event, progress)
    scales = family.scales(time[few], event[few])
    starts = family.starts(math.log(event.sum() / time.sum()))
    found = [_search(rough, np.array(start, float), scales / math.sqrt(event[few].sum())) for start in starts]
    for estimates in sorted(found, key=rough):
        if finished := _newton(cost, estimates, scales / math.sqrt(event.sum())):
            return finished
    raise FitError(_NO_MAXIMUM)


def _search(cost: Cost, start: Floats, scales: Floats) -> Floats:
    found = optimize.minimize(
        lambda step: cost(start + scales @ step),
        np.zeros(len(start)),
        options={"gtol": 1e-3, "eps": 1e-6, "maxiter": 150},
    )
    return start + scales @ found.x


def _newton(cost: Cost, estimates: Floats, root: Floats) -> tuple[Floats, Floats, float] | None:
    """Differences are taken in standard errors, renewed at each step, so that they suit any scale of parameter."""
    first_root = root
    for iteration in range(25):
        value, slope, curvature = _derivatives(cost, estimates, root)
        sizes, directions = np.linalg.eigh(curvature)
        if not 0 < sizes[0] <= sizes[-1] < 1e50:
            return None
        step = -root @ np.linalg.solve(curvature, slope)
        root = root @ directions / np.sqrt(sizes) @ directions.T
        if iteration and slope @ np.linalg.solve(curvature, slope) < 1e-7:
            # Along a ridge that only flattens, the standard error is beyond all reason.
            return (estimates, root, value) if np.abs(np.linalg.solve(first_root, root)).max() < 1e3 else None
        estimates = estimates + next((step / 2**k for k in range(12) if cost(estimates + step / 2**k) <= value), 0)
    return None


def _derivatives(cost: Cost, at: Floats, directions: Floats, nudge: float = 2e-3) -> tuple[float, Floats, Floats]:
    steps, value = directions.T * nudge, cost(at)
    up, down = (np.array([cost(at + sign * step) for step in steps]) for sign in (1, -1))
    bends = up + down - 2 * value
    curvature = np.diag(bends)
    for i, j in combinations(range(len(at)), 2):
        both = cost(at + steps[i] + steps[j]) + cost(at - steps[i] - steps[j]) - 2 * value
        curvature[i, j] = curvature[j, i] = (both - bends[i] - bends[j]) / 2
    return value, (up - down) / (2 * nudge), curvature / nudge**2
