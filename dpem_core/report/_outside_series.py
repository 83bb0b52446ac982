"""Outside evidence on the charts: the population's part, registry counts, and past studies."""

from collections.abc import Iterator, Sequence

import numpy as np

from dpem_core._interval import Z_95
from dpem_core.analysis._analysis import priors_of
from dpem_core.analysis._results import Results
from dpem_core.forecast.edition_2._learnt import nearest_studies
from dpem_core.model._dpem import counts_for
from dpem_core.model.drifts._past_trials import is_edition
from dpem_core.outcomes import _population
from dpem_core.outside._registry import RegistryCounts
from dpem_core.report._chart import GREY, INK, Series
from dpem_core.trial._registry_curves import in_order, interval_hazards


def population_series(results: Results, until: float, of_hazard: bool) -> list[Series]:
    """Its hazard whenever there is a life table; its survival only where it is part of a model."""
    if not (population := results.analysis.population):
        return []
    ratio = f" × {population.mortality_ratio:g}" * (population.mortality_ratio != 1)
    excess = next((fit for fit in results.working() if fit.background and fit.curves), None)
    if excess is None or excess.curves is None:
        times = np.linspace(0, until, 161)
        hazards = _population.hazard(population, times)
        return [Series(f"General population{ratio}", times, hazards, INK, dash="dot", width=2.2)] * of_hazard
    times, hazards = excess.curves.times, np.array(excess.background)
    survival = np.exp(-np.append(0, np.cumsum(np.diff(times) * (hazards[1:] + hazards[:-1]) / 2)))
    values = hazards if of_hazard else survival
    label = f"General population's part{ratio}"
    return [Series(label, times[times <= until], values[times <= until], INK, dash="dot", width=2.2)]


def past_studies_series(results: Results, models: Sequence[str | None], arms: Sequence[str]) -> list[Series]:
    """Behind edition 2: how like studies' hazards went on to change, from where these arms' was on average."""
    fits = [fit for fit in results.working() if fit.model in models and fit.arm in arms]
    learnt = [(fit, drift) for fit in fits if is_edition(drift := results.drift(fit), 2)]
    if not learnt:
        return []
    drift, studies = nearest_studies(learnt[0][1])
    own = [fit for fit, _ in learnt if fit.model == learnt[0][0].model]
    leaves = max(fit.parameters["leaves"][0] for fit in own)
    gained = [np.diff(fit.curves.cumulative_hazard([leaves / 2, leaves]).draws).mean() for fit in own if fit.curves]
    times = leaves * np.array(studies.multiples)
    shown = times <= studies.years  # few were followed for longer
    lower, middle, upper = np.mean(gained) / (leaves / 2) * np.transpose(studies.ratios)[:, shown]
    label = f"80% of {'like' if drift.setting else 'past'} studies"
    band = Series(label, times[shown], middle, GREY, lower=lower, upper=upper, width=1.5, dash="dash")
    return [band] * bool(shown.any())


def registry_hazards(counts: RegistryCounts, colour: str = INK, label: str = "Registry") -> Series:
    times, hazards = interval_hazards(counts)
    return Series(label, times, hazards.estimate, colour, "marks", hazards.lower, hazards.upper)


def registry_series(
    results: Results, models: Sequence[str], arm: str, of_hazard: bool, colour: str = INK
) -> Iterator[Series]:
    """Counts give only the chance of going on, so their survival starts from that of the first model that uses them."""
    drawn = []
    for model in priors_of(results.analysis):
        if model.name not in models or not any((fit.model, fit.arm) == (model.name, arm) for fit in results.working()):
            continue
        for counts in counts_for(model, [arm], results.trial.studied[0].name):
            start, stop, at_risk, survivors = rows = in_order(counts)
            if rows.tolist() in drawn or start[0] >= results.analysis.horizon:
                continue
            drawn.append(rows.tolist())
            if of_hazard:
                yield registry_hazards(counts, colour)
                continue
            # Across a gap between intervals, too, the model stands in.
            fitted = results.curves(model.name, arm).survival(np.minimum([start, stop], results.analysis.horizon))
            at_start, at_stop = fitted.draws.mean(axis=0)
            survival = np.cumprod(survivors / at_risk * at_start / np.append(1, at_stop[:-1]))
            spread = np.exp(Z_95 * np.sqrt(np.cumsum((at_risk - survivors) / (at_risk * np.maximum(survivors, 0.5)))))
            label = f"Registry, from the model at year {start[0]:g}"
            yield Series(label, stop, survival, colour, "marks", survival / spread, np.minimum(survival * spread, 1))
