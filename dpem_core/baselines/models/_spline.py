"""Royston-Parmar splines: the log cumulative hazard, the log odds or the probit is a cubic spline in log time."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy import special

from dpem_core import _limits
from dpem_core._arrays import Flags, Floats
from dpem_core._errors import FitError, counted
from dpem_core._settings import Name, Whole
from dpem_core.baselines._baseline import Cells, Traits
from dpem_core.baselines._by_likelihood import ByLikelihood, variant_name
from dpem_core.baselines._family import HAZARD_RATIO, NEGATIVE_HAZARD, Family, Location
from dpem_core.baselines._likelihood import positive_times
from dpem_core.data._survival import SurvivalData
from dpem_core.outcomes._fit import Likelihood

SplineScale = Literal["hazard", "odds", "normal"]
_LINKS = {"hazard": "EXP(-EXP(MIN({},600)))", "odds": "1/(1+EXP(MIN({},600)))", "normal": "NORMSDIST(-({}))"}
_SCALES = {
    "hazard": ("log H(t)", HAZARD_RATIO),
    "odds": ("log(1/S(t) − 1)", "Odds ratio"),
    "normal": ("−Φ⁻¹(S(t))", "exp(probit shift)"),
}


class RoystonParmar(Family):
    def __init__(self, inner_knots: int, event_times: Floats, scale: SplineScale = "hazard") -> None:
        self._scale = scale
        self.locations = (Location((0,), _SCALES[scale][1]),)
        self.knots = np.quantile(np.log(event_times), np.linspace(0, 1, inner_knots + 2))
        if len(np.unique(event_times)) < inner_knots + 2 or np.any(np.diff(self.knots) <= 0):
            raise FitError(f"There are too few distinct event times to place {inner_knots + 2} different knots.")
        self.names = tuple(f"gamma{index}" for index in range(inner_knots + 2))
        self.parameterisation = (
            f"{_SCALES[scale][0]} = gamma0 + gamma1·x + Σ gamma(j+1)·v_j(x), with x = log t, "
            "v_j(x) = (x − k_j)₊³ − λ_j(x − k_min)₊³ − (1 − λ_j)(x − k_max)₊³ and λ_j = (k_max − k_j)/(k_max − k_min). "
            f"Knots in log years: {', '.join(f'{knot:.8g}' for knot in self.knots)}"
        )

    def _basis(self, time: Floats, derivative: bool = False) -> Floats:
        x = np.log(time)
        beyond = np.maximum(x - self.knots[:, None], 0)
        cubes = 3 * beyond * beyond if derivative else beyond * beyond * beyond
        share = (self.knots[-1] - self.knots[1:-1, None]) / (self.knots[-1] - self.knots[0])
        line = [np.zeros_like(x), np.ones_like(x)] if derivative else [np.ones_like(x), x]
        return np.vstack([*line, cubes[1:-1] - share * cubes[0] - (1 - share) * cubes[-1]])

    def _spline(self, parameters: Floats, time: Floats, derivative: bool = False) -> Floats:
        return np.einsum("i...,i...->...", parameters, self._basis(time, derivative))

    def cumulative_hazard(self, parameters: Floats, time: Floats) -> Floats:
        spline = self._spline(parameters, time)
        if self._scale == "normal":
            return -special.log_ndtr(-spline)
        return np.exp(spline) if self._scale == "hazard" else np.logaddexp(0, spline)

    def log_hazard(self, parameters: Floats, time: Floats) -> Floats:
        slope = np.maximum(self._spline(parameters, time, derivative=True), 0)
        spline = log_rise = self._spline(parameters, time)
        if self._scale == "odds":
            log_rise = -np.logaddexp(0, -spline)
        elif self._scale == "normal":
            log_rise = -0.5 * (spline**2 + math.log(2 * math.pi)) - special.log_ndtr(-spline)
        return log_rise + np.log(slope / time)

    def starts(self, log_rate: float) -> list[list[float]]:
        slope = 0.6 if self._scale == "normal" else 1.0
        return [[slope * log_rate, slope] + [0] * (len(self.names) - 2)]

    def scales(self, time: Floats, event: Flags) -> Floats:
        basis = self._basis(time[event])
        return np.linalg.inv(np.linalg.qr(basis.T, mode="r")) * np.sqrt(event.sum())

    def warnings(self, parameters: Floats) -> list[str]:
        times = np.exp(np.linspace(self.knots[0], self.knots[-1], 400))
        if np.all(self._spline(parameters, times, derivative=True) > 0):
            return []
        return [NEGATIVE_HAZARD]


def _spline_name(given: dict[str, Any]) -> str:
    scale = f", {given['scale']} scale" * (given["scale"] != "hazard")
    return variant_name(f"Spline, {counted(given['knots'], 'knot')}{scale}", given)


class Spline(ByLikelihood):
    """A Royston-Parmar spline with this many inner knots."""

    kind: Literal["spline"] = "spline"
    knots: Annotated[Whole, Field(ge=0, le=_limits.SPLINE_KNOTS)] = 1
    scale: SplineScale = "hazard"
    name: Name = Field(default_factory=_spline_name)

    def _family(self, data: SurvivalData) -> Family:
        return RoystonParmar(self.knots, positive_times(data)[0][data.event], self.scale)

    def _traits(self, horizon: float) -> Traits:
        scale = f" on the {self.scale} scale" * (self.scale != "hazard")
        method = f"Royston-Parmar spline{scale} with {counted(self.knots, 'inner knot')}"
        return Traits(["#AA4499", "#66B5E0", "#663333"], self._shape_goes_on(), method, by_likelihood=True)

    def _formula(self, cells: Cells, likelihood: Likelihood) -> str:
        # A stored fit has its knots only in its formula's text.
        values = likelihood.parameterisation.rpartition("Knots in log years: ")[2].split(", ")
        low, *inner, high = (cells.add(f"knot {number}, log years", float(knot)) for number, knot in enumerate(values))
        level, slope, *gammas = cells.parameters
        terms = [level, f"{slope}*LN({{t}})"]
        for gamma, knot in zip(gammas, inner, strict=True):
            own, first, last = (f"MAX(LN({{t}})-{place},0)^3" for place in (knot, low, high))
            terms.append(f"{gamma}*({own}-(({high}-{knot})*{first}+({knot}-{low})*{last})/({high}-{low}))")
        return _LINKS[self.scale].format("+".join(terms))
