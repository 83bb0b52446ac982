"""Each utility and cost as a named input, with its draws."""

import zlib
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import betaincinv, gammaincinv

from dpem_core._arrays import Floats
from dpem_core.appraisal._economic_inputs import Costs, Utilities, mean_of, se_of
from dpem_core.appraisal._states import State

STATES: tuple[State, ...] = "alive", "progression_free", "progressed"
_INPUTS = 4_000  # a purpose of random numbers
UNSTATED_SWING = 0.2  # in the tornado, of an input with no standard error


class Input(NamedTuple):
    kind: Literal["utility", "cost"]
    key: str  # a state, or another key of the costs
    arm: str | None  # if it is one arm's alone
    mean: float
    se: float

    @property
    def label(self) -> str:
        names = {"drug": "Drug cost", "at_start": "Cost at the start", "at_death": "Cost at death"}
        name = names.get(self.key) or f"{self.kind.capitalize()}, {self.key.replace('_', '-')}"
        return f"{name}, {self.arm}" if self.arm else name

    def quantiles(self, shares: Floats) -> Floats:
        if self.se <= 1e-6 * abs(self.mean):
            return np.full(len(shares), self.mean)
        if self.kind == "cost":
            return gammaincinv((self.mean / self.se) ** 2, shares) * self.se**2 / self.mean
        size = self.mean * (1 - self.mean) / self.se**2 - 1
        return betaincinv(self.mean * size, (1 - self.mean) * size, shares)

    def limits(self) -> tuple[float, float]:
        if self.se:
            low, high = self.quantiles(np.array([0.025, 0.975]))
        else:
            low, high = sorted(self.mean * (1 + side * UNSTATED_SWING) for side in (-1, 1))
        return float(low), float(min(high, 1) if self.kind == "utility" else high)


def utility_inputs(utilities: Utilities) -> list[Input]:
    given = [(state, value) for state in STATES if (value := getattr(utilities, state)) is not None]
    return [Input("utility", state, None, mean_of(value), se_of(value)) for state, value in given]


def cost_inputs(costs: Costs) -> list[Input]:
    given = [(key, None, value) for key in (*STATES, "at_death") if (value := getattr(costs, key)) is not None]
    by_arm = [(key, arm, value) for key in ("drug", "at_start") for arm, value in getattr(costs, key).items()]
    return [Input("cost", key, arm, mean_of(value), se_of(value)) for key, arm, value in (*given, *by_arm)]


def input_rows(inputs: list[Input], count: int, seed: int) -> dict[Input, Floats]:
    """Each one's mean, and then its draws. They are the same for every arm that it applies to."""
    found = {one: _draws(one, count, seed) for one in inputs}
    utilities = {one.key: one for one in inputs if one.kind == "utility"}
    if (free := utilities.get("progression_free")) and (after := utilities.get("progressed")):
        found[after] = _kept_below(free, after, count, seed)
    return {one: np.append(one.mean, draws) for one, draws in found.items()}


def _random(one: Input, seed: int) -> np.random.Generator:
    """Its own stream, so that no input moves when another is added, or the arms change places."""
    return np.random.default_rng([seed, _INPUTS, zlib.crc32(ascii(one[:3]).encode())])


@lru_cache(maxsize=64)
def _draws(one: Input, count: int, seed: int) -> Floats:
    """One from each slice of the distribution, so that their mean is its own."""
    return one.quantiles((_random(one, seed).permutation(count) + 0.5) / count)


@lru_cache(maxsize=16)
def _kept_below(upper: Input, lower: Input, count: int, seed: int) -> Floats:
    """Each draw takes at random a partner that is no lower, which leaves both distributions as they are.

    The highest choose first. One that finds none, as when it has the wider spread, is cut to the best that is left.
    """
    ceilings, values = _draws(upper, count, seed), np.sort(_draws(lower, count, seed))[::-1]
    waiting, found = np.argsort(ceilings).tolist(), np.empty(count)
    able: list[int] = []
    for value, chance in zip(values.tolist(), _random(lower, seed).random(count).tolist(), strict=True):
        while waiting and (not able or ceilings[waiting[-1]] >= value):
            able.append(waiting.pop())
        at = int(chance * len(able))
        able[at], able[-1] = able[-1], able[at]
        found[able.pop()] = value
    return np.minimum(found, ceilings)
