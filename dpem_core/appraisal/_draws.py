"""The order that makes one endpoint's draws belong with another's.

Each arm gives two scores a draw: its mean within follow-up, and what its lifetime mean adds to that. The order is one
for all arms, so it keeps whatever ties them, and no model's own distribution changes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from dpem_core._arrays import Floats, Integers
from dpem_core.appraisal._matching import matched
from dpem_core.appraisal._patients import Pairs
from dpem_core.data._survival import SurvivalData, effective_weights, entry_times
from dpem_core.outcomes._curves import Curves

_LEAST_VARIANCE = 0.02  # of a direction among standard scores: less is a rounding of none
_LIFETIME_WEIGHT = 2.0  # in the matching: the lifetime mean is what a decision rests on
_ROUNDS, _PASSES = 3, 3


class Correlations(NamedTuple):
    """Between two endpoints' errors, where the patients cannot say."""

    within: float  # of what the trial itself gives
    later: float  # of what a forecast adds


ASSUMED = Correlations(0.76, 0.15)  # `paired` and `progression` in benchmarks/validation give them


@dataclass(frozen=True, eq=False)
class Scores:
    """Of one endpoint's model."""

    arms: Sequence[str]
    fitted: Sequence[Curves]  # as the patients' likelihood saw them: before any floor or imposed effect
    white: Floats  # [draw, score]: uncorrelated, with unit variance, and each as near its original as can be
    lifetime: Floats  # [score, arm]: from those to each arm's standard score of its lifetime mean


def scores(
    arms: Sequence[str], curves: Sequence[Curves], observed: Sequence[float], fitted: Sequence[Curves]
) -> Scores:
    within = np.column_stack([normal(one.mean_survival(end).draws) for one, end in zip(curves, observed, strict=True)])
    whole = np.column_stack([normal(one.mean_survival(float(one.times[-1])).draws) for one in curves])
    both = np.hstack([within, added_score(within, whole)])
    white = both @ _power(both.T @ both / len(both), -0.5)
    return Scores(arms, fitted, white, white.T @ whole / len(white))


def added_score(within: Floats, whole: Floats) -> Floats:
    """The standard score of what `within` leaves unexplained of `whole`. Draws are along the first axis."""
    added = whole - within * np.mean(whole * within, axis=0)
    variance = added.var(axis=0)
    return np.where(variance > _LEAST_VARIANCE, added / np.sqrt(variance + 1e-12), 0)


def normal(values: Floats) -> Floats:
    """Standard scores, by rank."""
    if np.ptp(values) == 0:
        return np.zeros(len(values))
    found = ndtri((np.argsort(np.argsort(values)) + 0.5) / len(values))
    return found / found.std()


def _power(matrix: Floats, power: float, least: float = _LEAST_VARIANCE) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.where(values > least, np.maximum(values, least) ** power, 0) @ vectors.T


def _influence(own: Scores, data: SurvivalData) -> Floats:
    """[patient, score]: how each patient moves each score, which is its covariance with their log likelihood.

    That is the infinitesimal jackknife for a posterior (Giordano and Broderick 2023), and needs only the curves.
    """
    found = np.zeros((len(data.time), own.white.shape[1]))
    by_draw = (own.white / len(own.white)).astype(np.float32).T
    for arm, curves in zip(own.arms, own.fitted, strict=True):
        if arm not in data.arms:
            continue
        rows, times = data.arm == data.arms.index(arm), curves.times
        cells = np.clip(curves.cell_hazard[int(curves.plug_in) :], 1e-12, 1e3)
        cells = cells[:, : max(int(np.searchsorted(times, data.time[rows].max())), 1)]
        times = times[: cells.shape[1] + 1]
        of_event = by_draw @ np.log(cells)
        of_exposure = np.pad(np.cumsum(by_draw @ cells * np.diff(times), axis=1), ((0, 0), (1, 0)))
        cell = np.clip(np.searchsorted(times, data.time[rows]) - 1, 0, cells.shape[1] - 1)
        exits, entries = data.time[rows], entry_times(data)[rows]
        exposure = [np.interp(exits, times, one) - np.interp(entries, times, one) for one in of_exposure]
        found[rows] = (of_event[:, cell] * data.event[rows] - exposure).T
        found[rows] -= np.average(found[rows], axis=0, weights=effective_weights(data)[rows])
    return found * effective_weights(data)[:, None]


def _from_the_data(own: Scores, data: SurvivalData, paired: Integers) -> tuple[Floats, Floats]:
    """The `paired` patients' influences; and the root of the variance that they leave, such as a rebuilt arm's.

    All the patients give no more than the draws' variance, and for a fit by maximum likelihood no less.
    """
    influence = _influence(own, data)
    values, vectors = np.linalg.eigh(influence.T @ influence)
    shares = np.where(values > _LEAST_VARIANCE, 1 if own.fitted[0].plug_in else np.minimum(values, 1), 0)
    scaled = influence[paired] @ (vectors * np.sqrt(shares / np.maximum(values, 1e-12)) @ vectors.T)
    return scaled, _power(np.eye(len(values)) - scaled.T @ scaled, 0.5, least=0)


def wanted_correlation(later: Scores, earlier: Scores, pairs: Pairs | None, assumed: Correlations) -> Floats:
    """[later's score, earlier's]: the patients give it for the doubt that comes from them, and the rest is assumed."""
    # All the doubt of a fit by maximum likelihood is the trial's, however far it is carried.
    added = assumed.within if later.fitted[0].plug_in and earlier.fitted[0].plug_in else assumed.later
    otherwise = np.diag(np.repeat([assumed.within, added], len(later.arms)))
    if pairs is None:
        return otherwise
    first, first_rest = _from_the_data(later, pairs.later, pairs.in_later)
    second, second_rest = _from_the_data(earlier, pairs.earlier, pairs.in_earlier)
    return first.T @ second + first_rest @ otherwise @ second_rest


def order_for(lead: Floats, own: Scores, wanted: Floats, rng: np.random.Generator) -> Integers:
    """For each of the `lead` endpoint's draws, one of this endpoint's. Each is used about equally often."""
    rows = np.arange(len(lead)) * len(own.white) // len(lead)
    offered = own.white[rows]
    present = [_power(one.T @ one / len(one), 0) for one in (lead, offered)]
    wanted = present[0] @ wanted @ present[1]
    noise = rng.standard_normal(offered.shape)
    stretch = _power(np.eye(len(own.lifetime)) + _LIFETIME_WEIGHT * own.lifetime @ own.lifetime.T, 0.5)
    aim, order = wanted, None
    # A partner is never quite the point that was wanted, which weakens the correlation. So each round aims higher.
    for _ in range(_ROUNDS):
        left, sizes, right = np.linalg.svd(aim)
        sizes = np.minimum(sizes, 1)
        aim = left * sizes @ right
        targets = (lead @ aim + noise @ (right.T * np.sqrt(1 - sizes**2) @ right)) @ present[1]
        order = matched(targets @ stretch, offered @ stretch, rng, _PASSES, order)
        aim = aim + wanted - lead.T @ offered[order] / len(lead)
    assert order is not None
    return rows[order]
