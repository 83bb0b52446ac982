"""From a trial's fit to each arm's curves for a lifetime; and from those, with no refit, to other contrasts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dpem_core._arrays import Floats
from dpem_core.forecast.edition_2._departure import excess
from dpem_core.forecast.edition_2._formula import Parameters, Path, fading, kept_share, path
from dpem_core.forecast.edition_2._learnt import Learnt, drawn_parameters, shipped
from dpem_core.forecast.edition_2._unknowns import Trial, Unknowns, draw_unknowns, with_more_noise
from dpem_core.forecast.edition_2._update import Stretch, updated
from dpem_core.outcomes._curves import LARGEST_HAZARD, Curves
from dpem_core.outcomes._fit import Fit

_PARAMETERS, _UPDATE = 3, 4  # streams of random numbers


class Contrast(NamedTuple):
    """How an arm stands to the others after the trial, in each draw. A fit keeps it among its parameters."""

    leaves: Floats
    gap: Floats
    waning: Floats
    kept_for_good: Floats
    residual: Floats

    def kept(self, times: Floats) -> Floats:
        return kept_share(self.since_leaving(times), self.waning[:, None], self.kept_for_good[:, None])

    def since_leaving(self, times: Floats) -> Floats:
        return np.log(np.maximum(times / self.leaves[0], 1))


def contrast_of(parameters: Mapping[str, Floats]) -> Contrast | None:
    """None unless the fit is of this edition."""
    return Contrast._make(parameters[name] for name in Contrast._fields) if "gap" in parameters else None


def forecast_arms(
    trial: Trial, evidence: Sequence[Stretch], times: Floats, seed: Sequence[int], learnt: Learnt | None = None
) -> list[tuple[Curves, Contrast]]:
    """The times must include each arm's departure."""
    draws = len(trial.start.level)
    parameters = drawn_parameters(learnt or shipped(), draws, np.random.default_rng([*seed, _PARAMETERS]))
    last = max((one.stop for one in evidence), default=0.0)
    unknowns = draw_unknowns(trial.start, max(times[-1], last), seed)
    # Were they held fixed, their spread would outlast any evidence, and stop it from moving the rest.
    unknowns = unknowns._replace(learnt=np.hstack(list(parameters.values())))

    def parameters_at(at: Unknowns) -> Parameters:
        return dict(zip(parameters, at.learnt.T[:, :, None], strict=True))

    def hazards(at: Unknowns, arm: int, times: Floats) -> Floats:
        leaves = trial.start.leaves[arm]
        found = np.exp(_path(trial, parameters_at(at), at, arm, np.maximum(times, leaves)).log_hazard[:, 1:])
        found[:, times < leaves] = trial.in_trial[arm].hazard(times[times < leaves]).draws
        return found

    loosened = partial(with_more_noise, start=trial.start, until=last)
    unknowns = updated(unknowns, evidence, hazards, loosened, np.random.default_rng([*seed, _UPDATE]))
    return [_arm(trial, parameters_at(unknowns), unknowns, arm, times) for arm in range(len(trial.in_trial))]


def _path(trial: Trial, parameters: Parameters, unknowns: Unknowns, arm: int, later: Floats) -> Path:
    return path(trial.terms(unknowns, arm, later), parameters, trial.drift.effect_kept)


def _arm(trial: Trial, parameters: Parameters, unknowns: Unknowns, arm: int, times: Floats) -> tuple[Curves, Contrast]:
    leaves = trial.start.leaves[arm]
    own = trial.in_trial[arm].until(leaves)
    later = times[len(own.times) :]
    found = _path(trial, parameters, unknowns, arm, later)
    hazards = np.exp(found.log_hazard)
    cells = (hazards[:, :-1] + hazards[:, 1:]) / 2
    if background := trial.background:
        # The population's hazard steps at each birthday, so its part of a cell is no mean of the ends.
        edges = np.append(leaves, later)
        ends, exact = background.hazard(edges), np.diff(background.cumulative_hazard(edges)) / np.diff(edges)
        cells += (exact - (ends[:-1] + ends[1:]) / 2) * np.minimum(hazards[:, 1:] / ends[1:], 1)
    curves = Curves(
        times,
        np.hstack([own.log_hazard, found.log_hazard[:, 1:]], dtype=np.float32),
        np.hstack([own.cell_hazard, np.maximum(cells, 0)], dtype=np.float32),
    )
    values = leaves, unknowns.gaps[:, arm], found.waning.ravel(), trial.drift.effect_kept or 0.0, found.residual.ravel()
    return curves, Contrast._make(np.full(len(cells), value, float) for value in values)


def with_lasting_effect(fit: Fit, contrast: Contrast) -> Curves:
    """What the arm's curves would have been with all of the effect kept."""
    return _shifted(fit, contrast, lambda times: contrast.gap[:, None] * (1 - contrast.kept(times)), contrast.residual)


def rival_of(fit: Fit, contrast: Contrast, within_trial: Curves) -> tuple[Curves, Contrast]:
    """An arm that has these curves up to the departure, and whose ratio to the fit's then wanes as an arm's does."""
    assert fit.curves is not None
    at = int(np.searchsorted(fit.curves.times, contrast.leaves[0] - 1e-9))
    population = fit.background[at] if fit.background else 0.0
    log_ratio = (within_trial.log_hazard[:, at] - fit.curves.log_hazard[:, at]).astype(float)
    smooth = np.exp(fit.curves.log_hazard[:, at] - contrast.residual)
    gap = np.log(excess(smooth * np.exp(log_ratio), population) / excess(smooth, population))
    reached = np.log1p(np.maximum(1 - population / smooth, 0) * np.expm1(gap))
    own = contrast._replace(gap=contrast.gap + gap, residual=contrast.residual + log_ratio - reached)
    curves = _shifted(fit, contrast, lambda times: gap[:, None] * contrast.kept(times), own.residual)
    curves.log_hazard[:, : at + 1] = within_trial.log_hazard[:, : at + 1]
    curves.cell_hazard[:, :at] = within_trial.cell_hazard[:, :at]
    return curves, own


def _shifted(fit: Fit, contrast: Contrast, shift: Callable[[Floats], Floats], residual: Floats) -> Curves:
    """After the departure, with the log of the disease's hazard shifted, and with a new residual."""
    assert fit.curves is not None
    times = fit.curves.times
    first = int(np.searchsorted(times, contrast.leaves[0] + 1e-9))
    population = np.array(fit.background[first:] or 0.0)

    def moved(hazards: NDArray[np.float32], at: Floats) -> Floats:
        faded = fading(contrast.since_leaving(at))
        smooth = hazards * np.exp(-contrast.residual[:, None] * faded)
        smooth += np.maximum(smooth - population, 0) * np.expm1(shift(at))
        return np.clip(smooth * np.exp(residual[:, None] * faded), 1e-30, LARGEST_HAZARD)

    log_hazard, cells = fit.curves.log_hazard.copy(), fit.curves.cell_hazard.copy()
    log_hazard[:, first:] = np.log(moved(np.exp(log_hazard[:, first:]), times[first:]))
    cells[:, first - 1 :] = moved(cells[:, first - 1 :], (times[first - 1 : -1] + times[first:]) / 2)
    return replace(fit.curves, log_hazard=log_hazard, cell_hazard=cells)
