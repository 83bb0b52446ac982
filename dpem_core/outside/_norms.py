"""The general population's health-related quality of life, by age and sex."""

from functools import cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr, softmax

from dpem_core._arrays import Floats
from dpem_core._settings import Number, Settings

ENGLAND = "England, from the Health Survey of 2014 (Hernández Alava, Pudney and Wailoo 2022)"
_AGES = np.arange(16, 101)  # that the survey's model is used for
_LOWEST, _GAP = -0.594, 0.883  # of EQ-5D-3L, which has no value between the second and 1
# Three normal components. With x = age / 10: each one's mean in 1, x and x², its log odds in 1 and x, and its spread.
_MIXTURES = {
    "female": (
        [(0.299, -0.0774, 0.0064), (0.8708, -0.0147, -0.0003), (1.1659, 0.2043, -0.0241)],
        [(-4.4767, 0.4028), (-1.3549, 0.1937), (0, 0)],
        [0.1282, 0.0831, 0.523],
    ),
    "male": (
        [(0.566, -0.1609, 0.0129), (0.8502, -0.008, -0.0007), (1.8194, -0.0316, -0.0051)],
        [(-4.3366, 0.2804), (-1.5277, 0.1445), (0, 0)],
        [0.114, 0.0694, 0.5402],
    ),
}
_Values = tuple[Annotated[Number, Field(gt=0, le=1)], ...]


class Norms(Settings):
    """Each value holds from its age to the next. The first and last hold for those younger and older."""

    ages: Annotated[tuple[Annotated[Number, Field(ge=0, le=130)], ...], Field(min_length=1, max_length=200)]
    female: _Values
    male: _Values
    source: Annotated[str, Field(max_length=300)] = "the user's table"

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if not len(self.ages) == len(self.female) == len(self.male) or np.any(np.diff(self.ages) <= 0):
            raise ValueError("The norms need rising ages, with a value for each sex at each.")
        return self


def norm_at(norms: Norms, ages: Floats, female_share: float) -> Floats:
    values = female_share * np.array(norms.female) + (1 - female_share) * np.array(norms.male)
    return values[np.maximum(np.searchsorted(norms.ages, ages, side="right") - 1, 0)]


@cache
def english_norms() -> Norms:
    return Norms(ages=_AGES.tolist(), female=_expected("female"), male=_expected("male"), source=ENGLAND)


def _expected(sex: str) -> list[float]:
    of_mean, of_odds, spread = map(np.array, _MIXTURES[sex])
    powers = (_AGES[:, None] / 10) ** np.arange(3)
    mean, weights = powers @ of_mean.T, softmax(powers[:, :2] @ of_odds.T, axis=1)
    low, high = (_LOWEST - mean) / spread, (_GAP - mean) / spread
    densities = (np.exp(-(low**2) / 2) - np.exp(-(high**2) / 2)) / np.sqrt(2 * np.pi)
    between = mean * (ndtr(high) - ndtr(low)) + spread * densities
    return np.sum(weights * (_LOWEST * ndtr(low) + between + ndtr(-high)), axis=1).tolist()
