"""What is done to a fit's draws with no refit: the treatment-effect scenario, and then the floor."""

from dpem_core.analysis._analysis import Analysis
from dpem_core.model.drifts._base import BaseDrift
from dpem_core.model.drifts._past_trials import PastTrialsDrift
from dpem_core.outcomes._curves import Curves
from dpem_core.outcomes._fit import Fit
from dpem_core.outcomes._population import floored
from dpem_core.outcomes._treatment_effect import with_effect


def adjusted(analysis: Analysis, fit: Fit, control: Fit, drift: BaseDrift | None, observed_until: float) -> Curves:
    curves, population = fit.curves, analysis.population
    assert curves is not None
    if fit is not control and control.curves:
        curves = with_effect(curves, control.curves, analysis.treatment_effect)
    if population and (population.floor or (isinstance(drift, PastTrialsDrift) and not fit.background)):
        curves = floored(curves, population, observed_until)
    return curves
