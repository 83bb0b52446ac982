"""The settings of the models that the DPEM is compared with."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dpem_core import _limits
from dpem_core._errors import counted
from dpem_core._settings import Name, Positive, Settings, Whole

FamilyName = Literal["exponential", "weibull", "gompertz", "gamma", "lognormal", "loglogistic", "generalised_gamma"]
SplineScale = Literal["hazard", "odds", "normal"]
FAMILY_LABELS: dict[FamilyName, str] = {
    "exponential": "Exponential",
    "weibull": "Weibull",
    "gompertz": "Gompertz",
    "gamma": "Gamma",
    "lognormal": "Log-normal",
    "loglogistic": "Log-logistic",
    "generalised_gamma": "Generalised gamma",
}


def _variant_name(name: str, given: dict[str, Any]) -> str:
    variants = {"joint": given["arms"] == "joint", "excess": given["excess"], "cure": given["cure"]}
    return ", ".join([name, *(word for word, chosen in variants.items() if chosen)])


class ByLikelihood(Settings):
    """What any model that is fitted by maximum likelihood can be."""

    arms: Literal["separate", "joint"] = "separate"
    excess: bool = False
    cure: bool = False


class Parametric(ByLikelihood):
    """One of the seven standard families, by maximum likelihood."""

    kind: FamilyName
    name: Name = Field(default_factory=lambda given: _variant_name(FAMILY_LABELS[given["kind"]], given))


def _spline_name(given: dict[str, Any]) -> str:
    scale = f", {given['scale']} scale" * (given["scale"] != "hazard")
    return _variant_name(f"Spline, {counted(given['knots'], 'knot')}{scale}", given)


class Spline(ByLikelihood):
    """A Royston-Parmar spline with this many inner knots."""

    kind: Literal["spline"] = "spline"
    knots: Annotated[Whole, Field(ge=0, le=_limits.SPLINE_KNOTS)] = 1
    scale: SplineScale = "hazard"
    name: Name = Field(default_factory=_spline_name)


class Piecewise(ByLikelihood):
    """Independent constant hazards: Bayesian with learnt change-points, or by maximum likelihood between `cuts`."""

    name: Name = "Piecewise exponential"
    kind: Literal["piecewise"] = "piecewise"
    cuts: Annotated[tuple[Positive, ...], Field(max_length=20)] = ()

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise(self.cuts)):
            raise ValueError("The cut-points must increase.")
        if not self.cuts and (self.excess or self.cure or self.arms == "joint"):
            raise ValueError("A piecewise model can be joint, or have an excess hazard or a cure, only with 'cuts'.")
        return self


class MSpline(Settings):
    """An M-spline hazard that is constant after `final_knot`, which is the horizon if left out."""

    name: Name = "M-spline"
    kind: Literal["mspline"] = "mspline"
    final_knot: Annotated[Positive, Field(le=_limits.HORIZON_YEARS)] | None = None
    excess: bool = False
