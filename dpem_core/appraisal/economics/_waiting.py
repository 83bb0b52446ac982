"""The value of more follow-up (Vervaart et al. 2022), and of certainty."""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._errors import InputError
from dpem_core._progress import Progress, in_threads
from dpem_core.analysis._scenarios import judged_arms
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._economic_inputs import LONGEST_WAIT
from dpem_core.appraisal.economics._economics import Economics
from dpem_core.appraisal.economics._later_data import summaries

_WAITS = 0.5, 1.0, 2.0, 3.0, 4.0, 5.0
_FOLDS = 20  # of neighbouring draws, since a chain's neighbours are alike
_RIDGE = 1e-4


class Narrowing(NamedTuple):
    """Of the doubt about an arm's life years gained; or, where there is one arm, its mean survival."""

    share: float  # of the 95% interval's width that is expected to go
    error: float
    settled: float  # the share of the variance


class Value(NamedTuple):
    """In money, for one patient."""

    value: float
    error: float  # its Monte Carlo standard error
    turns: float  # the chance that another arm is then the best


def waits(economics: Economics) -> list[float]:
    return sorted({*_WAITS, economics.settings.waiting.years} - {0})


def prepare_waits(economics: Economics, progress: Progress) -> None:
    """The slow part. No utility or cost changes it."""

    def prepare(wait: float) -> None:
        progress.check()
        narrowing(economics.appraisal, wait)

    prepare(0)  # which pairs the draws, once for all
    in_threads(prepare, waits(economics))


def why_no_waiting(appraisal: Appraisal) -> str:
    if appraisal.overall.data is None:
        return "The value of waiting needs the patients' rows, and the project was saved without them."
    return ""


def _expected_after(appraisal: Appraisal, wait: float, outcomes: Floats, rows: np.ndarray) -> Floats:
    """[draw, simulation, outcome]: what each would be expected to be, given those data. No draw predicts itself."""
    if isinstance(wait, bool) or not isinstance(wait, Real) or not 0 <= wait <= LONGEST_WAIT:
        raise InputError(f"A wait must be between 0 and {LONGEST_WAIT:g} years, not {wait!r:.40}.")
    if reason := why_no_waiting(appraisal):
        raise InputError(reason)
    if wait == 0 or (terms := summaries(appraisal, wait)[rows]).shape[2] == 1:
        return np.broadcast_to(outcomes.mean(axis=0), (len(rows), 1, outcomes.shape[1]))
    folds = [one for one in np.array_split(np.arange(len(rows)), _FOLDS) if len(one)]
    flat = [terms[fold].reshape(-1, terms.shape[2]).astype(float) for fold in folds]
    squares = np.array([one.T @ one for one in flat])
    centre = outcomes.mean(axis=0)
    products = np.array([terms[fold].sum(axis=1, dtype=float).T @ (outcomes[fold] - centre) for fold in folds])
    ridge = _RIDGE * sum(map(len, flat)) * np.eye(terms.shape[2])
    slopes = np.linalg.solve(squares.sum(axis=0) + ridge - squares, products.sum(axis=0) - products)
    fitted = np.concatenate([one @ own for one, own in zip(flat, slopes, strict=True)])
    return centre + fitted.reshape(*terms.shape[:2], -1)


def narrowing(appraisal: Appraisal, wait: float) -> dict[str, Narrowing]:
    """By arm. It needs no utility or cost."""
    arms = judged_arms(appraisal.overall)
    outcome = appraisal.gain if len(appraisal.arms) > 1 else appraisal.years
    years = np.column_stack([outcome("alive", arm).draws for arm in arms])

    def compute() -> dict[str, Narrowing]:
        left = years[:, None] - _expected_after(appraisal, wait, years, np.arange(len(years)))
        return {arm: _narrowing(years[:, at], left[..., at]) for at, arm in enumerate(arms)}

    return appraisal.remembered(("narrowing", wait, *appraisal.chosen()), compute)


def _narrowing(now: Floats, left: Floats) -> Narrowing:
    def share(rows: np.ndarray) -> float:
        before, after = (float(np.ptp(np.quantile(one[rows], [0.025, 0.975]))) for one in (now, left))
        return 1 - after / before

    if np.ptp(now) == 0 or np.allclose(left, (now - now.mean())[:, None]):
        return Narrowing(0.0, 0.0, 0.0)
    rows = np.arange(len(now))
    parts = [share(part) for part in np.array_split(rows, _FOLDS // 2)]
    settled = 1 - np.mean(left**2) / now.var()
    return Narrowing(max(share(rows), 0.0), _error(np.array(parts)), max(float(settled), 0.0))


def _error(batches: Floats) -> float:
    return float(batches.std(ddof=1) / math.sqrt(len(batches)))


def _value(benefits: Floats, chosen: np.ndarray) -> Value:
    """Of choosing these arms, [draw, simulation], in place of the best on average."""
    now = int(np.argmax(benefits.mean(axis=0)))
    gains = np.take_along_axis(benefits, chosen, axis=1).mean(axis=1) - benefits[:, now]
    batches = np.array([one.mean() for one in np.array_split(gains, min(_FOLDS, len(gains)))])
    return Value(max(float(gains.mean()), 0.0), _error(batches), float(np.mean(chosen != now)))


def value_of_certainty(economics: Economics) -> Value:
    """Of knowing the curves, the utilities and the costs."""
    benefits = economics.benefits()[1:]
    return _value(benefits, np.argmax(benefits, axis=1)[:, None])


def value_of_waiting(economics: Economics, wait: float) -> Value:
    """Each choice is made on the fitted net benefit, and paid in the draw's own, so that noise earns nothing.

    Follow-up says nothing of the utilities or costs, and net benefit is linear in them, so they are at their means.
    """
    benefits = economics.at_the_means().benefits()[1:]
    found = _value(benefits, np.argmax(_expected_after(economics.appraisal, wait, benefits, economics.rows), axis=2))
    return found._replace(value=min(found.value, value_of_certainty(economics).value))


def number_treated(appraisal: Appraisal, after: float) -> float | None:
    """Discounted, from the end of a wait for as long as the decision stands."""
    waiting, rate = appraisal.settings.waiting, math.log1p(appraisal.analysis.discount_rate)
    if waiting.treated_a_year is None:
        return None
    years = max(waiting.years_in_use - after, 0)
    return waiting.treated_a_year * (math.exp(-rate * after) * -math.expm1(-rate * years) / rate if rate else years)
