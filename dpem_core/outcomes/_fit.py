"""What a model returns for each arm."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pydantic import ConfigDict

from dpem_core._arrays import Floats
from dpem_core._settings import Settings
from dpem_core.outcomes._curves import Curves


class _Finding(Settings):
    model_config = ConfigDict(allow_inf_nan=True, ser_json_inf_nan="constants")


class Term(_Finding):
    """A parameter in the reader's terms, such as a time ratio or the cured share, with its 95% limits."""

    name: str
    arm: str
    value: tuple[float, float, float]


class Likelihood(_Finding):
    """A maximum-likelihood fit. Estimates and covariance are on the scale that draws come from."""

    loglik: float
    aic: float
    bic: float
    parameterisation: str
    names: tuple[str, ...]
    estimates: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]
    joint: bool = False  # it is then of all the arms, and each arm's fit has the same
    effects: tuple[Term, ...] = ()  # against the control
    cured: tuple[Term, ...] = ()


class Sampling(_Finding):
    """The worst R-hat and bulk effective sample size among the quantities watched."""

    method: str
    chains: int
    rhat: float
    ess: float
    converged: bool
    cpu_seconds: float


class Loo(_Finding):
    """The leave-one-out score by Pareto-smoothed importance sampling. A higher `elpd` is better."""

    elpd: float
    se: float
    parameters: float
    unreliable: int  # patients whose Pareto k is over 0.7
    subsampled: bool


class SweepPoint(_Finding):
    """One knot rate of a sweep, with its hazard over follow-up."""

    knot_rate: float
    loo: Loo
    se_of_difference: float  # from the chosen rate
    chosen: bool
    times: tuple[float, ...]
    hazard: tuple[tuple[float, ...], ...]  # median, lower, upper


class Uptake(_Finding):
    """How far a long-term belief has acted."""

    share: float  # of the gap at the end of follow-up that has closed by the horizon
    holds_by: float | None  # the year from which two thirds is closed
    small_gap: bool


@dataclass(frozen=True, eq=False)
class Fit:
    """One model on one arm. If it failed, `error` says why and there are no curves."""

    model: str
    arm: str
    curves: Curves | None = None
    error: str | None = None
    warnings: tuple[str, ...] = ()
    likelihood: Likelihood | None = None
    sampling: Sampling | None = None
    loo: Loo | None = None
    uptake: Uptake | None = None
    sweep: tuple[SweepPoint, ...] = ()
    parameters: Mapping[str, Floats] = field(default_factory=dict)  # a value for each draw
    background: tuple[
        float, ...
    ] = ()  # the population's part of the hazard, if the model has one, at the curves' times
