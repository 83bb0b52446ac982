"""Fitting any baseline: to one arm, or jointly to all."""

from dpem_core.baselines._families import FAMILIES, Family
from dpem_core.baselines._likelihood import fit_family, positive_times
from dpem_core.baselines._mspline import fit_mspline
from dpem_core.baselines._piecewise import OwnCuts, fit_piecewise
from dpem_core.baselines._royston_parmar import RoystonParmar
from dpem_core.baselines._settings import MSpline, Parametric, Piecewise, Spline
from dpem_core.baselines._variants import Cure, Joint
from dpem_core.data._survival import SurvivalData
from dpem_core.inference._request import Request
from dpem_core.outcomes._fit import Fit


def fit_baseline(model: Parametric | Spline | Piecewise | MSpline, data: SurvivalData, request: Request) -> list[Fit]:
    if isinstance(model, MSpline):
        return [fit_mspline(model, data, request)]
    if isinstance(model, Piecewise) and not model.cuts:
        return [fit_piecewise(model.name, data, request)]
    family = Cure(_family(model, data)) if model.cure else _family(model, data)
    return fit_family(model.name, Joint(family, data.arms) if model.arms == "joint" else family, data, request)


def _family(model: Parametric | Spline | Piecewise, data: SurvivalData) -> Family:
    match model:
        case Piecewise():
            return OwnCuts(model.cuts, data)
        case Spline():
            return RoystonParmar(model.knots, positive_times(data)[0][data.event], model.scale)
    return FAMILIES[model.kind]
