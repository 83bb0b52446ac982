"""Fitting any baseline to one arm."""

from dpem_core.baselines._families import FAMILIES
from dpem_core.baselines._likelihood import fit_family, positive_times
from dpem_core.baselines._mspline import fit_mspline
from dpem_core.baselines._piecewise import OwnCuts, fit_piecewise
from dpem_core.baselines._royston_parmar import RoystonParmar
from dpem_core.baselines._settings import MSpline, Parametric, Piecewise, Spline
from dpem_core.data._survival import SurvivalData
from dpem_core.inference._request import Request
from dpem_core.outcomes._fit import Fit


def fit_baseline(model: Parametric | Spline | Piecewise | MSpline, data: SurvivalData, request: Request) -> Fit:
    match model:
        case MSpline():
            return fit_mspline(model, data, request)
        case Piecewise(cuts=()):
            return fit_piecewise(model.name, data, request)
        case Piecewise():
            return fit_family(model.name, OwnCuts(model.cuts, data.time, data.event), data, request)
        case Spline():
            return fit_family(
                model.name, RoystonParmar(model.knots, positive_times(data)[0][data.event]), data, request
            )
    return fit_family(model.name, FAMILIES[model.kind], data, request)
