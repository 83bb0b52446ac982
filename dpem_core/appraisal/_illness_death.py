"""The illness-death model (NICE DSU TSD 19): progression and death before it compete; death after it is timed anew."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dpem_core._arrays import Flags, Floats
from dpem_core._errors import FitError, counted
from dpem_core._progress import Progress
from dpem_core.analysis._analysis import Analysis, usual_baselines
from dpem_core.analysis._run import Effort, fit_models
from dpem_core.appraisal._patients import Pairs
from dpem_core.appraisal._settings import TransitionModel, Transitions
from dpem_core.appraisal._states import from_cumulative
from dpem_core.appraisal._transitions import transitions
from dpem_core.baselines._parameter_draws import DRAWS
from dpem_core.baselines.models._parametric import Parametric
from dpem_core.data._survival import SurvivalData, of_patients
from dpem_core.outcomes._curves import Curves, time_grid
from dpem_core.outcomes._population import GeneralPopulation, floored

MOVES = {
    "progression": "Progression",
    "death_before": "Death before progression",
    "death_after": "Death after progression",
}
_EVENTS_A_PARAMETER = 3  # in an arm: with fewer, AIC cannot be trusted to choose


class Move(NamedTuple):
    """One transition, with one family for every arm."""

    model: str
    chosen: bool  # by the user, and not by AIC
    events: dict[str, int]
    curves: dict[str, Curves]  # of the arms in which it was seen


@dataclass(frozen=True, eq=False)
class IllnessDeath:
    moves: dict[str, Move]
    alive: dict[str, Curves]
    progression_free: dict[str, Curves]
    warnings: tuple[str, ...]


def fit_illness_death(pairs: Pairs, analysis: Analysis, chosen: Transitions, progress: Progress) -> IllnessDeath:
    """`analysis` gives the horizon, the seed and any floor."""
    moves, arms = {}, pairs.later.arms
    for at, (name, data) in enumerate(transitions(pairs).items()):
        own = Analysis(horizon=max(analysis.horizon, data.follow_up), seed=(analysis.seed + at + 1) % 2**63)
        moves[name] = _move(data, own, getattr(chosen, name), MOVES[name], progress.part(at, len(MOVES), MOVES[name]))
    follow_up = pairs.later.follow_up
    floor = analysis.population if analysis.population and analysis.population.floor else None
    implied = {arm: _implied(moves, arm, time_grid(follow_up, analysis.horizon), floor, follow_up) for arm in arms}
    warnings = [
        f"'{arm}' has {counted(count, 'event')} of {MOVES[name].lower()}, so the illness-death model "
        + ("takes it never to happen." if not count else "knows little of it.")
        for name, move in moves.items()
        for arm in arms
        if (count := move.events.get(arm, 0)) < _EVENTS_A_PARAMETER
    ]
    alive, free = ({arm: implied[arm][at] for arm in arms} for at in range(2))
    return IllnessDeath(moves, alive, free, tuple(warnings))


def _with_events(data: SurvivalData) -> SurvivalData:
    seen = np.unique(data.arm[data.event])
    rows: Flags = np.isin(data.arm, seen)
    part = of_patients(data, rows)
    return replace(part, arm=np.searchsorted(seen, part.arm), arms=tuple(data.arms[at] for at in seen))


def _move(
    data: SurvivalData, analysis: Analysis, chosen: TransitionModel | None, name: str, progress: Progress
) -> Move:
    events = {arm: int(np.sum(data.event & (data.arm == at))) for at, arm in enumerate(data.arms)}
    if not data.event.any():
        return Move("None seen", False, events, {})
    data = _with_events(data)
    model = chosen or _best_family(data, analysis, min(filter(None, events.values())), progress.part(0, 2, name))
    [(_, fits)] = fit_models(analysis.replace(models=[model]), [model], data, progress.part(1, 2, name))
    if errors := [fit.error for fit in fits if fit.error]:
        raise FitError(f"The illness-death model has no fit for {name.lower()}. {errors[0]}")
    return Move(model.name, chosen is not None, events, {fit.arm: fit.curves for fit in fits if fit.curves})


def _best_family(data: SurvivalData, analysis: Analysis, fewest_events: int, progress: Progress) -> Parametric:
    """By AIC, which needs no draws. If none fits, it is the simplest, whose fit will say why."""
    families = [one for one in usual_baselines() if isinstance(one, Parametric)]
    fitted = fit_models(
        analysis.replace(models=families), families, data, progress, Effort(may_sample=False, rough=True)
    )
    scores = {}
    for family, (_, fits) in zip(families, fitted, strict=True):
        likelihoods = [fit.likelihood for fit in fits if fit.likelihood and not fit.error]
        if len(likelihoods) == len(fits) and len(likelihoods[0].names) <= max(fewest_events / _EVENTS_A_PARAMETER, 1):
            scores[family] = sum(one.aic for one in likelihoods)
    return min(scores, key=scores.__getitem__, default=families[0])


def _implied(
    moves: dict[str, Move], arm: str, times: Floats, floor: GeneralPopulation | None, follow_up: float
) -> tuple[Curves, Curves]:
    """Overall and progression-free survival. A floor holds up the hazard of death before progression, and of all."""
    nothing = from_cumulative(times, np.zeros((DRAWS + 1, len(times))), True)
    progression, before, after = (move.curves.get(arm, nothing) for move in moves.values())
    before = floored(before, floor, follow_up) if floor else before
    progressing, dying = (_cumulative(curves, times) for curves in (progression, before))
    free = np.exp(-(progressing + dying))
    steps = np.diff(progressing, axis=1)
    entering = -np.diff(free, axis=1) * steps / np.maximum(steps + np.diff(dying, axis=1), 1e-300)
    lived = after.mean_survival(times)
    staying = np.diff(np.vstack([lived.estimate, lived.draws]), axis=1) / np.diff(times)
    alive = np.minimum(free + _convolved(entering, staying, times), 1)
    overall = from_cumulative(times, np.maximum.accumulate(-np.log(np.maximum(alive, 1e-300)), axis=1), True)
    return floored(overall, floor, follow_up) if floor else overall, from_cumulative(times, progressing + dying, True)


def _cumulative(curves: Curves, times: Floats) -> Floats:
    found = curves.cumulative_hazard(times)
    return np.vstack([found.estimate, found.draws])


def _convolved(entering: Floats, staying: Floats, times: Floats) -> Floats:
    """[draw, time]: the share who have progressed and live. Both inputs are level within each cell of the grid."""
    rate, alive = (np.ascontiguousarray(one.T, np.float32) for one in (entering / np.diff(times), staying))
    found = np.zeros((len(times), len(entering)))
    for at, time in enumerate(times[1:], 1):
        edges = np.union1d(times[: at + 1], time - times[: at + 1])
        middles = (edges[:-1] + edges[1:]) / 2
        entered, since = (np.clip(np.searchsorted(times, one) - 1, 0, at - 1) for one in (middles, time - middles))
        found[at] = np.diff(edges).astype(np.float32) @ (rate[entered] * alive[since])
    return found.T
