"""Comparators from published hazard ratios, as further arms of every model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dpem_core._errors import InputError, suggestion
from dpem_core.analysis._analysis import Analysis
from dpem_core.forecast.edition_2._curves import contrast_of, rival_of
from dpem_core.outcomes._comparator import Comparator, under_ratio
from dpem_core.outcomes._fit import Fit
from dpem_core.outcomes._population import floor_for
from dpem_core.trial._summary import ArmSummary, TrialSummary

_RATIOS = 2_000  # a purpose of random numbers


def check_comparators(analysis: Analysis, arms: Sequence[str]) -> None:
    for one in analysis.comparators:
        if one.name in arms:
            raise InputError(f"The comparator '{one.name}' has the name of an arm in the data. Give it another.")
        if one.excess and not analysis.population:
            raise InputError(f"The ratio of '{one.name}' is of the excess hazard, so it needs a life table.")
        if one.arm not in (None, *arms):
            raise InputError(
                f"The comparator '{one.name}' is set against an arm '{one.arm}'. {suggestion(one.arm or '', arms)}"
            )


def source_arm(analysis: Analysis, trial: TrialSummary, arm: str) -> str:
    """The studied arm that a comparator is made from. Any other arm is its own."""
    return next((one.arm or trial.studied[0].name for one in analysis.comparators if one.name == arm), arm)


def with_comparators(analysis: Analysis, trial: TrialSummary, fits: Sequence[Fit]) -> tuple[TrialSummary, list[Fit]]:
    check_comparators(analysis, trial.names)
    arms, added = list(trial.arms), []
    for number, one in enumerate(analysis.comparators):
        base = trial.arm(source_arm(analysis, trial, one.name))
        arms.insert(0 if one.control else len(arms), _summary(one, base))
        added += [_derived(fit, one, analysis, number) for fit in fits if fit.arm == base.name]
    trial = trial.replace(arms=tuple(arms)) if analysis.comparators else trial
    models = list(dict.fromkeys(fit.model for fit in fits))
    return trial, sorted([*fits, *added], key=lambda fit: (models.index(fit.model), trial.names.index(fit.arm)))


def _summary(comparator: Comparator, base: ArmSummary) -> ArmSummary:
    """It has no patients and no curve, and keeps only the end of its arm's follow-up."""
    nothing = {"patients": 0, "events": 0, "person_years": 0, "effective_patients": None, "at_risk": ()}
    curve = {"times": base.times[-1:], "survival": (), "lower": (), "upper": (), "mean_survival": (0, 0, 0)}
    return base.replace(name=comparator.name, origin="published", **nothing, **curve)


def _derived(base: Fit, comparator: Comparator, analysis: Analysis, number: int) -> Fit:
    derived = replace(base, arm=comparator.name, likelihood=None, sampling=None, loo=None, uptake=None, sweep=())
    if base.curves is None:
        return derived
    population = analysis.population if comparator.excess else None
    spared = floor_for(population, base.curves.times, base.background) if population else None
    curves = under_ratio(base.curves, comparator, np.random.default_rng([analysis.seed, _RATIOS, number]), spared)
    if contrast := contrast_of(base.parameters):
        curves, own = rival_of(base, contrast, curves)
        return replace(derived, curves=curves, parameters={**base.parameters, **own._asdict()})
    return replace(derived, curves=curves)
