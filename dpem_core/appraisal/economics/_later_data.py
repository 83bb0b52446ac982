"""What more follow-up might show: for each draw, events and time at risk among the patients who are still followed."""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dpem_core._arrays import Floats, Integers
from dpem_core._endpoints import Kind
from dpem_core.appraisal._appraisal import Appraisal
from dpem_core.appraisal._states import State
from dpem_core.data._survival import SurvivalData, effective_weights

_STATE_OF: dict[Kind, State] = {"overall": "alive", "progression": "progression_free", "treatment": "on_treatment"}
_SIMULATIONS = 20_000
_STEPS, _STARTS = 8, 6  # of the wait; and times from which a group's patients go on
_FOLLOW_UP = 5_000  # a purpose of random numbers


class _Group(NamedTuple):
    """Patients still at risk in one arm, who have been followed for about as long."""

    size: int
    starts: Floats


class _Course(NamedTuple):
    """Each [simulation, step]."""

    at_risk: Integers
    risk: Floats
    events: Integers


def still_followed(appraisal: Appraisal) -> dict[str, int]:
    """The patients of each arm who were alive when last seen."""
    data = appraisal.overall.data
    return {arm: int(np.sum(~data.event & (data.arm == at))) for at, arm in enumerate(data.arms)} if data else {}


def summaries(appraisal: Appraisal, wait: float) -> NDArray[np.float32]:
    """[draw, simulation, summary], standardised, with the powers that a regression on them needs."""

    def compute() -> NDArray[np.float32]:
        count = len(appraisal.years("alive", appraisal.arms[0]).draws)
        repeats = max(_SIMULATIONS // count, 1)
        columns = [one for arm in sorted(appraisal.arms) for one in _of_arm(appraisal, arm, wait, repeats)]
        found = np.column_stack([np.ones(count * repeats), *columns]).astype(np.float32)
        return found.reshape(count, repeats, -1)

    return appraisal.remembered(("later data", wait, *appraisal.chosen()), compute)


def _groups(data: SurvivalData | None, arm: str) -> list[_Group]:
    """Those followed for less time than the median, and for more. Weights make a group count as fewer patients."""
    if data is None or arm not in data.arms:
        return []
    rows = np.flatnonzero(~data.event & (data.arm == data.arms.index(arm)))
    rows, weights = rows[np.argsort(data.time[rows], kind="stable")], effective_weights(data)
    found = []
    for part in filter(len, np.array_split(rows, 2)):
        own = weights[part]
        places = np.searchsorted(np.cumsum(own) / own.sum(), (np.arange(_STARTS) + 0.5) / _STARTS)
        found.append(_Group(max(round(own.sum() ** 2 / np.sum(own**2)), 1), data.time[part][places]))
    return found


def _of_arm(appraisal: Appraisal, arm: str, wait: float, repeats: int) -> Iterator[Floats]:
    rng = np.random.default_rng([appraisal.analysis.seed, _FOLLOW_UP, zlib.crc32(ascii(arm).encode())])
    groups = {kind: _groups(results.data, arm) for kind, results in appraisal.endpoints.items()}
    starts = np.array([group.starts for own in groups.values() for group in own])
    if not len(starts):
        return
    times = np.minimum(starts[..., None] + np.linspace(0, wait, _STEPS + 1), appraisal.analysis.horizon)
    distinct, places = np.unique(times, return_inverse=True)
    shares, places_of = appraisal.states(arm).shares(distinct), iter(places.reshape(times.shape))
    before: list[_Course] = []
    for kind, own in groups.items():
        courses = []
        for at, group in enumerate(own):
            alive = np.maximum(shares[_STATE_OF[kind]].draws[:, next(places_of)], 1e-300)
            left = np.mean(alive / alive[..., :1], axis=1)
            risk = np.repeat(np.clip(1 - left[:, 1:] / left[:, :-1], 0, 1 - 1e-9), repeats, axis=0)
            courses.append(_course(group.size, risk, before[at] if at < len(before) else None, rng))
        before = courses or before
        if courses:
            yield from _terms(
                courses, is_staggered=float(own[-1].starts.mean() - own[0].starts.mean()) > wait / _STEPS / 2
            )


def _course(size: int, risk: Floats, other: _Course | None, rng: np.random.Generator) -> _Course:
    """Those who are also at risk for the `other` endpoint have their events along with its.

    Otherwise two endpoints would be two independent looks at the same patients. Each count is binomial all the same.
    """
    at_risk, events = (np.zeros(risk.shape, np.int64) for _ in range(2))
    left = np.full(len(risk), size)
    for step, own in enumerate(risk.T):
        shared = np.zeros_like(left)
        if other:
            theirs, their_risk, their_events = other.at_risk[:, step], other.risk[:, step], other.events[:, step]
            shared = np.minimum(left, theirs)
            hit = rng.hypergeometric(their_events, theirs - their_events, shared)
            kept = rng.binomial(hit, np.minimum(own / np.maximum(their_risk, 1e-300), 1))
            events[:, step] = kept + rng.binomial(shared - hit, np.maximum(own - their_risk, 0) / (1 - their_risk))
        events[:, step] += rng.binomial(left - shared, own)
        at_risk[:, step], left = left, left - events[:, step]
    return _Course(at_risk, risk, events)


def _terms(courses: list[_Course], is_staggered: bool) -> Iterator[Floats]:
    """The rate over the whole wait; and, since the hazard drifts, over its last half, and in those followed longest."""
    whole = _log_rate(courses, 0)
    yield from (whole, whole**2, whole**3)
    for part in (courses, *[courses[-1:]] * is_staggered):
        late = _log_rate(part, _STEPS // 2)
        yield from (late, late**2, late * whole)


def _log_rate(courses: list[_Course], first_step: int) -> Floats:
    events = sum(one.events[:, first_step:].sum(axis=1) for one in courses)
    exposure = sum(one.at_risk[:, first_step:].sum(axis=1) for one in courses) - events / 2
    found = np.log((events + 0.5) / (exposure + 1))
    return np.clip((found - found.mean()) / (found.std() + 1e-9), -5, 5)
