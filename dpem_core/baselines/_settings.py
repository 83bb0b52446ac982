"""The settings of the models that the DPEM is compared with."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dpem_core import _limits
from dpem_core._errors import counted
from dpem_core._settings import Name, Positive, Settings, Whole

FamilyName = Literal["exponential", "weibull", "gompertz", "gamma", "lognormal", "loglogistic", "generalised_gamma"]
FAMILY_LABELS: dict[FamilyName, str] = {
    "exponential": "Exponential",
    "weibull": "Weibull",
    "gompertz": "Gompertz",
    "gamma": "Gamma",
    "lognormal": "Log-normal",
    "loglogistic": "Log-logistic",
    "generalised_gamma": "Generalised gamma",
}


class Parametric(Settings):
    """One of the seven standard families, by maximum likelihood."""

    kind: FamilyName
    name: Name = Field(default_factory=lambda given: FAMILY_LABELS[given["kind"]])


def _spline_name(given: dict[str, Any]) -> str:
    return f"Spline, {counted(given['knots'], 'knot')}"


class Spline(Settings):
    """A Royston-Parmar spline on the log cumulative hazard, with this many inner knots."""

    kind: Literal["spline"] = "spline"
    knots: Annotated[Whole, Field(ge=0, le=_limits.SPLINE_KNOTS)] = 1
    name: Name = Field(default_factory=_spline_name)


class Piecewise(Settings):
    """Independent constant hazards: Bayesian with learnt change-points, or by maximum likelihood between `cuts`."""

    name: Name = "Piecewise exponential"
    kind: Literal["piecewise"] = "piecewise"
    cuts: Annotated[tuple[Positive, ...], Field(max_length=20)] = ()

    @model_validator(mode="after")
    def _cuts_increase(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise(self.cuts)):
            raise ValueError("The cut-points must increase.")
        return self


class MSpline(Settings):
    """An M-spline hazard that is constant after `final_knot`, which is the horizon if left out."""

    name: Name = "M-spline"
    kind: Literal["mspline"] = "mspline"
    final_knot: Annotated[Positive, Field(le=_limits.HORIZON_YEARS)] | None = None
