"""Warnings that any model can earn when it is fitted."""

from collections.abc import Iterator

import numpy as np

from dpem_core.analysis._analysis import Model
from dpem_core.data._survival import SurvivalData, of_arm
from dpem_core.elicitation._sentences import has_effect_belief
from dpem_core.inference._request import Request
from dpem_core.model._dpem import CONTROL_CODING, Dpem, acts_after_trial
from dpem_core.model.drifts._base import drift_cautions
from dpem_core.model.drifts._random_walk import RandomWalkDrift
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._fit import Fit
from dpem_core.trial._kaplan_meier import kaplan_meier


def fit_cautions(model: Model, data: SurvivalData, fit: Fit, request: Request) -> Iterator[str]:
    events = data.event[data.arm == data.arms.index(fit.arm)].sum()
    if events < 3 and not fit.likelihood:
        yield (
            f"This arm has {('no events', 'one event', 'two events')[events]}, so the result rests mostly on the prior."
        )
    if isinstance(model, Dpem) and not model.covariates and fit.curves:
        yield from _conflict_with_trial(model, fit.curves, of_arm(data, fit.arm))
    if isinstance(model, Dpem):
        for drift in filter(None, (model.drift, model.effect_drift, model.covariate_drift)):
            yield from drift_cautions(drift, float(request.times[-1]))
        if has_effect_belief(model) and model.coding == "control" and fit.arm != data.arms[0]:
            yield CONTROL_CODING


def _conflict_with_trial(model: Dpem, curves: Curves, data: SurvivalData) -> Iterator[str]:
    """A drift acts during follow-up too, and a narrow one far from the data can stop the hazard from following them."""
    observed = kaplan_meier(data)
    times = np.quantile(data.time, np.linspace(0.05, 0.9, 18))
    fitted = curves.survival(times).interval().estimate
    seen = observed.at(times)
    error = fitted * np.sqrt(np.abs(np.interp(times, observed.times, np.cumsum(observed.greenwood))))
    worst = np.argmax(excess := np.abs(fitted - seen) - np.maximum(3 * error, 0.03))
    if excess[worst] <= 0 or data.event.sum() < 10:
        return
    gap = f"at year {times[worst]:.2g} {fitted[worst]:.0%} have not had the event, where {seen[worst]:.0%} was seen"
    if acts_after_trial(model) or (isinstance(model.drift, RandomWalkDrift) and model.effect_drift is None):
        yield f"The fit does not follow the trial closely: {gap}. Check the data around then, or allow more knots."
    else:
        yield f"The prior pulls the fit away from the trial: {gap}. Widen the belief, or start it after follow-up."
