"""Hamiltonian Monte Carlo for a small, roughly standardised posterior, with all chains in one array."""

import math
from collections.abc import Callable

import numpy as np

from dpem_core._arrays import Floats
from dpem_core._progress import Progress

_ACCEPTANCE = 0.85
_TRAJECTORY = 3.0
_MOST_LEAPS = 32
_SHORT_SHARE = 0.2


class Hmc:
    """`density` maps positions [chain, dimension] to their log densities and gradients."""

    def __init__(
        self, density: Callable[[Floats], tuple[Floats, Floats]], start: Floats, rng: np.random.Generator
    ) -> None:
        self._density, self._position, self._rng = density, start, rng
        self._value, self._gradient = density(start)
        self._step, self._scale = 0.2, np.eye(start.shape[1])

    def warm_up(self, progress: Progress) -> None:
        draws = self.advance(200, 1, progress.part(0, 2), adapt=True)[:, 50:].reshape(-1, len(self._scale))
        self._scale = np.linalg.cholesky(0.9 * np.cov(draws.T) + 0.1 * np.diag(draws.var(axis=0) + 1e-3))
        self.advance(100, 1, progress.part(1, 2), adapt=True)

    def advance(self, draws: int, thin: int, progress: Progress, adapt: bool = False) -> Floats:
        """Draws as [chain, draw, dimension]."""
        kept = np.empty((len(self._position), draws, len(self._scale)))
        for draw in range(draws):
            progress.report(draw / draws)
            for _ in range(thin):
                chance = self._transition()
            if adapt:
                self._step *= math.exp((chance - _ACCEPTANCE) / math.sqrt(draw + 4))
            kept[:, draw] = self._position
        return kept

    def _transition(self) -> float:
        rng, position, gradient = self._rng, self._position, self._gradient
        momentum = rng.standard_normal(position.shape)
        energy = 0.5 * np.sum(momentum**2, axis=1) - self._value
        # Now and then a much shorter step, or a chain would stick where the posterior is stiffer than warm-up saw.
        shorter = np.where(rng.random(len(position)) < _SHORT_SHARE, 0.3, 1.0)
        step = (self._step * shorter * rng.uniform(0.4, 1.4, len(position)))[:, None]
        with np.errstate(all="ignore"):
            for _ in range(min(math.ceil(_TRAJECTORY / self._step * rng.uniform(0.5, 1)), _MOST_LEAPS)):
                momentum = momentum + 0.5 * step * (gradient @ self._scale)
                position = position + step * (momentum @ self._scale.T)
                value, gradient = self._density(position)
                momentum = momentum + 0.5 * step * (gradient @ self._scale)
            chance = np.nan_to_num(np.exp(np.minimum(energy - 0.5 * np.sum(momentum**2, axis=1) + value, 0)))
        accepted = rng.random(len(chance)) < chance
        self._position = np.where(accepted[:, None], position, self._position)
        self._gradient = np.where(accepted[:, None], gradient, self._gradient)
        self._value = np.where(accepted, value, self._value)
        return float(np.average(chance, weights=shorter**3))
