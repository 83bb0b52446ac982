"""The model written out plainly from its definition, sharing no code with the product, to test that against."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dpem_core._arrays import Floats

Mu = Callable[[float, float], float]


class Path(NamedTuple):
    """A step function: each level holds from its start to the next."""

    starts: Floats
    levels: Floats

    def at(self, times: Any) -> Any:
        return self.levels[np.maximum(np.searchsorted(self.starts, times) - 1, 0)]


def tapered(level: float, year: float) -> float:
    share = min(max((year - 1) / 4, 0), 1)
    return ((1 + 3 * share) - (2 + 8 * share) * math.exp(level)) / 2


def seasonal(level: float, year: float) -> float:
    return -math.tanh(level + 1) + 0.5 * math.sin(2 * year)


def _from_table(level: float, year: float) -> float:
    return -(level - float(np.interp(year, [0, 2, 6], np.log([0.5, 0.1, 0.4])))) / (2 * 0.7**2)


# Each drift as the product is given it, and as a formula.
DRIFTS: dict[str, tuple[dict[str, Any], Mu]] = {
    "random walk": ({"kind": "random_walk"}, lambda level, year: 0.0),
    "log-normal": (
        {"kind": "lognormal", "median": 0.3, "sd": 0.7},
        lambda level, year: -(level - math.log(0.3)) / (2 * 0.7**2),
    ),
    "gamma": ({"kind": "gamma", "shape": 2, "rate": 7}, lambda level, year: (2 - 7 * math.exp(level)) / 2),
    "Gompertz": ({"kind": "gompertz", "psi": 0.5}, lambda level, year: 0.5),
    "tapered gamma": (
        {"kind": "gamma", "shape": 4, "rate": 10, "taper": {"shape": 1, "rate": 2, "start": 1, "end": 5}},
        tapered,
    ),
    "centred on a curve": (
        {"kind": "centred", "hazard": 0.1, "slope": 0.3, "sd": 0.7},
        lambda level, year: -(level - math.log(0.1) - 0.3 * year) / (2 * 0.7**2),
    ),
    "centred on a table": (
        {"kind": "centred", "table": {"times": [0, 2, 6], "hazards": [0.5, 0.1, 0.4]}, "sd": 0.7},
        _from_table,
    ),
    "custom": ({"kind": "custom", "function": seasonal}, seasonal),
}
EFFECTS: dict[str, tuple[dict[str, Any], Mu]] = {
    "normal": ({"kind": "normal", "mean": -0.3, "sd": 0.8}, lambda level, year: -(level + 0.3) / (2 * 0.8**2)),
    "waning": ({"kind": "waning", "sd": 1, "start": 2}, lambda level, year: -level * max(1, (year / 2) ** 2) ** 2 / 2),
}


def walk(mu: Mu, level: float, start: float, end: float, rate: float, sd: float, rng: np.random.Generator) -> Path:
    """Skew-symmetric steps at the times of a Poisson process."""
    knots = np.sort(rng.uniform(start, end, rng.poisson(rate * (end - start))))
    levels = [level]
    for year, step, chance in zip(
        knots.tolist(), rng.normal(0, sd, len(knots)).tolist(), rng.random(len(knots)).tolist(), strict=True
    ):
        kept = chance < (1 + math.tanh(mu(levels[-1], year) * step)) / 2
        levels.append(levels[-1] + (step if kept else -step))
    return Path(np.append(start, knots), np.array(levels))


def continued(
    mu: Mu, path: Path, start: float, end: float, rate: float, sigma: float, rng: np.random.Generator
) -> Path:
    """With finer steps at the same pace."""
    variance = min(0.01, sigma**2)
    later = walk(mu, path.levels[-1], start, end, rate * sigma**2 / variance, math.sqrt(variance), rng)
    return Path(np.append(path.starts, later.starts), np.append(path.levels, later.levels))


def weighted_sum(paths: list[Path], weights: Floats) -> Path:
    starts = np.unique(np.concatenate([path.starts for path in paths]))
    return Path(starts, weights @ [path.levels[np.searchsorted(path.starts, starts, "right") - 1] for path in paths])


def added_hazards(one: Path, other: Path) -> Path:
    starts = np.union1d(one.starts, other.starts)
    return Path(starts, np.logaddexp(one.at(starts + 1e-12), other.at(starts + 1e-12)))


def cumulative_hazard(path: Path, times: Floats) -> Floats:
    edges, _, cumulative = _totals(path, times.max())
    return np.interp(times, edges, cumulative)


def _totals(path: Path, end: float) -> tuple[Floats, Floats, Floats]:
    edges = np.append(path.starts[path.starts < end], end)
    hazards = np.exp(np.minimum(path.levels[path.starts < end], 300))
    return edges, hazards, np.append(0, np.cumsum(hazards * np.diff(edges)))


def mean_survival(path: Path, end: float) -> float:
    edges, hazards, cumulative = _totals(path, end)
    return float(np.sum(np.exp(-cumulative[:-1]) * -np.expm1(-hazards * np.diff(edges)) / hazards))


def event_times(path: Path, end: float, patients: int, rng: np.random.Generator) -> Floats:
    edges, _, cumulative = _totals(path, end)
    return np.interp(rng.exponential(size=patients), cumulative, edges, right=np.inf)


def loglik(path: Path, end: float, time: Floats, event: Any) -> float:
    edges, _, cumulative = _totals(path, end)
    return float(path.at(time[event]).sum() - np.interp(time, edges, cumulative).sum())
