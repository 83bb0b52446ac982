"""What a model is given, and what it returns for each arm."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from dpem_core import _limits
from dpem_core._arrays import Floats
from dpem_core._progress import Progress
from dpem_core._settings import Settings, Whole
from dpem_core.outcomes._curves import Curves

_DRAWS_PER_EFFECTIVE_DRAW = 4


class SamplerSettings(Settings):
    """How sampled models run. Without `draws` they run until R-hat is below 1.01 and `ess` is reached."""

    method: Literal["splitting", "exact", "reversible_jump"] = "splitting"
    chains: Annotated[Whole, Field(ge=1, le=_limits.CHAINS)] = 4
    draws: Annotated[Whole, Field(ge=10)] | None = None
    ess: Annotated[Whole, Field(ge=100)] = 1000

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if (total := self.chains * self._draws_a_chain()) > _limits.DRAWS:
            raise ValueError(f"That asks for {total:,} draws over all chains, and the limit is {_limits.DRAWS:,}.")
        return self

    def _draws_a_chain(self) -> int:
        return self.draws or -(-_DRAWS_PER_EFFECTIVE_DRAW * self.ess // self.chains)


@dataclass(frozen=True)
class Request:
    """All that a model needs besides its settings and its patients."""

    times: Floats
    follow_up: float  # of the whole trial, even when one arm is fitted
    seed: tuple[int, ...]
    sampler: SamplerSettings = field(default_factory=SamplerSettings)
    progress: Progress = field(default_factory=Progress)
    with_loo: bool = True

    def seeds(self, purpose: int, count: int) -> list[np.random.SeedSequence]:
        return np.random.SeedSequence([*self.seed, purpose]).spawn(count)

    def rng(self, purpose: int = 0) -> np.random.Generator:
        return np.random.default_rng([*self.seed, purpose])


class _Finding(Settings):
    model_config = ConfigDict(allow_inf_nan=True, ser_json_inf_nan="constants")


class Likelihood(_Finding):
    """A maximum-likelihood fit. Estimates and covariance are on the scale that draws come from."""

    loglik: float
    aic: float
    bic: float
    parameterisation: str
    names: tuple[str, ...]
    estimates: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]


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
