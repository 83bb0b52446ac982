"""The M-spline hazard model of Jackson (2023): h = η·Σ p_i·b_i, constant after the final knot."""

import math
import time as clock
from typing import Annotated, Literal

import numpy as np
import scipy
from pydantic import Field

from dpem_core import _limits
from dpem_core._arrays import Flags, Floats, Integers, distinct_rows
from dpem_core._errors import FitError, years
from dpem_core._settings import Name, Positive
from dpem_core.baselines._baseline import Baseline, Traits
from dpem_core.baselines._hmc import Hmc
from dpem_core.data._survival import SurvivalData, effective_weights
from dpem_core.inference._convergence import longer_run, mixing, verdict
from dpem_core.inference._loo import score_patients
from dpem_core.inference._request import Request, draws_a_chain
from dpem_core.outcomes._background import Background
from dpem_core.outcomes._curves import curves_from_cumulative
from dpem_core.outcomes._fit import Fit

_INNER_KNOTS = 9
_LOG_SCALE_SD = 20.0
_LOGISTIC_VARIANCE = math.pi**2 / 3
_MOST_EVENT_GROUPS = 1_000
_MOST_THINNING = 16
# A step costs little more for many walkers than for one, so a chain is several short walks, end to end.
_WALKERS_A_CHAIN = 4
_CHUNK = 50_000


class Basis:
    """The functions c_i·b_i, which sum to one: cubic B-splines with the last three joined."""

    def __init__(self, event_times: Floats, final_knot: float) -> None:
        distinct = np.unique(event_times)
        if len(distinct) < 3:
            raise FitError("The M-spline needs at least three distinct event times to place its knots.")
        if final_knot <= distinct[-1]:
            raise FitError(
                f"The final knot ({final_knot:g} years) must come after the last event ({distinct[-1]:.3g})."
            )
        inner = np.quantile(distinct, np.arange(1, _INNER_KNOTS + 1) / _INNER_KNOTS)
        knots = np.concatenate([[0] * 4, inner, [final_knot] * 4])
        size = _INNER_KNOTS + 2
        self.final_knot = final_knot
        self._spline = scipy.interpolate.BSpline(knots, np.eye(size)[np.minimum(np.arange(size + 2), size - 1)], 3)
        self.areas = np.append((knots[4 : size + 3] - knots[: size - 1]) / 4, 1)
        spans = knots[4 : size + 3] - knots[1:size]
        self.step_scales = np.sqrt(spans / spans.sum())

    def values(self, time: Floats) -> Floats:
        return self._spline(np.minimum(time, self.final_knot))

    def integrals(self, time: Floats) -> Floats:
        beyond = np.maximum(time - self.final_knot, 0)[:, None] * self._spline(self.final_knot)
        return self._spline.antiderivative()(np.minimum(time, self.final_knot)) + beyond


class Posterior:
    """The log density in coordinates that are close to standard normal for few events or many.

    They are log σ, the log of the expected events, and the steps of σ·e. The steps are rotated to where the data's
    information is diagonal, and each is standardised by its approximate posterior given σ.
    """

    def __init__(self, basis: Basis, data: SurvivalData, background: Background | None = None) -> None:
        weights = effective_weights(data)
        population = background.at_exits(data) if background else np.zeros(len(weights))
        rows, index = distinct_rows(np.column_stack([data.time, population])[data.event])
        counts = np.bincount(index, weights[data.event])
        if len(rows) > _MOST_EVENT_GROUPS:  # like events then share their mean time and population hazard
            band = np.searchsorted(np.quantile(rows[:, 1], np.arange(1, 20) / 20), rows[:, 1])
            order = np.lexsort((rows[:, 0], band))
            groups = np.array_split(order, _MOST_EVENT_GROUPS)
            rows = np.array([np.average(rows[group], axis=0, weights=counts[group]) for group in groups])
            counts = np.array([counts[group].sum() for group in groups])
        self._basis = basis
        self._at_events = basis.values(rows[:, 0])
        self._population = rows[:, 1] if background else None
        self._counts = counts
        self._events = counts.sum()
        chunks = np.array_split(np.arange(len(weights)), len(weights) // _CHUNK + 1)
        self._exposure = np.sum([weights[chunk] @ basis.integrals(data.time[chunk]) for chunk in chunks], axis=0)
        if data.entry is not None:
            self._exposure -= np.sum([weights[chunk] @ basis.integrals(data.entry[chunk]) for chunk in chunks], axis=0)
        size = len(basis.step_scales)
        self._cumulate = np.tril(np.ones((size + 1, size)), -1) * basis.step_scales
        self.dimension = size + 2

        mode = scipy.optimize.minimize(self._pilot_cost, np.zeros(size), jac=True).x
        heights = np.exp(self._cumulate @ mode)
        shares = self._at_events * heights / (self._at_events @ heights)[:, None]
        scores = (shares - self._exposure * heights / (self._exposure @ heights)) @ self._cumulate
        information, self._rotation = np.linalg.eigh(scores.T * counts @ scores)
        self._information = np.maximum(information, 0)
        self._pull = (self._information + 1 / _LOGISTIC_VARIANCE) * (mode @ self._rotation)

    def _loglik(self, heights: Floats, log_expected: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The log likelihood; its gradient in log heights; each height's exposure; and the events put down to it."""
        at_events, exposed = heights @ self._at_events.T, heights * self._exposure
        total = exposed.sum(axis=-1, keepdims=True)
        if self._population is not None:
            scaled = at_events + self._population * total / np.exp(log_expected)[..., None]
            own = at_events / scaled @ self._counts
        else:
            scaled, own = at_events, np.full(total.shape[:-1], self._events)
        gradient = heights * (self._counts / scaled @ self._at_events) - own[..., None] * exposed / total
        value = np.log(scaled) @ self._counts + self._events * (log_expected - np.log(total[..., 0]))
        return value - np.exp(log_expected), gradient, exposed, own

    def _pilot_cost(self, steps: Floats) -> tuple[float, Floats]:
        value, gradient, *_ = self._loglik(np.exp(self._cumulate @ steps), np.log(self._events))
        return float(
            steps @ steps / (2 * _LOGISTIC_VARIANCE) - value
        ), steps / _LOGISTIC_VARIANCE - gradient @ self._cumulate

    def _unpack(self, position: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        sigma = np.exp(position[:, :1])
        variance = 1 / (self._information + 1 / (_LOGISTIC_VARIANCE * sigma**2))
        steps = (self._pull * variance + np.sqrt(variance) * position[:, 2:]) @ self._rotation.T
        log_heights = steps @ self._cumulate.T
        heights = np.exp(log_heights - log_heights.max(axis=1, keepdims=True))
        return sigma, math.log(self._events) + position[:, 1] / math.sqrt(self._events), variance, steps, heights

    def __call__(self, position: Floats) -> tuple[Floats, Floats]:
        sigma, log_expected, variance, steps, heights = self._unpack(position)
        value, by_height, exposed, own_events = self._loglik(heights, log_expected)
        areas = heights * self._basis.areas
        area = areas.sum(axis=1, keepdims=True)
        exposure = exposed.sum(axis=1, keepdims=True)
        log_scale = log_expected + np.log(area / exposure)[:, 0]
        by_scale = -log_scale / _LOG_SCALE_SD**2
        by_height += by_scale[:, None] * (areas / area - exposed / exposure)
        standard, size = steps / sigma, steps.shape[1]
        value += 0.5 * by_scale * log_scale
        value += np.sum(0.5 * np.log(variance) - 2 * np.logaddexp(standard / 2, -standard / 2), axis=1)
        value += (2 - size) * position[:, 0] - sigma[:, 0]

        slope = np.tanh(standard / 2)
        by_rotated = (by_height @ self._cumulate - slope / sigma) @ self._rotation
        prior_share, sd = 1 - self._information * variance, np.sqrt(variance)
        carried = prior_share * (1 + by_rotated * (2 * self._pull * variance + sd * position[:, 2:]))
        by_sigma = np.sum(carried + slope * standard, axis=1) + 2 - size - sigma[:, 0]
        by_expected = (own_events - np.exp(log_expected) + by_scale) / math.sqrt(self._events)
        return value, np.column_stack([by_sigma, by_expected, by_rotated * sd])

    def coefficients(self, position: Floats) -> tuple[Floats, Floats]:
        """The multiple of each basis function in the hazard, and the log likelihood."""
        _, log_expected, _, _, heights = self._unpack(position)
        loglik = self._loglik(heights, log_expected)[0]
        return heights * (np.exp(log_expected) / (heights @ self._exposure))[:, None], loglik


def fit_mspline(model: "MSpline", data: SurvivalData, request: Request) -> Fit:
    basis = Basis(data.time[data.event], model.final_knot or request.times[-1])
    settings = request.sampler
    progress = request.progress
    rng = request.rng()
    started = clock.thread_time()
    posterior = Posterior(basis, data, request.background)
    sampler = Hmc(posterior, rng.uniform(-1, 1, (settings.chains * _WALKERS_A_CHAIN, posterior.dimension)), rng)
    sampler.warm_up(progress.between(0, 0.4))
    draws = draws_a_chain(settings)
    thin: int | None = 1
    attempt = 0
    while thin:
        walks = sampler.advance(math.ceil(draws / _WALKERS_A_CHAIN), thin, progress.between(0.4, 1).attempt(attempt))
        positions = np.vstack(list(walks.reshape(settings.chains, -1, posterior.dimension)[:, :draws]))
        cpu_seconds = clock.thread_time() - started
        coefficients, totals = posterior.coefficients(positions)
        log_hazard = np.log(np.maximum(coefficients @ basis.values(request.times).T, 1e-300))
        curves = curves_from_cumulative(request.times, log_hazard, coefficients @ basis.integrals(request.times).T)
        hazards = curves.hazard(request.follow_up * np.array([1 / 6, 1 / 2, 5 / 6])).draws
        found = mixing([positions[:, 0], curves.mean_survival(request.times[-1]).draws, *hazards.T], settings.chains)
        thin = longer_run(found, settings, thin, _MOST_THINNING)
        attempt = attempt + 1

    def loglik(_: Integers, time: Floats, event: Flags) -> Floats:
        log_hazard = np.log(np.maximum(coefficients @ basis.values(time).T, 1e-300))
        return event * log_hazard - coefficients @ basis.integrals(time).T

    sampling, warnings = verdict(found, settings, "hmc", cpu_seconds)
    curves = request.background.added_to(curves) if request.background else curves
    loo = score_patients(data, request, loglik, totals.mean()).summary if request.with_loo else None
    parameters = {"smoothing_sd": np.exp(positions[:, 0])}
    return Fit(
        model.name, data.arms[0], curves, None, tuple(warnings), sampling=sampling, loo=loo, parameters=parameters
    )


class MSpline(Baseline):
    """An M-spline hazard that is constant after `final_knot`, which is the horizon if left out."""

    name: Name = "M-spline"
    kind: Literal["mspline"] = "mspline"
    final_knot: Annotated[Positive, Field(le=_limits.HORIZON_YEARS)] | None = None
    excess: bool = False

    def _fit(self, data: SurvivalData, request: Request) -> list[Fit]:
        return [fit_mspline(self, data, request)]

    def _traits(self, horizon: float) -> Traits:
        last = self.final_knot or horizon
        return Traits(
            ["#225555", "#EE3377", "#6699CC"],
            f"The hazard moves smoothly until year {last:g}, and is constant after that.",
            f"'{self.name}' is a Bayesian M-spline hazard (Jackson 2023), constant after {years(last)}.",
            is_flexible=True,
            is_sampled=True,
        )
