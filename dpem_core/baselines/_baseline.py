"""What a baseline is. A new one is a module in `models`, with a subclass that has a `kind`."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from dpem_core._settings import Settings
from dpem_core.data._survival import SurvivalData
from dpem_core.inference._request import Request
from dpem_core.outcomes._fit import Fit, Likelihood


class Traits(NamedTuple):
    """What the rest of the package needs to know of a baseline, as it is set."""

    colours: Sequence[str]  # for each model of its kind in turn, from the colour-blind-safe sets of Paul Tol
    assumption: str  # about the years after the trial, for a committee
    method: str  # a sentence; or, if it is `by_likelihood`, a phrase for a list
    by_likelihood: bool = False
    is_flexible: bool = False  # it could fit a spike to events that share a time
    is_sampled: bool = False  # it uses the sampler's settings
    corners: Sequence[float] = ()  # the times at which its hazard jumps


class Cells(NamedTuple):
    """A worksheet's side of a formula."""

    parameters: Sequence[str]  # their places, on their natural scales
    add: Callable[[str, float], str]  # puts a named constant in a cell, and gives its place


class Baseline(Settings):
    if TYPE_CHECKING:
        name: str
        kind: str
        excess: bool

    def _fit(self, data: SurvivalData, request: Request) -> list[Fit]:
        raise NotImplementedError

    def _traits(self, horizon: float) -> Traits:
        raise NotImplementedError

    def _formula(self, cells: Cells, likelihood: Likelihood) -> str:
        raise NotImplementedError

    def _located(self, parameters: int) -> Sequence[int]:
        return (0,)


# Users hold models, so their methods stay private, and the rest of the package asks through these.


def fit_baseline(model: Baseline, data: SurvivalData, request: Request) -> list[Fit]:
    """To one arm, or jointly to all."""
    return model._fit(data, request)


def traits_of(model: Baseline, horizon: float) -> Traits:
    return model._traits(horizon)


def survival_formula(model: Baseline, cells: Cells, likelihood: Likelihood) -> str:
    """Of a model that has a likelihood, for Excel, with {t} for the time. It leaves out any cured share."""
    return model._formula(cells, likelihood)


def located(model: Baseline, parameters: int) -> Sequence[int]:
    """Which of so many parameters a treated arm shifts, in a joint fit."""
    return model._located(parameters)
