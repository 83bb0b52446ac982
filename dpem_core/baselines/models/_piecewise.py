"""The independent piecewise exponential model of Cooney and White (2023), by exact independent draws.

Hazards are Gamma(1, β) with β ~ Gamma(1, 1). Given β, a segment's hazard integrates out, and a forward recursion sums
over every set of change-points. With the user's own cut-points the fit is by maximum likelihood instead.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from dpem_core._arrays import Flags, Floats, Integers
from dpem_core._errors import FitError
from dpem_core._settings import Name, Positive
from dpem_core.baselines._baseline import Cells, Traits
from dpem_core.baselines._by_likelihood import ByLikelihood
from dpem_core.baselines._family import HAZARD_RATIO, Family, Location
from dpem_core.data._survival import SurvivalData, effective_weights, years_at_risk
from dpem_core.inference._loo import score_patients
from dpem_core.inference._request import Request
from dpem_core.outcomes._curves import curves_from_cumulative
from dpem_core.outcomes._fit import Fit, Likelihood

_MOST_CHANGES = 6
_MOST_CANDIDATES = 150  # the recursion is quadratic in them
_LOG_BETAS = np.arange(-14, 4, 0.2)
_DRAWS = 4_000


def _step_functions(starts: Floats, log_hazards: Floats, time: Floats) -> tuple[Floats, Floats]:
    """The log hazard and cumulative hazard, where segments along the first axis begin at `starts`."""
    log_hazard, cumulative = log_hazards[0] + np.zeros_like(time), np.zeros(1)
    for start, end, level in zip(starts, [*starts[1:], np.inf], log_hazards, strict=True):
        cumulative = cumulative + np.exp(level) * np.maximum(np.minimum(time, end) - start, 0)
        log_hazard = np.where(time > start, level, log_hazard)
    return log_hazard, cumulative


class OwnCuts(Family):
    def __init__(self, cuts: tuple[float, ...], data: SurvivalData) -> None:
        self.edges = np.array([0, *cuts])
        self.events, self.exposure = (np.diff(total) for total in _totals(data, np.append(self.edges, np.inf)))
        spans = [f"{start:g} to {end:g}" for start, end in zip(self.edges, cuts, strict=False)] + [
            f"after {cuts[-1]:g}"
        ]
        if not self.events.all():
            empty = spans[int(np.argmin(self.events))]
            raise FitError(f"No event falls in the piece '{empty} years', so its hazard has no estimate. Move a cut.")
        self.names = tuple(f"log(hazard, {span} years)" for span in spans)
        self.parameterisation = "A constant hazard in each piece; the last continues for ever"
        self.locations = (Location(tuple(range(len(spans))), HAZARD_RATIO),)

    def cumulative_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return _step_functions(self.edges, parameters, time)[1]

    def log_hazard(self, parameters: Floats, time: Floats) -> Floats:
        return _step_functions(self.edges, parameters, time)[0]

    def starts(self, log_rate: float) -> list[list[float]]:
        return [np.log(self.events / self.exposure).tolist()]


def fit_piecewise(name: str, data: SurvivalData, request: Request) -> Fit:
    candidates = np.unique(data.time[data.event])
    if len(candidates) > _MOST_CANDIDATES:
        candidates = candidates[np.linspace(-1, len(candidates) - 1, _MOST_CANDIDATES + 1)[1:].round().astype(int)]
    edges = np.concatenate([[0], candidates[:-1], [np.inf]])
    events, exposure = _totals(data, edges)
    rng = request.rng()
    betas, ends = _draw_segments(events, exposure, request, rng)
    begins = np.vstack([np.zeros(_DRAWS, int), ends[:-1]])
    hazards = rng.gamma(1 + events[ends] - events[begins], 1 / (betas + exposure[ends] - exposure[begins]))
    starts, levels = edges[begins][:, :, None], np.log(hazards)[:, :, None]

    def loglik(_: Integers, time: Floats, event: Flags) -> Floats:
        log_hazard, cumulative = _step_functions(starts, levels, time)
        return event * log_hazard - cumulative

    total = np.sum((events[ends] - events[begins]) * np.log(hazards) - (exposure[ends] - exposure[begins]) * hazards)
    return Fit(
        name,
        data.arms[0],
        curves_from_cumulative(request.times, *_step_functions(starts, levels, request.times)),
        loo=score_patients(data, request, loglik, total / _DRAWS).summary if request.with_loo else None,
        parameters={"change_points": np.sum(ends < len(edges) - 1, axis=0).astype(float)},
    )


def _totals(data: SurvivalData, edges: Floats) -> tuple[Floats, Floats]:
    """Events and exposure up to each edge. The first edge is zero, and an event there belongs to the first piece."""
    pieces = np.maximum(np.searchsorted(edges, data.time[data.event]), 1)
    return np.cumsum(np.bincount(pieces, effective_weights(data)[data.event], len(edges))), years_at_risk(data, edges)


def _log_segments(events: Floats, exposure: Floats, beta: float) -> Floats:
    """For a segment from edge i to edge j: its marginal likelihood, times its factor j − i − 1 in the prior."""
    index = np.arange(len(events))
    gaps, count, years = (np.maximum(values - values[:, None], 0) for values in (index * 1.0, events, exposure))
    factor = np.maximum(gaps - 1, 0)
    factor[0, -1] = max(factor[0, -1], 1)  # with under two event times, no change is the only model
    with np.errstate(divide="ignore"):
        return np.log(factor * beta) + special.gammaln(count + 1) - (count + 1) * np.log(beta + years)


def _forward(segments: Floats, changes: int) -> Floats:
    """Row k: the log weight of reaching each edge in k + 1 segments."""
    rows = [segments[0]]
    for _ in range(changes):
        terms = rows[-1][:, None] + segments
        largest = np.nan_to_num(terms.max(axis=0), neginf=0)
        with np.errstate(divide="ignore"):
            rows.append(largest + np.log(np.exp(terms - largest).sum(axis=0)))
    return np.array(rows)


def _draw_segments(
    events: Floats, exposure: Floats, request: Request, rng: np.random.Generator
) -> tuple[Floats, Integers]:
    """β for each draw, and the edge at which each of its segments ends. Unused segments are empty, at the last edge."""
    last = len(events) - 1
    changes = np.arange(np.clip((last - 2) // 2, 0, _MOST_CHANGES) + 1)
    log_prior = -special.gammaln(changes + 1) - np.log(np.maximum(special.comb(last - 1, 2 * changes + 1), 1))
    forwards = []
    for index, beta in enumerate(np.exp(_LOG_BETAS)):
        request.progress.report(index / len(_LOG_BETAS))
        forwards.append(_forward(_log_segments(events, exposure, beta), changes[-1]))
    log_weight = np.array(forwards)[:, :, last] + log_prior + (_LOG_BETAS - np.exp(_LOG_BETAS))[:, None]
    chosen = rng.choice(log_weight.size, _DRAWS, p=special.softmax(log_weight).ravel())
    beta_index, count = np.unravel_index(chosen, log_weight.shape)
    ends = np.full((len(changes), _DRAWS), last)
    for index in np.unique(beta_index):
        segments = _log_segments(events, exposure, np.exp(_LOG_BETAS[index]))
        for change in changes[-2::-1]:
            draws = np.flatnonzero((beta_index == index) & (count > change))
            weights = forwards[index][change][:, None] + segments[:, ends[change + 1, draws]]
            ends[change, draws] = np.argmax(weights + rng.gumbel(size=weights.shape), axis=0)
    return np.exp(_LOG_BETAS)[beta_index], ends


class Piecewise(ByLikelihood):
    """Independent constant hazards: Bayesian with learnt change-points, or by maximum likelihood between `cuts`."""

    name: Name = "Piecewise exponential"
    kind: Literal["piecewise"] = "piecewise"
    cuts: Annotated[tuple[Positive, ...], Field(max_length=20)] = ()

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise(self.cuts)):
            raise ValueError("The cut-points must increase.")
        if not self.cuts and (self.excess or self.cure or self.arms == "joint"):
            raise ValueError("A piecewise model can be joint, or have an excess hazard or a cure, only with 'cuts'.")
        return self

    def _family(self, data: SurvivalData) -> Family:
        return OwnCuts(self.cuts, data)

    def _fit(self, data: SurvivalData, request: Request) -> list[Fit]:
        return super()._fit(data, request) if self.cuts else [fit_piecewise(self.name, data, request)]

    def _traits(self, horizon: float) -> Traits:
        colours, assumption = ["#EE7733", "#666633"], "The hazard of the last piece of the trial goes on for life."
        if self.cuts:
            method = f"piecewise exponential cut at years {', '.join(f'{cut:g}' for cut in self.cuts)}"
            return Traits(colours, assumption, method, by_likelihood=True, corners=self.cuts)
        method = f"'{self.name}' has independent hazards and up to six learnt change-points (Cooney and White 2023)."
        return Traits(colours, assumption, method, is_flexible=True)

    def _formula(self, cells: Cells, likelihood: Likelihood) -> str:
        starts = ["0", *(cells.add(f"cut-point {number}", cut) for number, cut in enumerate(self.cuts, 1))]
        ends = [*(f"MIN({{t}},{cut})" for cut in starts[1:]), "{t}"]
        pieces = zip(cells.parameters, starts, ends, strict=True)
        return f"EXP(-({'+'.join(f'{hazard}*MAX({end}-{start},0)' for hazard, start, end in pieces)}))"

    def _located(self, parameters: int) -> Sequence[int]:
        return range(parameters)
