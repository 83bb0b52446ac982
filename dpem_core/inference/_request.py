"""What a model is given: the times to report, a seed, and how long to run."""

from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dpem_core import _limits
from dpem_core._arrays import Floats
from dpem_core._progress import Progress
from dpem_core._settings import Settings, Whole
from dpem_core.outcomes._background import Background

_DRAWS_PER_EFFECTIVE_DRAW = 4


class SamplerSettings(Settings):
    """How sampled models run. Without `draws` they run until R-hat is below 1.01 and `ess` is reached."""

    method: Literal["splitting", "exact", "reversible_jump"] = "splitting"
    chains: Annotated[Whole, Field(ge=1, le=_limits.CHAINS)] = 4
    draws: Annotated[Whole, Field(ge=10)] | None = None
    ess: Annotated[Whole, Field(ge=100)] = 1000

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if (total := self.chains * draws_a_chain(self)) > _limits.DRAWS:
            raise ValueError(f"That asks for {total:,} draws over all chains, and the limit is {_limits.DRAWS:,}.")
        return self


@dataclass(frozen=True)
class Request:
    """All that a model needs besides its settings and its patients."""

    times: Floats
    follow_up: float  # of the whole trial, even when one arm is fitted
    seed: tuple[int, ...]
    sampler: SamplerSettings = field(default_factory=SamplerSettings)
    progress: Progress = field(default_factory=Progress)
    with_loo: bool = True
    may_sample: bool = True
    background: Background | None = None  # for a model of the excess hazard

    def seeds(self, purpose: int, count: int) -> list[np.random.SeedSequence]:
        return np.random.SeedSequence([*self.seed, purpose]).spawn(count)

    def rng(self, purpose: int = 0) -> np.random.Generator:
        return np.random.default_rng([*self.seed, purpose])


def draws_a_chain(settings: SamplerSettings) -> int:
    return settings.draws or -(-_DRAWS_PER_EFFECTIVE_DRAW * settings.ess // settings.chains)
