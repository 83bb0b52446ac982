"""Maximum likelihood, with draws from its normal approximation.

lifelines has no Gompertz or gamma fitter, and takes seconds for each of the others. The tests compare with it.
"""

import math

import numpy as np
from scipy import special

from dpem_core._arrays import Floats
from dpem_core._errors import FitError, counted
from dpem_core._interval import Z_95
from dpem_core.baselines._costs import Patients, costs_function, sandwich_root
from dpem_core.baselines._family import Family
from dpem_core.baselines._maximum import Maximum, maximise
from dpem_core.baselines._parameter_draws import DRAWS, approximation_fails, likelihood_draws
from dpem_core.baselines._variants import Cure, Joint
from dpem_core.data._survival import SurvivalData, effective_weights, entry_times
from dpem_core.inference._request import Request
from dpem_core.outcomes._curves import Curves, Quantity, curves_from_cumulative
from dpem_core.outcomes._fit import Fit, Likelihood, Term

_MOST_PATIENTS_WALKED = 20_000
_DRAWS_OFF_CENTRE = 1.25  # their mean survival over the estimate, or the reverse
_HALF_A_DAY = 0.5 / 365.25
_CURED_LOGIT_SD = 4.0  # keeps a cured share off zero, where the likelihood has no curvature
_UNCLEAR_CURE = 0.25  # the width of its interval
_UNCURED_LEFT = 0.1  # at the end of follow-up, beyond which the plateau has not been seen
_NO_MAXIMUM = "The likelihood has no clear maximum: these data cannot pin down all of the model's parameters."
_NOT_NORMAL = (
    "The data barely pin down this model's parameters, and the usual normal approximation fails. The interval and "
    "draws were sampled from the likelihood instead. Do not draw from its covariance matrix."
)
_AT_NO_CURE = "The likelihood is highest with nobody cured in an arm, so a weak prior holds the cured share off zero."


def positive_times(data: SurvivalData) -> tuple[Floats, list[str]]:
    """Times with zero moved to half a day, since most families have no density at zero."""
    for index, arm in enumerate(data.arms):
        if not data.event[data.arm == index].any():
            whose = "This arm" if len(data.arms) == 1 else f"Arm '{arm}'"
            raise FitError(f"{whose} has no events, so there is no maximum-likelihood estimate.")
    small = min(_HALF_A_DAY, data.time[data.time > 0].min(initial=np.inf) / 2)
    moved = int(np.sum(data.event & (data.time == 0)))
    note = f"{counted(moved, 'event')} at time zero counted as at {small * 365.25:.2g} days."
    return np.maximum(data.time, small), [note] * bool(moved)


def fit_family(name: str, family: Family, data: SurvivalData, request: Request) -> list[Fit]:
    """For one arm; or, if the family is joint, for each."""
    time, warnings = positive_times(data)
    background = request.background.at_exits(data) if request.background else np.zeros(len(time))
    patients = Patients(time, data.event, data.arm, effective_weights(data), entry_times(data), background)
    with np.errstate(all="ignore"):
        estimates, root = _estimate(family, patients, data, request, warnings)
        rng = request.rng()
        draws = estimates[:, None] + root @ rng.standard_normal((len(estimates), DRAWS))
        costs = costs_function(family, patients, request.progress)
        walked = (
            request.may_sample and len(time) <= _MOST_PATIENTS_WALKED and approximation_fails(costs, estimates, draws)
        )
        if walked:
            draws = likelihood_draws(costs, estimates, draws, family.scales(time, data.event), rng)
            warnings.append(_NOT_NORMAL)
        loglik = -float(costs(estimates))
    if request.background:
        loglik -= float(patients.weight @ request.background.while_at_risk(data))
    parameters, size = np.column_stack([estimates, draws]), len(estimates)
    by_arm = [family.of_arm(parameters, arm) for arm in range(len(data.arms))]
    cure = _cure_in(family)
    likelihood = Likelihood(
        loglik=loglik,
        aic=2 * size - 2 * loglik,
        bic=size * math.log(patients.weight.sum()) - 2 * loglik,
        parameterisation=family.parameterisation,
        names=family.names,
        estimates=estimates.tolist(),
        covariance=(root @ root.T).tolist(),
        joint=isinstance(family, Joint),
        effects=_effects(family, parameters, None if walked else root, data) if isinstance(family, Joint) else (),
        cured=tuple(_cured(own, arm) for own, arm in zip(by_arm, data.arms, strict=True) if cure),
    )
    if (events := round(patients.events)) < 5 * size:
        warnings.append(f"With only {counted(events, 'event')}, the normal approximation behind the interval is rough.")
    fits = []
    for index, (own, arm) in enumerate(zip(by_arm, data.arms, strict=True)):
        curves = _curves(family, own, request)
        found = [*warnings, *_off_centre(curves), *family.warnings(own[:, 0])]
        if cure:
            found += _cure_warnings(cure, own[:, 0], likelihood.cured[index], time[data.arm == index].max(), request)
        fits.append(Fit(name, arm, curves, warnings=tuple(found), likelihood=likelihood))
    return fits


def _estimate(family: Family, patients: Patients, data: SurvivalData, request: Request, warnings: list[str]) -> Maximum:
    """Under the weights as given, whose ratio between arms matters to a joint fit."""
    if data.weight is not None:
        patients = patients._replace(weight=data.weight * patients.weight.sum() / data.weight.sum())

    def logits(parameters: Floats) -> Floats:
        return np.array([family.of_arm(parameters, arm)[-1] for arm in range(len(data.arms))])

    found = maximise(family, patients, request.progress)
    if _cure_in(family) and (found is None or logits(found.estimates).min() < -2 * _CURED_LOGIT_SD):
        found = maximise(
            family, patients, request.progress, lambda at: np.sum(logits(at) ** 2) / _CURED_LOGIT_SD**2 / 2
        )
        warnings.append(_AT_NO_CURE)
    if found is None:
        raise FitError(_NO_MAXIMUM)
    return found if data.weight is None else found._replace(root=sandwich_root(family, patients, *found))


def _curves(family: Family, parameters: Floats, request: Request) -> Curves:
    times = np.maximum(request.times, request.times[1] / 2)
    with np.errstate(all="ignore"):
        log_hazard, cumulative = family.curves(parameters[:, :, None], times)
    cumulative[:, 0] = 0
    curves = curves_from_cumulative(request.times, log_hazard, cumulative, plug_in=True)
    return request.background.added_to(curves) if request.background else curves


def _effects(family: Joint, parameters: Floats, root: Floats | None, data: SurvivalData) -> tuple[Term, ...]:
    """With Wald limits; or, with no `root` to trust, those of the draws."""
    terms = []
    for at, (location, arm) in enumerate(family.shifts, len(family.family.names)):
        values = location.sign * parameters[at]
        limits = np.array(Quantity(values, True).interval())
        if root is not None:
            limits = values[0] + np.linalg.norm(root[at]) * np.array([0, -Z_95, Z_95])
        terms.append(Term(name=location.ratio, arm=data.arms[arm], value=np.exp(np.minimum(limits, 300)).tolist()))
    return tuple(terms)


def _cure_in(family: Family) -> Cure | None:
    inner = family.family if isinstance(family, Joint) else family
    return inner if isinstance(inner, Cure) else None


def _cured(parameters: Floats, arm: str) -> Term:
    shares = Quantity(special.expit(parameters[-1]), True).interval()
    return Term(name="Cured share", arm=arm, value=np.array(shares).tolist())


def _cure_warnings(cure: Cure, estimates: Floats, cured: Term, last_time: float, request: Request) -> list[str]:
    _, lower, upper = cured.value
    left = math.exp(-cure.uncured.cumulative_hazard(estimates[:-1, None], np.array([last_time]))[0])
    found = []
    if upper - lower > _UNCLEAR_CURE or left > _UNCURED_LEFT or lower < upper / 10:
        found.append(
            f"The data cannot tell the cured share: it may be from {lower:.0%} to {upper:.0%}, and {left:.0%} of the "
            "uncured are still without an event when follow-up ends. It rests on the shape of the family."
        )
    if not request.background:
        found.append("Without an excess hazard, the cured never die, even of old age. Add a life table, and 'excess'.")
    return found


def _off_centre(curves: Curves) -> list[str]:
    means = curves.mean_survival(curves.times[-1])
    estimate, average = means.interval().estimate, means.draws.mean()
    if 1 / _DRAWS_OFF_CENTRE < average / estimate < _DRAWS_OFF_CENTRE:
        return []
    return [
        f"The mean is {estimate:.2f} years at the estimate but averages {average:.2f} over the draws, so a "
        "probabilistic analysis will not agree with a deterministic one."
    ]
