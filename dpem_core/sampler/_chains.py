"""Starting, tuning and running chains."""

import math
import time
from collections.abc import Sequence
from importlib import import_module
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._errors import FitError
from dpem_core._progress import Progress, in_threads
from dpem_core.model._dpem import FIRST_LEVEL_SD, Dpem, KnotRatePrior, SigmaPrior, mean_knot_rate
from dpem_core.model._drift_table import drift_table
from dpem_core.model._steps import STEP, StepDraws, concatenate, levels_at
from dpem_core.model.drifts._base import BaseDrift, drift_corners
from dpem_core.sampler._pilot import CELLS, pilot_grid, pilot_totals
from dpem_core.sampler._risk_sets import counts_as_patients, exposure_after
from dpem_core.sampler._segments import place_all
from dpem_core.sampler._state import KEPT_DRAW, PRIOR, Deaths, Kept, RiskSets, Target, new_chain

_WARM_UP_STAGES = (40, 60, 100)  # draws; the pilot is renewed after each
_CHUNK_SECONDS = 0.05  # between looks at the cancel flag
_MOST_STEPS_A_CHUNK = 400_000
# Whitened distance between Metropolis moves. The metric ignores the ties between processes, so covariates need more.
_STRETCH, _STRETCH_WITH_COVARIATES = 5.0, 18.0
_REFITS = 3, 40  # the more events, the more the knots depend on them


class Sample(NamedTuple):
    """The draws of every chain, one chain after another."""

    draws: StepDraws
    loglik: Floats


def make_target(model: Dpem, drifts: Sequence[BaseDrift], risk: RiskSets, follow_up: float) -> Target:
    prior = np.zeros(1, PRIOR)
    prior["follow_up"], prior["processes"] = follow_up, len(drifts)
    prior["sigma_rate"] = model.sigma.rate if isinstance(model.sigma, SigmaPrior) else 0
    prior["euler_maruyama"] = model.discretisation == "euler_maruyama"
    if isinstance(model.knot_rate, KnotRatePrior):
        prior["knot_shape"] = model.knot_rate.shape
        prior["knot_exposure"] = model.knot_rate.rate + len(drifts) * follow_up
    else:
        prior["knot_rate"] = mean_knot_rate(model, follow_up)
    corners = np.concatenate([[0, follow_up], *(drift_corners(drift, follow_up) for drift in drifts)])
    tables = np.stack([drift_table(drift, np.unique(np.clip(corners, 0, follow_up))) for drift in drifts])
    return Target(prior, risk, tables, np.array(model.candidate_knots, float), np.zeros((len(drifts), CELLS + 1, 2)))


class Sampler:
    """The chains of one posterior. Each has its own generator, so threads do not change the result."""

    def __init__(
        self, model: Dpem, target: Target, deaths: Deaths, method: str, seeds: Sequence[np.random.SeedSequence]
    ) -> None:
        self.target = target
        self._deaths = deaths
        # Drawing causes of death rewrites the totals.
        own_rows = (target.risk.rows.copy() if len(deaths.records) else target.risk.rows for _ in seeds)
        self._targets = [target._replace(risk=target.risk._replace(rows=rows)) for rows in own_rows]
        self._run = import_module(f"dpem_core.sampler._{method}").run
        self._grid = pilot_grid(float(target.prior["follow_up"][0]))
        self._counted, self._counted_exposure = counts_as_patients(target.risk, self._grid)
        self._rngs = [np.random.default_rng(seed) for seed in seeds]
        processes, groups = target.risk.values.shape
        knots = mean_knot_rate(model, self._grid[-1]) * self._grid[-1]
        spread = 1 + 8 / model.knot_rate.shape if isinstance(model.knot_rate, KnotRatePrior) else 1
        self.chains = [new_chain(int(2 * processes * knots * spread) + 600, groups, processes) for _ in seeds]
        self._chunk = 4
        crude = self._crude_log_hazard()
        for index in range(len(seeds)):
            self._start(index, model, knots, crude)
        self._set_pilot(np.vstack([crude, np.zeros((processes - 1, CELLS))]))
        # Compiles what warm-up calls, outside the time that is counted.
        self.cpu_seconds = 0.0
        levels_at(self.advance(1, 1, Progress()).draws, self._grid)
        self.cpu_seconds = 0.0

    def warm_up(self, sweeps_a_draw: int, progress: Progress) -> None:
        for stage, draws in enumerate(_WARM_UP_STAGES):
            self._set_adapting(True)
            sample = self.advance(draws, sweeps_a_draw, progress.part(stage, len(_WARM_UP_STAGES)))
            if stage + 1 < len(_WARM_UP_STAGES):
                self._learn_pilot(sample.draws)
        self._set_adapting(False)

    def advance(self, draws: int, sweeps_a_draw: int, progress: Progress) -> Sample:
        done = [0] * len(self.chains)

        def one_chain(index: int) -> tuple[list[Sample], float]:
            started = time.thread_time()
            chunks = []
            size = max(1, self._chunk // sweeps_a_draw)
            while done[index] < draws:
                progress.report(sum(done) / (draws * len(done)))
                began = time.thread_time()
                chunks.append(self._run_chunk(index, min(size, draws - done[index]), sweeps_a_draw))
                done[index] += len(chunks[-1].loglik)
                fits = len(chunks[-1].loglik) * _CHUNK_SECONDS / max(time.thread_time() - began, 1e-4)
                size = max(1, int(min(fits, 20 * size, _MOST_STEPS_A_CHUNK / len(self.chains[index].segments))))
            self._chunk = size * sweeps_a_draw
            return chunks, time.thread_time() - started

        outcomes = in_threads(one_chain, range(len(self.chains)))
        self.cpu_seconds += sum(seconds for _, seconds in outcomes)
        chunks = [chunk for of_chain, _ in outcomes for chunk in of_chain]
        return Sample(concatenate([chunk.draws for chunk in chunks]), np.concatenate([c.loglik for c in chunks]))

    def _run_chunk(self, index: int, draws: int, sweeps_a_draw: int) -> Sample:
        chain = self.chains[index]
        kept = Kept(np.empty(draws, KEPT_DRAW), np.empty(draws * len(chain.segments), STEP))
        self._run(chain, self._targets[index], self._deaths, kept, sweeps_a_draw, self._rngs[index])
        if chain.state["overflowed"][0]:
            raise FitError(f"The hazard needs more than {len(chain.segments):,} knots. Lower the knot rate.")
        bounds = np.append(0, kept.draws["end"])
        steps = StepDraws(kept.steps[: bounds[-1]].copy(), bounds, kept.draws["sigma"], kept.draws["knot_rate"])
        return Sample(steps, kept.draws["loglik"])

    def _crude_log_hazard(self) -> Floats:
        """Events over exposure in a moving window that holds enough of them, for each cell of the pilot."""
        rows = self.target.risk.rows
        ends = self.target.risk.group_start[1:] - 1
        real = np.delete(np.arange(len(rows)), ends)
        at_time = rows["events"][real] - rows["events"][real + 1]
        events = np.histogram(rows["time"][real], self._grid, weights=at_time)[0] + self._counted.sum(axis=0)
        exposure = self._exposure().sum(axis=0)
        if exposure.sum() <= 0:
            return np.zeros(CELLS)
        overall = (events.sum() + 0.5) / (exposure.sum() + 0.5 / math.exp(-FIRST_LEVEL_SD))
        window = np.ones(int(np.clip(CELLS * 3 / math.sqrt(events.sum() + 1), 1, CELLS)))
        events, exposure = (np.maximum(np.convolve(values, window, "same"), 0) for values in (events, exposure))
        return np.log((events + 2) / (exposure + 2 / overall))

    def _start(self, index: int, model: Dpem, knots: float, crude: Floats) -> None:
        """Knots and σ start apart from chain to chain, so that R-hat can tell if they fail to meet."""
        chain, rng, follow_up = self.chains[index], self._rngs[index], self._grid[-1]
        state, size = chain.state[0], 0
        state["sigma"] = (
            rng.uniform(0.1, 1.6) / model.sigma.rate if isinstance(model.sigma, SigmaPrior) else model.sigma
        )
        for process in range(len(chain.cursor)):
            if model.candidate_knots:
                times = np.array([time for time in sorted(model.candidate_knots) if rng.random() < 0.5])
            else:
                times = np.sort(rng.uniform(0, follow_up, rng.poisson(knots)))
            edges = np.concatenate([[0], times, [follow_up]])
            segments = chain.segments[size : size + len(times) + 1]
            segments["process"] = process
            segments["time"] = edges[:-1]
            segments["first"][0] = True
            if not process:
                segments["level"] = np.interp((edges[:-1] + edges[1:]) / 2, self._grid[1:], crude)
            segments["level"] += rng.normal(0, min(0.02, state["sigma"]), len(segments))
            size += len(segments)
        chain.segments["first"][size], chain.segments["process"][size] = True, len(chain.cursor)
        state["size"], state["step"], state["sigma_scale"] = size, 0.3, 0.5
        state["stretch"] = _STRETCH if len(chain.cursor) == 1 else _STRETCH_WITH_COVARIATES

    def _set_adapting(self, adapting: bool) -> None:
        for chain in self.chains:
            chain.state["adapting"] = adapting

    def _learn_pilot(self, draws: StepDraws) -> None:
        started = time.thread_time()
        levels = levels_at(draws, (self._grid[:-1] + self._grid[1:]) / 2)
        later_halves = levels.reshape(len(self.chains), -1, *levels.shape[1:])[
            :, len(levels) // len(self.chains) // 2 :
        ]
        self._set_pilot(later_halves.mean(axis=(0, 1)))
        self.cpu_seconds += time.thread_time() - started

    def _set_pilot(self, levels: Floats) -> None:
        self.target.pilot[:] = pilot_totals(levels, self.target.risk.values, self._exposure(), self._counted)
        events = self.target.pilot[0, 0, 0]
        for chain, target in zip(self.chains, self._targets, strict=True):
            chain.state["refits"] = 0 if len(self.target.candidates) else np.clip(math.sqrt(events) / 8, *_REFITS)
            place_all(chain, target)

    def _exposure(self) -> Floats:
        """As [group, cell of the pilot]."""
        targets = self._targets if len(self._deaths.records) else [self.target]
        after = np.mean([exposure_after(target.risk, self._grid) for target in targets], axis=0)
        return self._counted_exposure - np.diff(after, axis=1)
