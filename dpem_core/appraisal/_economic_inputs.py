"""The utilities and costs of the screen, and the table that can stand in for it. docs/appraisal.md explains each."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from dpem_core._settings import Name, Number, Positive, Settings, Whole, number_or_table
from dpem_core.outside._norms import Norms

Money = Annotated[Number, Field(ge=0, le=1e15)]
LONGEST_WAIT = 50.0
_MOST_DRAWS = 100_000


class UncertainUtility(Settings):
    mean: Annotated[Number, Field(ge=-1, le=1)]
    se: Annotated[Number, Field(ge=0)] = 0.0

    @model_validator(mode="after")
    def _is_a_beta(self) -> Self:
        if self.se and not 0 < self.mean < 1:
            raise ValueError(f"A utility with a standard error must be above 0 and below 1, not {self.mean:g}.")
        if self.se and self.se >= (largest := (self.mean * (1 - self.mean)) ** 0.5):
            raise ValueError(f"A utility of {self.mean:g} must have a standard error under {largest:.2g}.")
        return self


class UncertainCost(Settings):
    mean: Money
    se: Money = 0.0

    @model_validator(mode="after")
    def _is_a_gamma(self) -> Self:
        if self.se > 10 * self.mean:
            raise ValueError(f"A cost of {self.mean:,g} cannot have a standard error of {self.se:,g}.")
        return self


if TYPE_CHECKING:
    Utility = float | UncertainUtility
    Cost = float | UncertainCost
else:
    Utility = number_or_table(Annotated[Number, Field(ge=-1, le=1)], UncertainUtility)
    Cost = number_or_table(Money, UncertainCost)


def mean_of(value: float | UncertainUtility | UncertainCost) -> float:
    return value.mean if isinstance(value, Settings) else value


def se_of(value: float | UncertainUtility | UncertainCost) -> float:
    return value.se if isinstance(value, Settings) else 0.0


class _ByState(Settings):
    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = {state for state in ("alive", "progression_free", "progressed") if getattr(self, state) is not None}
        if "alive" in given and len(given) > 1:
            raise ValueError("Give 'progression_free' and 'progressed', or else 'alive' alone.")
        return self


class Utilities(_ByState):
    alive: Utility | None = None
    progression_free: Utility | None = None
    progressed: Utility | None = None
    age_adjusted: Annotated[bool, Field(strict=True)] | None = None  # by default, if the patients' age is known
    norms: Norms | None = None  # in place of England's

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        free, after = self.progression_free, self.progressed
        if free is not None and after is not None and mean_of(after) > mean_of(free):
            raise ValueError(
                f"The progressed utility ({mean_of(after):g}) cannot be above the progression-free one "
                f"({mean_of(free):g})."
            )
        return self


class Costs(_ByState):
    """Those of the states, and the drug's, are for a year."""

    alive: Cost | None = None
    progression_free: Cost | None = None
    progressed: Cost | None = None
    drug: dict[Name, Cost] = Field(default_factory=dict)
    stop_after: dict[Name, Positive] = Field(default_factory=dict)  # years
    at_start: dict[Name, Cost] = Field(default_factory=dict)
    at_death: Cost | None = None


class Waiting(Settings):
    years: Annotated[Number, Field(ge=0, le=LONGEST_WAIT)] = 2.0
    treated_a_year: Annotated[Positive, Field(le=1e10)] | None = None
    years_in_use: Annotated[Positive, Field(le=100)] = 10.0  # from now, for which the decision stands


class OwnModel(Settings):
    """Discounted costs and QALYs by arm, for each of the workbook's draws."""

    draws: Annotated[tuple[Whole, ...], Field(min_length=2, max_length=_MOST_DRAWS)]
    qalys: dict[Name, tuple[Number, ...]]
    costs: dict[Name, tuple[Number, ...]] | None = None  # left out of what is exported, if they are confidential
    source: Annotated[str, Field(max_length=300)] = "the user's table"
    basis: tuple[Number, ...] = ()  # the mean years in each state when it was taken, by which it goes out of date

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if self.costs is not None and set(self.costs) != set(self.qalys):
            raise ValueError("Each arm needs both its costs and its QALYs.")
        if any(len(one) != len(self.draws) for part in (self.qalys, self.costs or {}) for one in part.values()):
            raise ValueError("Each arm needs one cost and one number of QALYs for each draw.")
        return self
