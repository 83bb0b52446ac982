"""Evidence from after an arm has left the trial: its last patients, and registry counts.

The forecast is their prior. Each draw's unknowns move by an ensemble Kalman step, taken in several parts because the
hazard is not linear in them (Emerick and Reynolds 2013). Evidence of no weight moves nothing.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from dpem_core._arrays import Floats
from dpem_core.data._survival import SurvivalData, effective_weights, of_arm, years_at_risk
from dpem_core.forecast.edition_2._unknowns import Trial, Unknowns
from dpem_core.outcomes._curves import Curves
from dpem_core.outside._registry import RegistryCounts

_WIDTH = 0.15  # of a stretch, in log time
_PARTS = np.array([1, 2, 4, 8, 16, 33]) / 64  # of the evidence's weight: small while the draws may be far from it
_MULTIPLES, _TAIL = np.geomspace(1, 12, 15), 3.0  # of the noise, and the power by which their prior falls
_POINTS = (np.arange(3) + 0.5) / 3  # through a stretch, at which its hazard is read


class Stretch(NamedTuple):
    """Weighted events and person-years of one arm, between two times."""

    arm: int
    start: float
    stop: float
    events: float
    exposure: float


def late_evidence(trial: Trial, data: SurvivalData, counts: Sequence[RegistryCounts], adjusted: bool) -> list[Stretch]:
    """Each set of counts names its arm. `adjusted` curves are for other patients than the arm's own."""
    found: list[Stretch] = []
    for arm, (name, leaves) in enumerate(zip(data.arms, trial.start.leaves, strict=True)):
        part = of_arm(data, name)
        found += _late_patients(part, arm, leaves, _frailty(part, trial.in_trial[arm], leaves) if adjusted else 1.0)
        found += [stretch for one in counts if one.arm == name for stretch in _late_counts(one, arm, leaves)]
    return found


def _frailty(part: SurvivalData, curves: Curves, leaves: float) -> float:
    """How much more at risk the arm's patients were, before it left, than those whom its curves are for."""
    times = np.linspace(0, leaves, 9)
    hazards = np.diff(curves.cumulative_hazard(times).draws.mean(axis=0)) / np.diff(times)
    events = effective_weights(part) @ (part.event & (part.time <= leaves))
    return float((events + 0.5) / (hazards @ np.diff(years_at_risk(part, times)) + 0.5))


def early_counts(counts: RegistryCounts, leaves: float) -> RegistryCounts | None:
    """The intervals that end before the arm leaves, which are sampled with the trial."""
    early = np.array(counts.stop) <= leaves
    rows = {name: np.array(getattr(counts, name))[early].tolist() for name in ("start", "stop", "at_risk", "survivors")}
    return counts.replace(**rows) if early.any() else None


def _late_patients(part: SurvivalData, arm: int, leaves: float, scale: float) -> Iterator[Stretch]:
    if part.follow_up <= leaves:
        return
    edges = np.geomspace(leaves, part.follow_up, int(np.log(part.follow_up / leaves) / _WIDTH) + 2)
    late = part.event & (part.time > leaves)
    events = np.histogram(part.time[late], edges, weights=effective_weights(part)[late])[0]
    for row in zip(edges[:-1], edges[1:], events, scale * np.diff(years_at_risk(part, edges)), strict=True):
        yield Stretch(arm, *row)


def _late_counts(counts: RegistryCounts, arm: int, leaves: float) -> Iterator[Stretch]:
    """The intervals that end after the arm leaves. Narrow neighbours are taken together."""
    start, stop, at_risk, survivors = np.array([counts.start, counts.stop, counts.at_risk, counts.survivors])
    deaths, risk = at_risk - survivors, np.minimum(1 - survivors / at_risk, 1 - 0.5 / (at_risk + 1))
    # The person-years at which the rate of death gives the share that survived.
    exposure = (stop - start) * np.where(deaths > 0, deaths / -np.log1p(-np.maximum(risk, 1e-300)), at_risk)
    groups = np.where(stop > leaves, np.log(np.maximum((start + stop) / 2 / leaves, 1)) // _WIDTH, -1)
    for own in (groups == group for group in np.unique(groups[groups >= 0])):
        totals = counts.weight * deaths[own].sum(), counts.weight * exposure[own].sum()
        yield Stretch(arm, start[own].min(), stop[own].max(), *totals)


def updated(
    unknowns: Unknowns,
    evidence: Sequence[Stretch],
    hazards: Callable[[Unknowns, int, Floats], Floats],
    loosened: Callable[[Unknowns, float], Unknowns],
    rng: np.random.Generator,
) -> Unknowns:
    """`hazards` gives an arm's, as [draw, time]. `loosened` multiplies the noise over the years of the evidence."""
    if not (evidence := sorted(one for one in evidence if one.exposure > 0)):
        return unknowns
    arms, start, stop, events, exposure = np.array(evidence).T
    times, draws = start[:, None] + (stop - start)[:, None] * _POINTS, len(unknowns.level)

    def log_rates_at(at: Unknowns) -> Floats:
        by_arm = [hazards(at, int(arm), times[arms == arm].ravel()) for arm in np.unique(arms)]
        return np.log(np.hstack(by_arm).reshape(draws, *times.shape).mean(axis=2))

    log_rates = log_rates_at(unknowns)
    noise = log_rates_at(loosened(unknowns, 2.0)) - log_rates
    unknowns = loosened(unknowns, _looseness(log_rates, noise, events, exposure))
    for part in _PARTS:
        log_rates = log_rates_at(unknowns)
        centre = log_rates.mean(axis=0)
        seen, information = _as_normal(events, exposure, centre)
        root = np.sqrt(part * information)
        spread = (log_rates - centre) * root
        misses = (seen - log_rates) * root + _centred(rng.standard_normal(log_rates.shape))
        pulls = np.linalg.solve(spread.T @ spread + draws * np.eye(len(root)), misses.T).T
        unknowns = Unknowns._make(values + pulls @ (spread.T @ values) for values in unknowns)
    return unknowns


def _looseness(log_rates: Floats, noise: Floats, events: Floats, exposure: Floats) -> float:
    """The likeliest multiple of the noise, under a heavy-tailed prior, so that strong evidence can prevail."""
    seen, information = _as_normal(events, exposure, log_rates.mean(axis=0))
    root = np.sqrt(information)
    miss = (seen - log_rates.mean(axis=0)) * root

    def cost(multiple: float) -> float:
        spread = _centred(log_rates + (multiple - 1) * noise) * root
        covariance = spread.T @ spread / len(spread) + np.eye(len(root))
        surprise = miss @ np.linalg.solve(covariance, miss) + np.linalg.slogdet(covariance)[1]
        return float(surprise / 2 + _TAIL * np.log(multiple))

    return float(min(_MULTIPLES, key=cost))


def _as_normal(events: Floats, exposure: Floats, log_rate: Floats) -> tuple[Floats, Floats]:
    """A log rate, and its precision, that pull on `log_rate` as the Poisson likelihood does.

    With many events it is the rate that was seen. With few it is the likelihood's own curvature that counts.
    """
    expected = exposure * np.exp(log_rate)
    information = np.maximum(expected * special.exprel(np.log((events + 1) / (expected + 1))), 1e-300)
    return log_rate + (events - expected) / information, information


def _centred(noise: Floats) -> Floats:
    return noise - noise.mean(axis=0)
